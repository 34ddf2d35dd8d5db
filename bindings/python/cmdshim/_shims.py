"""`Shims`: fixtures and patches that end together."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from types import TracebackType
from typing import Any, Union, overload
from unittest.mock import DEFAULT

from . import _audit, _lines, _scope, _system, _verdict
from ._call import Call, from_log
from ._engine import Error, Json, text_from_wire, to_wire
from ._mock import Mock, SideEffect
from ._patch import patch, variable_names
from ._result import Answer
from ._scope import Scope, Stub
from ._system import caller, real

__tracebackhide__ = True
__unittest = True

Fixture = Union[str, "os.PathLike[str]", Mapping[str, Any]]


class Shims:
    """A context manager in which to load fixtures and patch commands; pytest's `shims` is one.

    Relative paths start at `folder`. On leaving, it raises if a call went unanswered or a
    rule's `times` is unmet.
    """

    __module__ = "cmdshim"

    def __init__(self, folder: str | os.PathLike[str] = ".") -> None:
        self._folder = real.os.path.abspath(folder)
        self._mocks: dict[str, Mock] = {}
        self._scope: Scope | None = None

    def __enter__(self) -> Shims:
        if self._scope is not None:
            raise Error("a Shims can be entered only once")
        _audit.install()
        self._scope = Scope()
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        _verdict.end([self._entered()], error)

    def load(self, *fixtures: Fixture) -> None:
        """Load fixtures, each a path or a dict. A later one goes in front of all before it."""
        scope = self._open()
        for fixture in fixtures:
            start = to_wire(os.environ.get("CMDSHIM_START") or _system.cwd() or self._folder)
            loaded = scope.ask("load", cwd=to_wire(self._folder), start=start, **source(fixture))
            for command, id in loaded.items():
                if command not in self._mocks or self._mocks[command]._stub.id != id:
                    stub = Stub(scope, command)
                    self._mocks[command] = Mock._over(stub)
                    stub.enter(id)
        scope.give_functions()

    def patch(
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
    ) -> Mock:
        """Like `cmdshim.patch`, until these shims end. It hides the command's loaded rules."""
        scope = self._open()
        patcher = patch(
            command,
            return_value=return_value,
            side_effect=side_effect,
            wraps=wraps,
            spec=spec,
            autospec=autospec,
            read_stdin=read_stdin,
            log_env=log_env,
            function=function,
        )
        self._mocks[command] = patcher._add_to(scope)
        _scope.update_path()
        return self._mocks[command]

    def hide(self, *commands: str) -> None:
        """Make these commands look not installed."""
        scope = self._open()
        self._isolate([*scope.hidden, *commands], scope.allowed)

    def hermetic(self, *, allow: Iterable[str] = ()) -> None:
        """Leave on PATH only the stubs, and the real commands in `allow`."""
        if isinstance(allow, str):
            raise TypeError(f'allow needs a list of names, like ["sh"], not {allow!r}')
        self._isolate(self._open().hidden, list(allow))

    def log_env(self, *names: str) -> None:
        """Log these variables with each call."""
        self.load({"log_env": variable_names(names)})

    def log_lines(self, *, coverage: str | os.PathLike[str] | None = None) -> None:
        """Give each call of a Bash script its `at`, and add the lines that ran to an LCOV file."""
        file = None if coverage is None else real.os.path.join(self._folder, coverage)
        self._open().log_lines(file or _lines.coverage_file())

    def admit_any_user(self) -> None:
        """Answer calls that another user makes, as after `su` or `setpriv`."""
        scope = self._open()
        scope.ask("admit_any_user")
        scope.sandbox.admits_any_user = True
        if scope.sandbox.channel:
            scope.sandbox.channel.admit_any_user()

    def __getitem__(self, command: str) -> Mock:
        """The mock of a loaded or patched command. Its `when` rules go in front of a fixture's."""
        if command not in self._mocks:
            names = ", ".join(self._mocks) or "none"
            raise KeyError(f"{command!r} is not among these shims: {names}")
        return self._mocks[command]

    @property
    def calls(self) -> list[Call]:
        """The calls to every stubbed command since these shims began, oldest first."""
        _audit.catch_up()
        return [from_log(line) for line in self._entered().ask("calls")]

    @overload
    def state(self) -> dict[str, str]: ...
    @overload
    def state(self, name: str) -> str | None: ...
    @overload
    def state(self, name: str, value: str | float) -> None: ...
    def state(self, name: str | None = None, value: object = DEFAULT) -> object:
        """All of the fixtures' state, or one value. With a `value`, it sets that."""
        if value is None:
            raise TypeError("state needs a string or a number as the value, not None")
        if value is not DEFAULT:
            self.load({"state": {name: value}})
            return None
        _audit.catch_up()
        found = {key: text_from_wire(text) for key, text in self._open().ask("state").items()}
        return found if name is None else found.get(name)

    def assert_in_order(self, *patterns: str) -> None:
        """Calls like `"docker build ..."` came in this order. Others may come between."""
        if not patterns or not all(isinstance(pattern, str) for pattern in patterns):
            raise TypeError('assert_in_order needs patterns like "docker build ...", one by one')
        self._check({"in_order": patterns})

    def assert_snapshot(self, file: str | os.PathLike[str]) -> None:
        """The calls are exactly the file's lines. With `CMDSHIM_UPDATE=1` the file is written."""
        path = to_wire(real.os.path.join(self._folder, file))
        update = os.environ.get("CMDSHIM_UPDATE") == "1"
        self._check({"snapshot": {"file": path, "update": update}})

    def _check(self, claim: Json) -> None:
        _audit.catch_up(to_the_end="snapshot" in claim)
        report = self._entered().ask("check", claims=[claim])
        if report is not None:
            raise AssertionError(report)

    def _isolate(self, hidden: list[str], allowed: list[str] | None) -> None:
        scope = self._open()
        before = scope.hidden, scope.allowed
        scope.hidden, scope.allowed = hidden, allowed
        try:
            _scope.update_path()
        except BaseException:
            scope.hidden, scope.allowed = before
            raise

    def _entered(self) -> Scope:
        if self._scope is None:
            raise Error("enter the Shims first: `with cmdshim.Shims() as shims:`")
        return self._scope

    def _open(self) -> Scope:
        scope = self._entered()
        if not scope.is_open:
            raise Error("these shims have ended, or belong to another process")
        return scope


def source(fixture: Fixture) -> Json:
    if isinstance(fixture, Mapping):
        return {"fixture": dict(fixture), "origin": caller()}
    return {"file": to_wire(fixture)}
