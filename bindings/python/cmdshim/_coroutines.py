"""Async functions as answers."""

from __future__ import annotations

import sys
import threading
import weakref
from collections.abc import Awaitable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import asyncio

__tracebackhide__ = True

_STEP = 0.01
_STEPS = 100
"""A loop that takes no turn in so many steps is taken to be blocked."""

_loops: weakref.WeakKeyDictionary[asyncio.AbstractEventLoop, int] = weakref.WeakKeyDictionary()
"""The test's loops and their threads, the latest last."""


def note_running_loop() -> None:
    """For a thread that gives a function as an answer, or that starts a process."""
    if "asyncio" in sys.modules:
        _note(sys.modules["asyncio"]._get_running_loop())


def note_starting_loop() -> None:
    """While a loop sets its hooks for async generators, which are its own methods."""
    if threading.current_thread() is threading.main_thread():
        loop = getattr(sys.get_asyncgen_hooks().finalizer, "__self__", None)
        _note(loop if hasattr(loop, "call_soon_threadsafe") else None)


def _note(loop: Any) -> None:
    if loop is not None:
        _loops.pop(loop, None)
        _loops[loop] = threading.get_ident()


def result(awaitable: Awaitable[object]) -> object:
    """Awaits on the test's loop, whose events it may use, unless that loop is blocked."""
    import asyncio

    async def wait() -> object:
        return await awaitable

    running = [(loop, thread) for loop, thread in _loops.copy().items() if loop.is_running()]
    if running and _is_free(*running[-1]):
        return asyncio.run_coroutine_threadsafe(wait(), running[-1][0]).result()
    return asyncio.run(wait())


def _is_free(loop: asyncio.AbstractEventLoop, thread: int) -> bool:
    has_turned = threading.Event()
    loop.call_soon_threadsafe(has_turned.set)
    for _ in range(_STEPS):
        if has_turned.wait(_STEP):
            return True
        if _waits_for_a_process(thread):
            break
    return False


def _waits_for_a_process(thread: int) -> bool:
    frame = sys._current_frames().get(thread)
    while frame:
        is_waiting = frame.f_code.co_name in ("communicate", "wait")
        if is_waiting and frame.f_globals.get("__name__") == "subprocess":
            return True
        frame = frame.f_back
    return False
