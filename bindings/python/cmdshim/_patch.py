"""`patch`: the ways to start and stop a mock."""

from __future__ import annotations

import abc
import contextlib
import functools
import inspect
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Any, ClassVar, Generic, TypeVar, overload
from unittest.mock import DEFAULT

from . import _scope
from ._layer import caller
from ._mock import Mock

__tracebackhide__ = True

T = TypeVar("T")
R = TypeVar("R")

_started: list[tuple[_Patcher[Any], list[Mock]]] = []
"""What `start()` began and `stop()` has not ended, oldest first."""


class _Patcher(abc.ABC, Generic[T]):
    """Starts mocks afresh each time it is used, and hands them to the test as a `T`."""

    def __init__(self, commands: dict[str, dict[str, Any]]) -> None:
        self._commands = commands
        self._origin = caller()
        self._entered: list[list[Mock]] = []

    @abc.abstractmethod
    def _present(self, mocks: list[Mock]) -> T: ...

    def _begin(self) -> list[Mock]:
        mocks: list[Mock] = []
        try:
            for command, options in self._commands.items():
                mocks.append(Mock._start(command, self._origin, **options))
        except BaseException as error:
            _end(mocks, error)
            raise
        return mocks

    def __enter__(self) -> T:
        mocks = self._begin()
        self._entered.append(mocks)
        return self._present(mocks)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        _end(self._entered.pop(), error)

    def start(self) -> T:
        """Begin the patch. It lasts until `stop()` or `patch.stopall()`."""
        mocks = self._begin()
        _started.append((self, mocks))
        return self._present(mocks)

    def stop(self) -> None:
        """End the patch and verify its calls. Does nothing if it is not started."""
        for index in reversed(range(len(_started))):
            if _started[index][0] is self:
                return _end(_started.pop(index)[1], None)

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


class patch(_Patcher[Mock]):
    """Replace a command with a `Mock`, for this process and all that it starts.

    Use it as a context manager, as a decorator of a function or class, or by `start()` and
    `stop()`. When it ends it raises if any call went unanswered.

    `return_value` and `side_effect` set those of the mock. `wraps=True` runs the real command
    when nothing else answers. `spec=True` compares arguments by the command's built-in profile and
    fails a call that the real tool would refuse; a string names another profile or a profile
    file. `read_stdin=True` reads each call's stdin to its end and records it.
    """

    TEST_PREFIX: ClassVar[str] = "test"
    """A class decorator patches the methods whose names begin with this."""

    # In `patchings`, these mean "passes one positional argument".
    attribute_name = None
    new = DEFAULT

    def __init__(
        self,
        command: str,
        *,
        return_value: Any = DEFAULT,
        side_effect: Any = None,
        wraps: bool = False,
        spec: bool | str = False,
        read_stdin: bool = False,
    ) -> None:
        if not isinstance(command, str):
            raise TypeError(f'patch needs the name of a command, like "git", not {command!r}')
        if not isinstance(wraps, bool):
            raise TypeError("wraps must be True or False; to call a function, use side_effect")
        options = {
            "return_value": return_value,
            "side_effect": side_effect,
            "wraps": wraps,
            "spec": spec,
            "read_stdin": read_stdin,
        }
        super().__init__({command: options})

    def _present(self, mocks: list[Mock]) -> Mock:
        return mocks[0]

    def _patching(self, wrapper: Any) -> patch:
        return self

    @staticmethod
    def multiple(*commands: str, **return_values: Any) -> _Multiple:
        """Patch several commands: `patch.multiple("docker", git="main\\n")`.

        Yields a dict of mocks by name. As a decorator, passes by keyword those that the function
        accepts.
        """
        values = {**dict.fromkeys(commands, DEFAULT), **return_values}
        if not values:
            raise ValueError("patch.multiple needs at least one command")
        return _Multiple({name: {"return_value": value} for name, value in values.items()})

    @staticmethod
    def stopall() -> None:
        """End every patch that `start()` began, and verify them together."""
        mocks = [mock for _, group in _started for mock in group]
        _started.clear()
        _end(mocks, None)


def _end(mocks: list[Mock], error: BaseException | None) -> None:
    _scope.end([mock._layer for mock in mocks], error)


def _wrap(function: Any) -> Any:
    patchings: list[Any] = []

    @contextlib.contextmanager
    def patched(args: Any, kwargs: Any) -> Iterator[functools.partial[Any]]:
        with contextlib.ExitStack() as stack:
            for patching in patchings:
                value = stack.enter_context(patching)
                if patching.attribute_name is not None:
                    kwargs.update(value)
                elif patching.new is DEFAULT:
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
