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
from dataclasses import dataclass, replace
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
_BUILTINS = frozenset(["cd", "echo", "false", "kill", "printf", "pwd", "test", "true"])
_COMMAND_START = r"(?:^|[;&|(`\n])\s*(?:(?:then|do|else|if|\w+=\S*)\s+)*"
_NEW_PATH = re.compile(r"""(?<![\w$])PATH=([^\s;&|]*)|\benv -i\b|\bcommand -p\b""")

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

    def indirect_program(self) -> str | None:
        """The file in `sh FILE`, or the program of `cmdshim.intercept`, which is never a stub."""
        if self.program == _engine._binary() and "--" in self.args[:-1]:
            program = self.args[self.args.index("--") + 1]
            return program if "/" in program else None
        if self.args and self.name != "make" and re.fullmatch(_INTERPRETERS, self.name):
            file = self.args[0] if "/" in self.args[0] else f"./{self.args[0]}"
            return file if real.os.path.isfile(real.os.path.join(self.cwd, file)) else None
        return None

    def with_path_set_by(self, code: str) -> _Start:
        """As it is once a shell has run `code`, if that changes PATH in a way that can be read."""
        path = ":".join(real.os.get_exec_path(self.env))
        for change in _NEW_PATH.finditer(code):
            if re.match(r" +[^\s;&|][^;&|\n]*[;&|\n]", code[change.end() :]):
                continue  # It was for an earlier command alone.
            value = os.defpath if change[1] is None else re.sub("[\"']", "", change[1])
            path = path.join(re.split(r"\$PATH\b|\$\{PATH\}", value))
        return self if "$" in path else replace(self, env={"PATH": path})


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
    file = start.indirect_program()
    if file and file.endswith(f"/{stub.command}") and not start.reaches(file, stub):
        return f"{file}, which is not the stub; use mock.path, or mock.link", True
    if start.program == _engine._binary():
        return None  # `cmdshim.intercept` needs no PATH.

    code, name = start.inline_code(), re.escape(stub.command)
    word = rf"(?<![\w./-]){name}(?![\w./-])"
    if code is not None and stub.command in code:
        lead = rf"{_COMMAND_START}(?:(?:{_LAUNCHERS}|{_SHELLS}|command|\w+=\S*|-\S+|\d+\w?)\s+)*"
        for path in re.findall(rf"""{lead}["']?([^\s;&|()`"'$=]*/{name})(?![^\s;&|)`"'])""", code):
            if not start.reaches(path, stub):
                return by_path.format(path), True
        is_shell = re.fullmatch(_SHELLS, start.name)
        if is_shell and stub.command in _BUILTINS and re.search(_COMMAND_START + word, code):
            return (
                f"{start.name}, whose own {stub.command} is built in and never reaches a stub",
                True,
            )
        if is_shell or re.fullmatch(_LAUNCHERS, start.name):
            for use in re.finditer(lead + word, code):
                if not start.with_path_set_by(code[: use.end()]).reaches(stub.command, stub):
                    return f"{start.name} {no_shims}", True
    if start.reaches(stub.command, stub):
        return None
    if code is not None:
        is_named = re.search(word, code) is not None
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
