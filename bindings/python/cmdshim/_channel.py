"""The socket through which a shim asks a function in this process for its answer.

The shim sends one JSON line, `{"callback": N, "call": ..., "captures": ...}`, and reads one back.
"""

from __future__ import annotations

import contextlib
import json
import os
import selectors
import socket
import sys
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator

from ._engine import Json

Callback = Callable[[Json], Json]

_NAME = "cmdshim.channel"

_sockets: weakref.WeakSet[socket.socket] = weakref.WeakSet()


def _close_in_child() -> None:
    # A forked child serves nobody. If it kept the sockets open, a shim would wait on it for
    # ever once the test process had died.
    for inherited in list(_sockets):
        inherited.close()


os.register_at_fork(after_in_child=_close_in_child)


class Channel:
    def __init__(self, directory: str) -> None:
        self._path = os.path.join(directory, _NAME)
        self._callbacks: list[Callback] = []
        self._listener = socket.socket(socket.AF_UNIX)
        self._closer, self._closed = socket.socketpair()
        _sockets.update((self._listener, self._closer, self._closed))
        with _short_path(directory) as short:
            self._listener.bind(os.path.join(short, _NAME))
        self._listener.listen(socket.SOMAXCONN)
        self._thread = threading.Thread(target=self._accept, name="cmdshim", daemon=True)
        self._thread.start()

    def add(self, callback: Callback) -> int:
        """Numbers are never reused: a call may still be on its way to a replaced function."""
        self._callbacks.append(callback)
        return len(self._callbacks) - 1

    def close(self) -> None:
        """Stop listening. A function that is still running is not waited for: it may never end."""
        with self._closer:
            self._closer.send(b".")
            self._thread.join()
        with contextlib.suppress(FileNotFoundError):
            os.unlink(self._path)

    def _accept(self) -> None:
        with self._listener, self._closed, selectors.DefaultSelector() as selector:
            selector.register(self._listener, selectors.EVENT_READ)
            selector.register(self._closed, selectors.EVENT_READ)
            while all(key.fileobj is self._listener for key, _ in selector.select()):
                connection, _ = self._listener.accept()
                _sockets.add(connection)
                # One thread each, because a function may itself run a stubbed command.
                threading.Thread(target=self._serve, args=(connection,), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        with connection, contextlib.suppress(ConnectionError):  # The shim may be killed.
            connection.settimeout(None)  # Whatever `socket.setdefaulttimeout` says.
            request = json.loads(_read_line(connection))
            reply = self._callbacks[request["callback"]](request)
            connection.sendall(json.dumps(reply).encode() + b"\n")


def _read_line(connection: socket.socket) -> bytearray:
    # Not `makefile`, which would keep the socket open in a forked child.
    line = bytearray()
    while not line.endswith(b"\n"):
        chunk = connection.recv(1 << 16)
        if not chunk:
            raise ConnectionResetError
        line += chunk
    return line


@contextlib.contextmanager
def _short_path(directory: str) -> Iterator[str]:
    """Another name for `directory`. A socket's address holds only about 100 bytes."""
    if sys.platform == "linux":
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            yield f"/proc/self/fd/{descriptor}"
        finally:
            os.close(descriptor)
    else:
        with tempfile.TemporaryDirectory(dir="/tmp") as parent:
            link = os.path.join(parent, "sandbox")
            os.symlink(directory, link)
            yield link
