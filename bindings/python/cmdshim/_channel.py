"""The socket through which a shim asks a function in this process for its answer.

The shim sends one JSON line, `{"callback": N, "call": ..., "captures": ...}`, and reads one back.
"""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import selectors
import socket
import sys
import threading
import weakref
from collections.abc import Callable, Iterator

from ._engine import Json
from ._system import real

Callback = Callable[[Json], Json]

_NAME = "cmdshim.channel"

_numbers = itertools.count()
_sockets: weakref.WeakSet[socket.socket] = weakref.WeakSet()


def _close_in_child() -> None:
    # A forked child serves nobody. If it kept the sockets open, a shim would wait on it for
    # ever once the test process had died.
    for inherited in list(_sockets):
        inherited.close()


os.register_at_fork(after_in_child=_close_in_child)


class Channel:
    def __init__(self, folder: str) -> None:
        self._path = f"{folder}/{_NAME}"
        self._callbacks: dict[int, Callback] = {}
        self._listener = socket.socket(socket.AF_UNIX)
        self._closer, self._closed = socket.socketpair()
        _sockets.update((self._listener, self._closer, self._closed))
        with _short_path(folder) as short:
            self._listener.bind(f"{short}/{_NAME}")
        real.os.chmod(self._path, 0o600)
        self._listener.listen(socket.SOMAXCONN)
        self._thread = threading.Thread(target=self._accept, name="cmdshim", daemon=True)
        self._thread.start()

    def add(self, callback: Callback) -> int:
        """Numbers are never reused: a call may still be on its way to a replaced function."""
        number = next(_numbers)
        self._callbacks[number] = callback
        return number

    def admit_any_user(self) -> None:
        real.os.chmod(self._path, 0o666)

    def close(self) -> None:
        """Stop listening. A function that is still running is not waited for: it may never end."""
        with self._closer:
            self._closer.send(b".")
            self._thread.join()
        with contextlib.suppress(FileNotFoundError):
            real.os.unlink(self._path)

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
            callback = self._callbacks.get(request["callback"])
            reply = callback(request) if callback else {"error": "its patch has ended"}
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
def _short_path(folder: str) -> Iterator[str]:
    """Another name for `folder`. A socket's address holds only about 100 bytes."""
    if sys.platform == "linux":
        descriptor = real.os.open(folder, os.O_RDONLY)
        try:
            yield f"/proc/self/fd/{descriptor}"
        finally:
            real.os.close(descriptor)
    else:
        link = f"/tmp/cmdshim-{os.urandom(8).hex()}"
        real.os.symlink(folder, link)
        try:
            yield link
        finally:
            real.os.unlink(link)
