"""The engine: one `cmdshim bridge` for each test process. It matches, stacks and reports.

docs/dev/bridge.md is the protocol.
"""

from __future__ import annotations

import base64
import contextlib
import fcntl
import functools
import json
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import Any

from . import _system
from ._system import real

__tracebackhide__ = True

Json = dict[str, Any]

_PROTOCOL = 1
_FOLLOWED = ("HOME", "TMPDIR")
"""Placeholders and snapshots depend on these variables."""


class Error(Exception):
    """cmdshim was misused, or cannot prove a check. A check that fails is an `AssertionError`."""

    __module__ = "cmdshim"


def to_wire(value: str | bytes | os.PathLike[Any]) -> str | Json:
    raw = os.fsencode(value)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(raw).decode()}


def bytes_from_wire(value: str | Json) -> bytes:
    return value.encode() if isinstance(value, str) else base64.b64decode(value["base64"])


def text_from_wire(value: str | Json) -> str:
    return os.fsdecode(bytes_from_wire(value))


class Engine:
    def __init__(self) -> None:
        self.pid = os.getpid()
        self.unused_scopes: list[int] = []
        """Those that no mock can ask about any more. The next `begin` frees them."""
        self._lock = threading.RLock()
        self._turns: int | None = None
        """After a fork, the file whose lock lets one process at a time use the pipes."""
        self._count = 0
        self._env: dict[str, str | None] = {}
        self._requests, self._replies = _spawn()
        self.is_alive = True
        _engines.add(self)
        self.ask("hello", protocol=_PROTOCOL)

    def ask(self, method: str, **params: object) -> Any:
        with self._lock:
            self._count += 1
            number = os.getpid() << 32 | self._count
            request = {"id": number, "method": method, "params": params}
            env = {name: os.environ.get(name) for name in _FOLLOWED}
            if env != self._env:
                request["env"] = {name: value and to_wire(value) for name, value in env.items()}
            line = json.dumps(request, allow_nan=False)
            if self._turns is None:
                reply = self._exchange(line, number)
            else:
                real.fcntl.lockf(self._turns, fcntl.LOCK_EX)
                try:
                    reply = self._exchange(line, number)
                finally:
                    real.fcntl.lockf(self._turns, fcntl.LOCK_UN)
            self._env = env
        if "error" in reply:
            raise Error(reply["error"])
        return reply["result"]

    def _exchange(self, line: str, number: int) -> Json:
        # Ctrl-C or a test's time limit may have cut an earlier exchange short. So a newline ends
        # any half of a request, and replies to others are skipped.
        unsent, received = memoryview(f"\n{line}\n".encode()), bytearray()
        start = b'{"id":%d,' % number
        with contextlib.suppress(OSError):
            while self.is_alive and unsent:
                unsent = unsent[real.os.write(self._requests, unsent) :]
            while self.is_alive and (chunk := real.os.read(self._replies, 1 << 16)):
                received += chunk
                if chunk.endswith(b"\n"):
                    last = received[received.rfind(b"\n", 0, -1) + 1 :]
                    if last.startswith(start):
                        return dict(json.loads(last))
        self.is_alive = False
        raise Error("the cmdshim process that holds this test's stubs has ended; was it killed?")

    def _before_fork(self) -> None:
        self._lock.acquire()
        if self._turns is None:
            with contextlib.suppress(OSError):
                path = f"{_system.temporary_folder()}/cmdshim-{os.urandom(8).hex()}"
                self._turns = real.os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
                real.os.unlink(path)

    def _after_fork(self) -> None:
        self._lock = threading.RLock()
        self.is_alive = self.is_alive and self._turns is not None


_engines: weakref.WeakSet[Engine] = weakref.WeakSet()
_forking: list[Engine] = []
_current: Engine | None = None


def current() -> Engine:
    """This process's engine. A forked child can read its parent's mocks, but starts its own."""
    global _current
    if _current is None or not _current.is_alive or _current.pid != os.getpid():
        _current = Engine()
    return _current


def quit() -> None:
    """Returns once every sandbox is removed."""
    if _current and _current.pid == os.getpid():
        with contextlib.suppress(Error):
            _current.ask("quit")


def _before_fork() -> None:
    for engine in list(_engines):
        engine._before_fork()
        _forking.append(engine)


def _after_fork_in_parent() -> None:
    while _forking:
        _forking.pop()._lock.release()


def _after_fork_in_child() -> None:
    while _forking:
        _forking.pop()._after_fork()


os.register_at_fork(
    before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child
)


def _spawn() -> tuple[int, int]:
    """Not through `subprocess`, which the test may have mocked."""
    binary = _binary()
    (stdin, requests), (replies, stdout) = _pipe(), _pipe()
    streams: list[tuple[Any, ...]] = [
        (os.POSIX_SPAWN_DUP2, stdin, 0),
        (os.POSIX_SPAWN_DUP2, stdout, 1),
        (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0),
    ]
    try:
        argv = [binary, "bridge", "--detach"]
        starter = real.os.posix_spawn(binary, argv, real.environ, file_actions=streams)
    except OSError as cause:
        raise Error(f"cannot run {binary}: {cause.strerror}") from None
    finally:
        real.os.close(stdin)
        real.os.close(stdout)
    with contextlib.suppress(ChildProcessError):  # SIGCHLD may be ignored.
        real.os.waitpid(starter, 0)
    return requests, replies


def _pipe() -> list[int]:
    """Never on descriptors 0 to 2, which may be free now and be redirected later."""
    ends = real.os.pipe()
    moved = [real.fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 3) for end in ends]
    for end in ends:
        real.os.close(end)
    return moved


@functools.cache
def _binary() -> str:
    """The binary that was installed with this module. One on PATH may be another version."""
    for candidate in _candidates():
        if real.os.path.isfile(candidate):
            return real.os.path.realpath(candidate)
    raise Error("the cmdshim binary was not installed with this module; reinstall it with pip")


def _candidates() -> Iterator[str]:
    site = real.os.path.dirname(real.os.path.dirname(__file__))
    yield f"{site}/bin/cmdshim"  # `pip install --target` records a path that it does not use.
    # An editable install keeps its record away from the module.
    for folder in site, *sys.path:
        for name in real.os.listdir(folder) if real.os.path.isdir(folder) else ():
            if name.startswith("cmdshim-") and name.endswith(".dist-info"):
                for row in os.fsdecode(_system.read(f"{folder}/{name}/RECORD")).splitlines():
                    file = row.rsplit(",", 2)[0].strip('"')
                    if file.endswith("/cmdshim"):
                        yield real.os.path.join(folder, file)
