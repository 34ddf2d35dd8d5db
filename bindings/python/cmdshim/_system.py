"""The real machine, whatever a test has faked."""

from __future__ import annotations

import contextlib
import fcntl
import os
import subprocess
import sys
import time

__tracebackhide__ = True

_LIBRARIES = frozenset(
    [
        __package__,
        "asyncio",
        "contextlib",
        "os",
        "pexpect",
        "plumbum",
        "pty",
        "ptyprocess",
        "sh",
        "subprocess",
    ]
)
"""Their frames lie between the user's code and a process that it starts."""


class real:
    """pyfakefs swaps each module's `os`, and others swap `subprocess.Popen`. None looks in here."""

    environ = os.environ
    fcntl = fcntl
    os = os
    Popen = subprocess.Popen
    monotonic = staticmethod(time.monotonic)
    sleep = staticmethod(time.sleep)


def read(path: str, limit: int = 1 << 20) -> bytes:
    """The start of a file, or nothing."""
    try:
        descriptor = real.os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            return real.os.read(descriptor, limit)
        finally:
            real.os.close(descriptor)
    except OSError:
        return b""


def cwd() -> str | None:
    """None if the folder has been deleted."""
    with contextlib.suppress(OSError):
        return real.os.getcwd()
    return None


def temporary_folder() -> str:
    return real.os.path.abspath(os.environ.get("TMPDIR") or "/tmp")


def user_frame() -> tuple[str, int]:
    """The file and the line of the user's code that led here."""
    frame = sys._getframe()
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno


def caller() -> str:
    """That place as reports show it."""
    file, line = user_frame()
    if not file.endswith(".py"):
        return "(python)"
    file = file.removeprefix(f"{cwd()}/")
    return f"{file.encode(errors='replace').decode()}:{line}"
