"""The sandbox that all active patches share, and its place on PATH."""

from __future__ import annotations

import contextlib
import json
import os
import threading
import weakref
from typing import Any

from . import _engine
from ._call import Call, from_log
from ._channel import Callback, Channel

__tracebackhide__ = True

lock = threading.RLock()
"""Held while patches start, stop or change their rules."""

_current: Sandbox | None = None


def _forget_in_child() -> None:
    # The parent's stubs stay on the child's PATH, but only the parent may change or remove them.
    global lock, _current
    lock, _current = threading.RLock(), None


os.register_at_fork(after_in_child=_forget_in_child)


def acquire() -> Sandbox:
    """The sandbox in use, or a new one, first on PATH. Pair with `release`."""
    global _current
    with lock:
        if _current is None:
            _current = Sandbox()
        _current._users += 1
        # Each time, because the test may have changed PATH since.
        rest = _path_without(_current._bin)
        os.environ["PATH"] = os.pathsep.join([_current._bin, *rest])
        return _current


class Sandbox:
    """Leaves PATH with its last user, but stays on disk as long as a mock can ask for its calls."""

    def __init__(self) -> None:
        started = json.loads(_engine.run("start", "--json"))
        self._directory: str = started["dir"]
        self._bin: str = started["bin"]
        self._path_was_unset = "PATH" not in os.environ
        self._users = 0
        self._channel: Channel | None = None
        self.reported: list[int] = []
        """The `seq` of each failed call that has already failed a test."""
        weakref.finalize(self, _remove, self._directory, os.getpid())

    def release(self) -> None:
        global _current
        with lock:
            self._users -= 1
            if self._users or self is not _current:
                return
            _current = None
            # Take our entry out rather than restore a saved value: other code edits PATH too,
            # and need not undo its edits in order.
            if self._bin in os.get_exec_path():
                os.environ["PATH"] = os.pathsep.join(_path_without(self._bin))
                if self._path_was_unset and os.environ["PATH"] == os.defpath:
                    del os.environ["PATH"]
            if self._channel:
                self._channel.close()
                self._channel = None

    def ask(self, operation: str, *, cwd: str | None = None, **request: object) -> Any:
        """Send one request to `cmdshim bridge`. src/cli/bridge.rs defines the protocol."""
        text = json.dumps({operation: request}).encode()
        return json.loads(_engine.run("bridge", "--dir", self._directory, stdin=text, cwd=cwd))

    def calls(self, view: _engine.Json) -> list[Call]:
        return [from_log(line) for line in self.ask("calls", view=view)]

    def serve(self, callback: Callback) -> int:
        """The number by which a rule can reach `callback`."""
        with lock:
            if self._channel is None:
                self._channel = Channel(self._directory)
            return self._channel.add(callback)


def _path_without(entry: str) -> list[str]:
    return [each for each in os.get_exec_path() if each != entry]


def _remove(directory: str, owner: int) -> None:
    if os.getpid() == owner:
        with contextlib.suppress(_engine.Error):  # It went with the folder that held it.
            _engine.run("stop", "--dir", directory)
