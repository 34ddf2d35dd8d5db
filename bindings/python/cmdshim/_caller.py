"""Errors that `subprocess` itself would raise, in the code that ran a command.

A shim can only print and exit. But when this process starts one with `subprocess.run`, `call` or
their relatives, it waits for it in `Popen.wait`, and an error can be raised from there at once.
"""

from __future__ import annotations

import errno
import os
import subprocess
import time
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from subprocess import TimeoutExpired
from types import FrameType
from typing import Any

from ._engine import Json
from ._result import Result, response
from ._system import real

__tracebackhide__ = True

_GRACE = 10
"""Seconds beyond the error's own timeout for which a call hangs, if nobody kills it."""

_TIMED_OUT = 124
_NOT_FOUND = 127


@dataclass
class _Waiter:
    timeout: float | None
    error: BaseException | None = None


_waiters: weakref.WeakKeyDictionary[subprocess.Popen[Any], _Waiter] = weakref.WeakKeyDictionary()


def runner(frame: FrameType) -> FrameType | None:
    """Given the frame in which a `Popen` starts its process, that of the `run` that will wait."""
    found = frame.f_back
    while found and found.f_code.co_name in ("execute_child", "__init__"):
        found = found.f_back
    if found and found.f_globals is frame.f_globals and found.f_code.co_name in ("run", "call"):
        return found
    return None


def watch(frame: FrameType) -> None:
    """`frame` is that of a `Popen` which is about to start its process."""
    waiting = runner(frame)
    if waiting is None:
        return
    process = frame.f_locals["self"]
    waiter = _waiters[process] = _Waiter(waiting.f_locals.get("timeout"))
    wait = weakref.WeakMethod(process.wait)

    def wait_and_raise(timeout: float | None = None) -> object:
        status = wait()(timeout)  # type: ignore[misc]
        error, waiter.error = waiter.error, None
        if error:
            raise error
        return status

    process.wait = wait_and_raise


def raise_there(error: BaseException, call: Json) -> Json | None:
    """The response that goes with raising `error` in the caller, or None if that cannot be done."""
    waiter = _waiter_of(call)
    if waiter is None or not isinstance(error, (TimeoutExpired, FileNotFoundError)):
        return None
    if isinstance(error, FileNotFoundError):
        waiter.error = error
        return response(Result(exit=_NOT_FOUND))
    if waiter.timeout is None:
        raise AssertionError(f"{call['command']} cannot time out: its caller sets no timeout")
    waiter.error = error
    return response(Result(exit=_TIMED_OUT))


def not_found(command: str) -> Json:
    """What a shell makes of a command that is not installed."""
    return response(Result(stderr=f"{command}: command not found\n", exit=_NOT_FOUND))


def instance(error: BaseException | type[BaseException], command: str) -> BaseException:
    if error is FileNotFoundError:
        return FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), command)
    if error is TimeoutExpired:
        return TimeoutExpired(command, 0)
    return error() if isinstance(error, type) else error


def hang(error: TimeoutExpired, call: Json, is_wanted: Callable[[], bool]) -> Json:
    """Keeps a call waiting until its caller gives up, as any other kind of caller will."""
    limit = (error.timeout or 0) + _GRACE
    deadline = time.monotonic() + limit
    while is_wanted() and _exists(call["pid"]):
        if time.monotonic() > deadline:
            raise AssertionError(
                f"{call['command']} hung for {limit:g} seconds, and its caller did not kill it; "
                "give TimeoutExpired the caller's timeout"
            )
        time.sleep(0.01)
    return response(Result(exit=_TIMED_OUT))


def _waiter_of(call: Json) -> _Waiter | None:
    # The shim may ask before the thread that started it has noted its pid.
    for _ in range(1000 if call["ppid"] == os.getpid() else 0):
        pids = {process.pid: waiter for process, waiter in list(_waiters.items())}
        if call["pid"] in pids or None not in pids:
            return pids.get(call["pid"])
        time.sleep(0.001)
    return None


def _exists(pid: int) -> bool:
    try:
        real.os.kill(pid, 0)
    except OSError as error:
        return error.errno == errno.EPERM
    return True
