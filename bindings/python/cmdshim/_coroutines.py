"""Async functions as answers."""

from __future__ import annotations

import sys
import threading
from collections.abc import Awaitable
from types import FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import asyncio

__tracebackhide__ = True

_loop: asyncio.AbstractEventLoop | None = None
"""The loop that started the latest process, if one did. It is then free while the process runs."""


def note_start(frame: FrameType) -> None:
    """`frame` is that of a `Popen` which is about to start its process."""
    global _loop
    starter = frame.f_back and frame.f_back.f_back
    by_asyncio = starter is not None and starter.f_globals.get("__package__") == "asyncio"
    _loop = sys.modules["asyncio"].get_running_loop() if by_asyncio else None


def result(awaitable: Awaitable[object]) -> object:
    """Awaits on the test's loop, whose events it may use, unless that loop is blocked."""
    import asyncio

    async def wait() -> object:
        return await awaitable

    loop, is_free = _loop, threading.Event()
    if loop is not None and loop.is_running():
        loop.call_soon_threadsafe(is_free.set)
        if is_free.wait(1):
            return asyncio.run_coroutine_threadsafe(wait(), loop).result()
    return asyncio.run(wait())
