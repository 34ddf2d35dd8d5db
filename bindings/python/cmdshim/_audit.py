"""Watches the processes that this one starts, for a patched command that would miss its shim."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from subprocess import DEVNULL
from types import FrameType
from typing import Any

from . import _caller, _coroutines, _engine, _scope, _system
from ._scope import Stub
from ._system import real

__tracebackhide__ = True

_EVENTS = frozenset(["subprocess.Popen", "os.system", "os.posix_spawn"])

_LAUNCHERS = "env|exec|nice|nohup|setsid|stdbuf|sudo|time|timeout|xargs"
"""Programs that run the command in their arguments."""
_SHELLS = "sh|bash|dash|zsh|ksh|mksh"
_INTERPRETERS = rf"{_SHELLS}|python[\d.]*|perl|ruby|node|make"

_local = threading.local()


class EscapeWarning(RuntimeWarning):
    """A patched command was started in a way that does not reach its stub."""

    __module__ = "cmdshim"


@functools.cache
def install() -> None:
    """An audit hook cannot be removed, so it is added only when the first patch begins."""
    sys.addaudithook(_hook)


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """What this thread starts meanwhile is part of a stub, and no call of the code under test."""
    before, _local.is_paused = getattr(_local, "is_paused", False), True
    try:
        yield
    finally:
        _local.is_paused = before


def _hook(event: str, details: tuple[Any, ...]) -> None:
    if event in _EVENTS and _scope.stubs and not getattr(_local, "is_paused", False):
        _before_start(event, details, sys._getframe(1))


def _before_start(event: str, details: tuple[Any, ...], frame: FrameType) -> None:
    if event == "subprocess.Popen":
        program, argv, cwd, env = details
    elif event == "os.system":
        program, argv, cwd, env = "/bin/sh", ["sh", "-c", details[0]], None, None
    elif frame.f_globals.get("__name__") == "subprocess":
        return  # Its own event came first.
    else:
        (program, argv, env), cwd = details, None
    try:
        folder = "." if cwd is None else os.fsdecode(cwd)
        start = _Start(os.fsdecode(program), [*map(os.fsdecode, argv[1:])], folder, env)
    except TypeError:
        return  # The function that was called will say what is wrong.

    for stub in list(_scope.stubs):
        if stub.refresh:
            stub.refresh()
    for stub in _scope.newest_stubs().values():
        if event == "subprocess.Popen" and stub.scope.sandbox.channel:
            _coroutines.note_start(frame)
            if stub.command == start.name:
                _caller.watch(frame)
        if stub.not_installed and stub.command == start.name:
            _log_attempt(stub, start)
            raise _caller.instance(stub.not_installed, start.program)
        _report_escape(stub, start)


@dataclass
class _Start:
    program: str
    args: Sequence[str]
    cwd: str
    env: Mapping[Any, Any] | None

    @property
    def name(self) -> str:
        return self.program.rpartition("/")[2]

    def find(self, program: str, stub: Stub) -> str | None:
        """The file that would run."""
        if "/" in program:
            return real.os.path.join(self.cwd, program)
        for folder in real.os.get_exec_path(self.env):
            path = real.os.path.join(self.cwd, folder, program)
            if path == stub.path or (real.os.path.isfile(path) and real.os.access(path, os.X_OK)):
                return path
        return None

    def reaches(self, program: str, stub: Stub) -> bool:
        found = self.find(program, stub)
        if found is None or found == stub.path:
            return found is not None
        found = real.os.path.realpath(found)
        return found == real.os.path.realpath(stub.path) or any(
            found == real.os.path.realpath(link) for scope in _scope.scopes for link in scope.links
        )

    def inline_code(self) -> str | None:
        """The command line that a shell or a launcher is given, or the code after `python -c`."""
        if re.fullmatch(_LAUNCHERS, self.name):
            return " ".join([self.name, *self.args])
        if re.fullmatch(_INTERPRETERS, self.name):
            for flag, code in zip(self.args, self.args[1:]):
                if re.fullmatch(r"-[a-z]*c", flag):
                    return code
        return None


def _report_escape(stub: Stub, start: _Start) -> None:
    reason, is_certain = _escape(stub, start) or (None, False)
    if reason is None:
        return
    message = f"{_system.caller()} ran {reason}".encode(errors="backslashreplace").decode()
    stub.scope.ask("escaped", command=stub.command, reason=message)
    if is_certain and not stub.not_installed:
        warnings.warn_explicit(message, EscapeWarning, *_system.user_frame())


def _escape(stub: Stub, start: _Start) -> tuple[str, bool] | None:
    """How the command may miss its shim, and whether it surely does."""
    by_path = "{}, which is not the stub; use mock.path, or cmdshim.intercept"
    no_shims = f"with a PATH that does not lead to the stub of {stub.command}"
    if not stub.not_installed:
        no_shims += '; build it from os.environ["PATH"] after the patch begins'

    if start.name == stub.command:
        if start.reaches(start.program, stub):
            return None
        if "/" in start.program:
            return by_path.format(start.program), True
        return f"{start.program} {no_shims}", True
    if start.program == _engine._binary():
        return None  # `cmdshim.intercept` needs no PATH.

    code, name = start.inline_code(), re.escape(stub.command)
    if code is not None and stub.command in code:
        lead = rf"(?:^|[;&|(`\n])\s*(?:(?:{_LAUNCHERS}|then|do|else|if|\w+=\S*|-\S+|\d+\w?)\s+)*"
        for path in re.findall(rf"""{lead}["']?([^\s;&|()`"'$=]*/{name})(?![^\s;&|)`"'])""", code):
            if not start.reaches(path, stub):
                return by_path.format(path), True
    if start.reaches(stub.command, stub):
        return None
    if code is not None:
        is_named = re.search(rf"(?<![\w./-]){name}(?![\w./-])", code) is not None
        may_run = is_named or re.search(r"(?:^|\s)\.*/|\.sh\b|\bmake\b", code)
        return (f"{start.name} {no_shims}", is_named) if may_run else None
    is_script = _system.read(start.find(start.program, stub) or "", 2) == b"#!"
    if is_script or re.fullmatch(_INTERPRETERS, start.name):
        return f"{start.program} {no_shims}", False
    return None


def _log_attempt(stub: Stub, start: _Start) -> None:
    """The command is hidden, so run its shim, which only logs the call."""
    options: dict[str, Any] = {"stdin": DEVNULL, "stdout": DEVNULL, "stderr": DEVNULL}
    with paused():
        real.Popen([stub.path, *start.args], cwd=start.cwd, env=start.env, **options).wait()
