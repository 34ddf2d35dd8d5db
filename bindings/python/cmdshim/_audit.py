"""Watches the processes that this one starts, and tells the stubs what that means for them."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from subprocess import DEVNULL
from types import FrameType
from typing import Any

from . import _caller, _children, _coroutines, _forks, _lines, _restore, _scope, _system, _uvloop
from ._escape import Evidence, Start, escape
from ._scope import Stub
from ._system import real

__tracebackhide__ = True

_local = threading.local()

_allowed: list[str] = []
"""The commands of each open `allow_real`."""


class EscapeWarning(RuntimeWarning):
    """A patched command was started in a way that does not reach its stub."""

    __module__ = "cmdshim"


@contextlib.contextmanager
def allow_real(command: str, *more: str) -> Iterator[None]:
    """In this block the test means to run the real commands, by their path or with another PATH.

    Such calls are not logged, and spoil no check. Calls that reach a stub are answered as ever.
    """
    commands = (command, *more)
    for name in commands:
        if not isinstance(name, str) or "/" in name:
            raise TypeError(f'allow_real needs the name of a command, like "git", not {name!r}')
    _allowed.extend(commands)
    try:
        yield
    finally:
        for name in commands:
            _allowed.remove(name)


@functools.cache
def install() -> None:
    """An audit hook cannot be removed, so it is added only when the first patch begins."""
    sys.addaudithook(_hook)
    _lines.wrap_popen(_on_new_popen)
    _uvloop.watch(_on_uvloop_start)


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """What this thread starts meanwhile is part of a stub, and no call of the code under test."""
    before, _local.is_paused = _is_paused(), True
    try:
        yield
    finally:
        _local.is_paused = before


def catch_up(*, to_the_end: bool = False) -> None:
    """Comes before each check: takes in what was started, and may not be in the log yet.

    `to_the_end` is for a check that a later call of a running script could refute.
    """
    for stub, note in _forks.news():
        if "reason" in note:
            _report(stub, note["reason"], Evidence(note["evidence"]), note["place"])
        else:
            _children.add(stub, Evidence(note["evidence"]), note["pid"])
    if not _is_paused():  # A function that answers a script would wait for itself.
        _children.wait(to_the_end)


def _is_paused() -> bool:
    return getattr(_local, "is_paused", False)


def _hook(event: str, details: tuple[Any, ...]) -> None:
    if _lines.lent:
        _lines.take_back()  # `os.system` has no event for its end.
    if event in _HANDLERS and not _is_paused():
        _HANDLERS[event](sys._getframe().f_back, *details)


def _on_new_popen(program: Any, argv: Any, cwd: Any, env: Any) -> _lines.Variables | None:
    if not (_scope.stubs or _lines.are_on()):
        return None
    start = None if _is_paused() else Start.of(program, argv, cwd, env)
    return _variables_for(start, os.getpid()) if start else {}


def _variables_for(start: Start, parent: int) -> _lines.Variables:
    """A script that is not traced gets none, so that its calls cost no more."""
    stubs = [*_scope.stubs, *_forks.parents_stubs()]
    sandboxes = [each.sandbox for each in (*_scope.scopes, *(stub.scope for stub in stubs))]
    if not sandboxes:
        return {}
    is_traced = _lines.are_on() and sandboxes[0].bin in real.os.get_exec_path(start.env)
    if is_traced or any(start.runs(stub) for stub in stubs):
        return _lines.for_child(start.env, sandboxes[0].start, parent)
    return {}


def _on_popen(frame: FrameType, program: Any, argv: Any, cwd: Any, env: Any) -> None:
    if not (_scope.stubs or _forks.parents_stubs()):
        return
    start = Start.of(program, argv, cwd, env)
    if start is None:
        return
    # The test may go on while another thread waits.
    is_waited_for = _caller.runner(frame) and threading.current_thread() is threading.main_thread()
    _before(start, None if is_waited_for else frame.f_locals.get("self"))
    stub = _scope.newest_stubs().get(start.name)
    if stub and stub.scope.sandbox.channel:
        _caller.watch(frame)


def _on_system(frame: FrameType, code: Any) -> None:
    if start := Start.of("/bin/sh", ["sh", "-c", code], None, None):
        _before(start, None)
        if threading.active_count() == 1:  # Another thread's child could inherit them.
            _lines.lend(_variables_for(start, os.getpid()))


def _on_posix_spawn(frame: FrameType, program: Any, argv: Any, env: Any) -> None:
    if frame.f_globals.get("__name__") == "subprocess":
        return  # Its own event came first.
    if start := Start.of(program, argv, None, env):
        _before(start, _children.Unknown())


def _on_exec(frame: FrameType, program: Any, argv: Any, env: Any) -> None:
    """After a fork, as in the sh library, pexpect and `os.spawnv`."""
    start = Start.of(program, argv, None, env)
    # `os.execvp` tries each folder of PATH in turn.
    if start is None or not real.os.access(start.program, os.X_OK):
        return
    start.program = real.os.path.abspath(start.program)
    _before(start, None)
    for stub in _forks.parents_stubs():
        if evidence := _may_call(stub, start):
            _forks.tell(stub, evidence=evidence, pid=os.getpid())
    if env is None:
        _lines.lend(_variables_for(start, os.getppid()))


def _on_uvloop_start(argv: Any, cwd: Any, env: Any, process: _children.Process) -> Any:
    start = None if _is_paused() else Start.of(argv[0], argv, cwd, env)
    if start is None:
        return env
    _before(start, process)
    added = _variables_for(start, os.getpid())
    return _lines.merged(os.environ if env is None else env, added) if added else env


def _on_loop_run(frame: FrameType) -> None:
    _uvloop.watch(_on_uvloop_start)  # It may have been imported since the first patch.
    _coroutines.note_starting_loop()


_HANDLERS: dict[str, Callable[..., None]] = {
    "subprocess.Popen": _on_popen,
    "os.system": _on_system,
    "os.posix_spawn": _on_posix_spawn,
    "os.exec": _on_exec,
    "os.kill": _children.on_signal,
    "os.killpg": _children.on_signal,
    "os.putenv": _restore.on_change,
    "os.unsetenv": _restore.on_change,
    # The event has the first name in CPython's source, and the second in its manual.
    "sys.set_asyncgen_hook_firstiter": _on_loop_run,
    "sys.set_asyncgen_hooks_firstiter": _on_loop_run,
}


def _before(start: Start, process: _children.Process | None) -> None:
    """`process` is None if its starter waits for it."""
    _restore.mend()
    for stub in list(_scope.stubs):
        if stub.refresh:
            stub.refresh()
    for stub in _forks.parents_stubs():
        if found := _escape(stub, start):
            _forks.tell(stub, reason=found[0], evidence=found[1], place=_system.user_frame())
    for stub in _scope.newest_stubs().values():
        if stub.scope.sandbox.channel:
            _coroutines.note_running_loop()
        for child in _children.holding(stub):
            if _may_call(stub, start):  # This one's calls would refute nothing that came before.
                stub.scope.errors.extend(child.release())
        if stub.not_installed and stub.command == start.name and not _is_meant(stub, start):
            _log_attempt(stub, start)
            raise _caller.instance(stub.not_installed, start.program)
        if found := _escape(stub, start):
            _report(stub, *found, _system.user_frame())
            continue
        if process is not None and (evidence := _may_call(stub, start)):
            _children.add(stub, evidence, process, start.runs(stub))
        if start.leaves_job() and start.runs(stub):
            _children.add(stub, Evidence.CERTAIN, _children.Unknown())


def _is_meant(stub: Stub, start: Start) -> bool:
    return stub.command in _allowed and "/" in start.program and start.program != stub.path


def _escape(stub: Stub, start: Start) -> tuple[str, Evidence] | None:
    found = None if stub.command in _allowed else escape(stub, start)
    if found is None:
        return None
    return f"{_system.caller()} ran {found[0]}".encode(errors="backslashreplace").decode(), found[1]


def _may_call(stub: Stub, start: Start) -> Evidence | None:
    is_link = "/" in start.program and start.reaches(start.program, stub)
    return Evidence.CERTAIN if start.name == stub.command or is_link else start.evidence(stub)


def _report(stub: Stub, reason: str, evidence: Evidence, place: tuple[str, int]) -> None:
    is_doubt = evidence is Evidence.POSSIBLE
    doubt = {"possible": True} if is_doubt else {}
    stub.scope.ask("escaped", command=stub.command, reason=reason, **doubt)
    if stub.is_forbidden and not is_doubt:
        stub.scope.errors.append(AssertionError(f"any call to {stub.command} fails, and {reason}"))
    if evidence is Evidence.CERTAIN and not stub.not_installed:
        warnings.warn_explicit(reason, EscapeWarning, *place)


def _log_attempt(stub: Stub, start: Start) -> None:
    """The command is hidden, so run its shim, which only logs the call."""
    options: dict[str, Any] = {"stdin": DEVNULL, "stdout": DEVNULL, "stderr": DEVNULL}
    with paused():
        real.Popen([stub.path, *start.args], cwd=start.cwd, env=start.env, **options).wait()
