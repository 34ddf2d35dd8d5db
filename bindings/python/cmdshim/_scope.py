"""The engine's scopes and stubs, as this process knows them. All open ones share a sandbox."""

from __future__ import annotations

import itertools
import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

from . import _engine, _lines, _path, _system
from ._channel import Callback, Channel
from ._engine import Error, Json, text_from_wire, to_wire

__tracebackhide__ = True

lock = threading.RLock()
"""Held while scopes begin or end."""

scopes: list[Scope] = []
"""The open ones, oldest first."""

stubs: list[Stub] = []
"""Those of the open scopes, oldest first."""


def _forget_in_child() -> None:
    # Only the parent may change or end its stubs.
    global lock
    lock = threading.RLock()
    scopes.clear()
    stubs.clear()


os.register_at_fork(after_in_child=_forget_in_child)


class Sandbox:
    """Lasts from the first scope's beginning to the last one's end."""

    _numbers = itertools.count()

    def __init__(self, begun: Json) -> None:
        self.number = next(self._numbers)
        self.folder = text_from_wire(begun["dir"])
        self.bin = text_from_wire(begun["bin"])
        self.start = _system.cwd() or "/"
        """Reports show files from this folder."""
        self.channel: Channel | None = None
        self.is_isolated = False
        self.admits_any_user = False

    def serve(self, callback: Callback) -> int:
        """The number by which a rule can reach `callback`."""
        with lock:
            if self.channel is None:
                self.channel = Channel(self.folder)
                if self.admits_any_user:
                    self.channel.admit_any_user()
            return self.channel.add(callback)


class Scope:
    """Stubs that end together: one use of a `patch`, or a `Shims`."""

    def __init__(self) -> None:
        self.hidden: list[str] = []
        self.allowed: list[str] | None = None
        """The real commands that stay on PATH, if it is hermetic."""
        self.links: set[str] = set()
        self.errors: list[BaseException] = []
        """What its functions raised, until a test fails for it."""
        self.unfinished: dict[object, str] = {}
        """Each `when` that has no answer yet, and where it is."""
        self.variables: _lines.Variables = {}
        """Those that its Bash scripts need."""
        self.counts_are_due = True
        self.last_report = ""
        with lock:
            self.engine: _engine.Engine = scopes[0].engine if scopes else _engine.current()
            unused = self.engine.unused_scopes
            forget = [unused.pop() for _ in range(len(unused))]
            temp = to_wire(_system.temporary_folder())
            begun = self.engine.ask("begin", shared=True, temp=temp, forget=forget)
            self.id: int = begun["scope"]
            self.sandbox: Sandbox = scopes[0].sandbox if scopes else Sandbox(begun)
            scopes.append(self)
            update_path()  # Each time, because the test may have changed PATH since.
            if coverage := _lines.coverage_file():
                try:
                    self.log_lines(coverage)
                except Error:
                    close([self])
                    raise

    def __del__(self) -> None:
        if hasattr(self, "id"):
            self.engine.unused_scopes.append(self.id)

    @property
    def is_open(self) -> bool:
        return self in scopes

    def ask(self, method: str, **params: object) -> Any:
        return self.engine.ask(method, scope=self.id, **params)

    def log_lines(self, coverage: str | None) -> None:
        paths = {
            "cwd": self.sandbox.start,
            "coverage": coverage,
            "bash_env": _lines.users_bash_env(),
        }
        variables = self.ask("lines", **{key: to_wire(path) for key, path in paths.items() if path})
        self._export(variables)

    def give_functions(self) -> None:
        """Make Bash scripts stand in for the functions that are stubbed by now, if any."""
        bash_env = _lines.users_bash_env()
        self._export(self.ask("functions", env={"BASH_ENV": to_wire(bash_env)} if bash_env else {}))

    def _export(self, variables: Json) -> None:
        self.variables |= {name: text_from_wire(value) for name, value in variables.items()}
        _export_variables()


class Stub:
    """One command's rules in a scope. It has an `id` once the engine has accepted it."""

    id: int

    def __init__(self, scope: Scope, command: str) -> None:
        self.scope = scope
        self.command = command
        self.reads_stdin = False
        self.not_installed: FileNotFoundError | type[FileNotFoundError] | None = None
        self.is_forbidden = False
        """Whether its `side_effect` fails the test at any call."""
        self.refresh: Callable[[], None] | None = None
        """Called before a process starts, if the test may have changed an answer in place."""

    def enter(self, id: int) -> None:
        self.id = id
        with lock:
            stubs.append(self)
            if self.not_installed or self.scope.sandbox.is_isolated:
                update_path()

    @property
    def path(self) -> str:
        return f"{self.scope.sandbox.bin}/{self.command}"

    def require_open(self) -> None:
        if not self.scope.is_open:
            raise Error(f"the patch of {self.command} has ended, or belongs to another process")

    def ask(self, method: str, **params: object) -> Any:
        return self.scope.engine.ask(method, stub=self.id, **params)


def newest_stubs() -> dict[str, Stub]:
    return {stub.command: stub for stub in list(stubs)}


def _export_variables() -> None:
    with lock:
        _lines.export({name: value for scope in scopes for name, value in scope.variables.items()})


def update_path() -> None:
    """Make PATH what the open scopes ask for."""
    with lock:
        if not scopes:
            return _path.leave()
        sandbox = scopes[0].sandbox
        hide = [name for scope in scopes for name in scope.hidden]
        hide += [name for name, stub in newest_stubs().items() if stub.not_installed]
        allowed = [scope.allowed for scope in scopes if scope.allowed is not None]
        if not (hide or allowed or sandbox.is_isolated):
            return _path.enter(sandbox.bin)
        allow = allowed[-1] if allowed else None
        inner = scopes[0].ask("isolate", path=to_wire(_path.outer()), allow=allow, hide=hide)
        sandbox.is_isolated = bool(hide or allowed)
        _path.enter(sandbox.bin, text_from_wire(inner) if sandbox.is_isolated else None)


def close(ending: Sequence[Scope]) -> str | None:
    """End open scopes, and return the report of what is wrong with them."""
    with lock:
        sandbox = ending[0].sandbox
        scopes[:] = [scope for scope in scopes if scope not in ending]
        stubs[:] = [stub for stub in stubs if stub.scope not in ending]
        _export_variables()
        if not scopes:
            _path.leave()
            if sandbox.channel:
                sandbox.channel.close()
                sandbox.channel = None
        counted = [scope.id for scope in ending if scope.counts_are_due]
        report = ending[0].engine.ask("end", scopes=[each.id for each in ending], times=counted)
        if scopes and (sandbox.is_isolated or any(stub.not_installed for stub in stubs)):
            update_path()
        return None if report is None else str(report)
