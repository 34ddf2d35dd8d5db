"""`patch`: the ways to start and stop a mock."""

from __future__ import annotations

import abc
import contextlib
import functools
import inspect
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from types import TracebackType
from typing import Any, ClassVar, Generic, TypeVar, overload
from unittest.mock import DEFAULT

from . import _verdict
from ._expected import is_default
from ._mock import Mock, SideEffect
from ._result import Answer
from ._scope import Scope
from ._system import caller

__tracebackhide__ = True

T = TypeVar("T")
R = TypeVar("R")

_OPTIONS = {
    "return_value",
    "side_effect",
    "wraps",
    "spec",
    "autospec",
    "read_stdin",
    "log_env",
    "function",
}

_started: list[tuple[_Patcher[Any], Scope]] = []
"""What `start()` began and `stop()` has not ended, oldest first."""


class _Patcher(abc.ABC, Generic[T]):
    """Starts mocks afresh each time it is used, and hands them to the test as a `T`."""

    def __init__(self, commands: dict[str, dict[str, Any]]) -> None:
        self._commands = commands
        self._origin = caller()
        self._entered: list[Scope] = []

    @abc.abstractmethod
    def _present(self, mocks: list[Mock]) -> T: ...

    def _add_to(self, scope: Scope) -> T:
        commands = self._commands.items()
        return self._present([Mock._start(scope, name, self._origin, **o) for name, o in commands])

    def _begin(self) -> tuple[Scope, T]:
        scope = Scope()
        try:
            return scope, self._add_to(scope)
        except BaseException as error:
            _verdict.end([scope], error)
            raise

    def __enter__(self) -> T:
        scope, mocks = self._begin()
        self._entered.append(scope)
        return mocks

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        _verdict.end([self._entered.pop()], error)

    def start(self) -> T:
        """Begin the patch. It lasts until `stop()` or `patch.stopall()`."""
        scope, mocks = self._begin()
        _started.append((self, scope))
        return mocks

    def stop(self) -> None:
        """End the patch and verify its calls. Does nothing if it is not started."""
        for index in reversed(range(len(_started))):
            if _started[index][0] is self:
                return _verdict.end([_started.pop(index)[1]], None)

    @overload
    def __call__(self, target: type[R]) -> type[R]: ...
    @overload
    def __call__(self, target: Callable[..., R]) -> Callable[..., R]: ...
    def __call__(self, target: Any) -> Any:
        """Patch while a function runs, or while each test method of a class does."""
        if not isinstance(target, type):
            return self._decorate(target)
        for name in dir(target):
            if not name.startswith(patch.TEST_PREFIX):
                continue
            member = inspect.getattr_static(target, name)
            if isinstance(member, (staticmethod, classmethod)):
                setattr(target, name, type(member)(self._decorate(member.__func__)))
            elif callable(member):
                setattr(target, name, self(member))
        return target

    def _decorate(self, function: Any) -> Any:
        # unittest.mock gives a function one wrapper, which enters everything in its `patchings`
        # list. Joining that list lets the two kinds of decorator stack in any order, and pytest
        # reads it to tell mocks from fixtures.
        if inspect.isgeneratorfunction(function) or inspect.isasyncgenfunction(function):
            raise TypeError(
                f"{function.__name__} is a generator, so the patch would end before its body ran; "
                "use `with cmdshim.patch(...)` inside it"
            )
        if not hasattr(function, "patchings"):
            function = _wrap(function)
        function.patchings.append(self._patching(function))
        return function

    @abc.abstractmethod
    def _patching(self, wrapper: Any) -> contextlib.AbstractContextManager[Any]:
        """Our entry in `wrapper.patchings`."""


class _Multiple(_Patcher[dict[str, Mock]]):
    def _present(self, mocks: list[Mock]) -> dict[str, Mock]:
        return dict(zip(self._commands, mocks))

    def _patching(self, wrapper: Any) -> _Keywords:
        signature = inspect.signature(wrapper)
        parameters = signature.parameters.values()
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters)
        wanted = [name for name in self._commands if takes_any or name in signature.parameters]
        # Otherwise pytest would look for fixtures of these names.
        others = [each for each in parameters if each.name not in wanted]
        wrapper.__signature__ = signature.replace(parameters=others)
        return _Keywords(self, wanted)


class _Keywords:
    """The entry in `patchings` that passes mocks by keyword."""

    attribute_name = "multiple"
    new = DEFAULT

    def __init__(self, patcher: _Multiple, wanted: list[str]) -> None:
        self._patcher = patcher
        self._wanted = wanted

    def __enter__(self) -> dict[str, Mock]:
        mocks = self._patcher.__enter__()
        return {name: mocks[name] for name in self._wanted}

    def __exit__(self, *error: Any) -> None:
        self._patcher.__exit__(*error)


class _Positional:
    """The entry in `patchings` that passes one positional argument."""

    attribute_name = None

    def __init__(self, patcher: patch, wrapper: Any) -> None:
        self._patcher = patcher
        # The first entry's library made the wrapper, and the `mock` backport has its own DEFAULT.
        first = wrapper.patchings[0] if wrapper.patchings else None
        self.new = getattr(sys.modules[type(first).__module__], "DEFAULT", DEFAULT)

    def __enter__(self) -> Mock:
        return self._patcher.__enter__()

    def __exit__(self, *error: Any) -> None:
        self._patcher.__exit__(*error)


class patch(_Patcher[Mock]):
    """Replace a command with a `Mock`, for this process and all that it starts.

    Use it as a context manager, as a decorator of a function or class, or by `start()` and
    `stop()`. When it ends it raises if any call went unanswered.

    `return_value` and `side_effect` set those of the mock. `wraps=True` runs the real command
    when nothing else answers. `spec=True` compares arguments by the command's built-in profile and
    fails a call that the real tool would refuse; a string names another profile or a profile
    file. `autospec` is the same. `read_stdin=True` reads each call's stdin to its end and logs it.
    `log_env` names the variables to log with each call. `function=True` also answers the Bash
    function or builtin of that name.
    """

    __module__ = "cmdshim"

    TEST_PREFIX: ClassVar[str] = "test"
    """A class decorator patches the methods whose names begin with this."""

    def __init__(
        self,
        command: str,
        *,
        return_value: Answer = DEFAULT,
        side_effect: SideEffect = None,
        wraps: bool = False,
        spec: bool | str = False,
        autospec: bool | str = False,
        read_stdin: bool = False,
        log_env: Iterable[str] = (),
        function: bool = False,
    ) -> None:
        _require_command(command)
        if not isinstance(spec or autospec or "", (bool, str)):
            raise TypeError("spec must be True, or the name or the file of a profile")
        if not isinstance(wraps, bool):
            raise TypeError("wraps must be True or False; to call a function, use side_effect")
        options = {
            "return_value": return_value,
            "side_effect": side_effect,
            "wraps": wraps,
            "spec": spec or autospec,
            "read_stdin": read_stdin,
            "log_env": variable_names(log_env),
            "function": function,
        }
        super().__init__({command: options})

    def _present(self, mocks: list[Mock]) -> Mock:
        return mocks[0]

    def _patching(self, wrapper: Any) -> _Positional:
        return _Positional(self, wrapper)

    @staticmethod
    def multiple(*commands: str, **return_values: Answer) -> _Multiple:
        """Patch several commands: `patch.multiple("docker", git="main\\n")`.

        Yields a dict of mocks by name. As a decorator, passes by keyword those that the function
        accepts.
        """
        for command in commands:
            _require_command(command)
        for name in return_values.keys() & _OPTIONS:
            raise TypeError(f"patch.multiple takes only commands; set {name} with patch()")
        values = {**dict.fromkeys(commands, DEFAULT), **return_values}
        if not values:
            raise ValueError("patch.multiple needs at least one command")
        return _Multiple({name: {"return_value": value} for name, value in values.items()})

    @staticmethod
    def stopall() -> None:
        """End every patch that `start()` began, and verify them together."""
        scopes = [scope for _, scope in _started]
        _started.clear()
        _verdict.end(scopes, None)


def variable_names(names: Iterable[str]) -> list[str]:
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [0]
    if not all(isinstance(name, str) for name in listed):
        raise TypeError(f'log_env needs a list of names, like ["HOME"], not {names!r}')
    return [str(name) for name in listed]


def _require_command(name: object) -> None:
    if not isinstance(name, str):
        raise TypeError(f'patch needs the name of a command, like "git", not {name!r}')
    if _is_python_name(name) and not shutil.which(name):
        raise TypeError(
            f'{name} is a Python name. Patch the command that it runs, as in patch("git"), '
            "or use unittest.mock.patch"
        )


def _is_python_name(name: str) -> bool:
    """Like `subprocess.run` or `app.os.system`, and unlike `mkfs.ext4` or `deploy.sh`."""
    owner, _, attribute = name.rpartition(".")
    if attribute in ("subprocess", "Popen"):
        return True
    if {"subprocess", "os", "asyncio"} & set(owner.split(".")) and attribute not in ("sh", "py"):
        return True
    first, *rest = name.split(".")
    found: object = sys.modules.get(first)
    for part in rest:
        found = found and getattr(found, part, None)
    return bool(rest) and (callable(found) or inspect.ismodule(found))


def _wrap(function: Any) -> Any:
    patchings: list[Any] = []

    @contextlib.contextmanager
    def patched(args: Any, kwargs: Any) -> Iterator[functools.partial[Any]]:
        with contextlib.ExitStack() as stack:
            for patching in patchings:
                value = stack.enter_context(patching)
                if patching.attribute_name is not None:
                    kwargs.update(value)
                elif is_default(patching.new):
                    args += (value,)
            yield functools.partial(function, *args, **kwargs)

    def blocking(*args: Any, **kwargs: Any) -> Any:
        with patched(args, kwargs) as body:
            return body()

    async def awaiting(*args: Any, **kwargs: Any) -> Any:
        with patched(args, kwargs) as body:
            return await body()

    wrapper: Any = awaiting if inspect.iscoroutinefunction(function) else blocking
    functools.update_wrapper(wrapper, function)
    wrapper.patchings = patchings
    return wrapper
