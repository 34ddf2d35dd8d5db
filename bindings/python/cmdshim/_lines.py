"""The variables by which a call knows its line: this process's own, and those of Bash scripts."""

from __future__ import annotations

import contextlib
import functools
import json
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from . import _system
from ._engine import to_wire
from ._system import real

__tracebackhide__ = True

AT = "CMDSHIM_AT"
_OWN_BASH_ENV = "CMDSHIM_BASH_ENV"

Variables = dict[str, str]

_FIRST_FOLDER = _system.cwd() or "/"
_LIBRARIES = tuple(f"{real.os.path.dirname(file)}/" for file in (contextlib.__file__, __file__))

_for_bash: Variables = {}
"""What `os.environ` has been given, so that scripts are traced however they are started."""
_displaced: dict[str, str | None] = {}

_lock = threading.RLock()
"""Held while the process's environment has one child's variables."""
lent: list[str] = []
"""The variables that were set for one child, behind the back of `os.environ`."""


def coverage_file() -> str | None:
    """A suite has one file, wherever its tests go."""
    file = os.environ.get("CMDSHIM_COVERAGE")
    return real.os.path.join(_FIRST_FOLDER, file) if file else None


def users_bash_env() -> str | None:
    value = real.environ.get("BASH_ENV")
    return _for_bash.get(_OWN_BASH_ENV) if value == _for_bash.get("BASH_ENV") else value


def are_on() -> bool:
    return bool(_for_bash)


def export(variables: Variables) -> None:
    """These take the place of the last ones. A variable that the test has set since stays."""
    global _for_bash
    if variables == _for_bash:
        return
    for name, value in _for_bash.items():
        if real.environ.get(name) == value:
            _assign(name, _displaced[name])
    for name, value in variables.items():
        _displaced[name] = real.environ.get(name)
        _assign(name, value)
    _for_bash = variables


def _assign(name: str, value: str | None) -> None:
    if value is None:
        del real.environ[name]
    else:
        real.environ[name] = value


def for_child(env: Mapping[Any, Any] | None, start: str, parent: int) -> Variables:
    """What to add to `env`, which is None for a child that inherits ours."""
    added: Variables = {}
    bash_env = _get(env, "BASH_ENV") if _for_bash else None
    if bash_env != _for_bash.get("BASH_ENV"):
        added = {**_for_bash, _OWN_BASH_ENV: bash_env or ""}
    if frame := _own_frame():
        added[AT] = json.dumps({"pid": parent, "start": to_wire(start), "at": [frame]})
    return added


def _get(env: Mapping[Any, Any] | None, name: str) -> str | None:
    value = real.environ.get(name) if env is None else env.get(name, env.get(name.encode()))
    return None if value is None else os.fsdecode(value)


def _own_frame() -> dict[str, object] | None:
    """The innermost that is neither in the standard library nor in an installed package."""
    frame = sys._getframe().f_back
    while frame and _is_library(frame.f_code.co_filename):
        frame = frame.f_back
    if frame is None or not frame.f_code.co_filename.startswith("/"):
        return None
    code = frame.f_code
    function = None if code.co_name == "<module>" else code.co_name
    return {"file": to_wire(code.co_filename), "line": frame.f_lineno, "function": function}


@functools.cache
def _is_library(file: str) -> bool:
    is_installed = "/site-packages/" in file or "/dist-packages/" in file
    return is_installed or file.startswith(("<frozen ", *_LIBRARIES))


def merged(env: Mapping[Any, Any], added: Variables) -> dict[Any, Any]:
    """The keys of `env` may be bytes."""
    return {name: value for name, value in env.items() if os.fsdecode(name) not in added} | added


def lend(added: Variables) -> None:
    """For the next child, until `take_back`."""
    _put(added)
    lent.extend(added)


def take_back() -> None:
    names, lent[:] = list(lent), []
    _put({name: real.environ.get(name) for name in names})


@contextlib.contextmanager
def _lending(added: Variables) -> Iterator[None]:
    """For a child that inherits. A copy of `os.environ` would lack what C code has set."""
    with _lock:
        take_back()
        _put(added)
        try:
            yield
        finally:
            _put({name: real.environ.get(name) for name in added})


def _put(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            real.os.unsetenv(name)
        else:
            real.os.putenv(name, value)


def wrap_popen(additions: Callable[[Any, Any, Any, Any], Variables | None]) -> None:
    """An audit event cannot change a child's environment, so `Popen` is given it from here.

    `additions` gets the program, the command line, the folder and the environment.
    """
    execute = real.Popen._execute_child  # type: ignore[attr-defined]

    @functools.wraps(execute)
    def execute_child(self: Any, args: Any, executable: Any, *rest: Any) -> Any:
        preexec, close_fds, pass_fds, cwd, env, startup, flags, shell, *streams = rest
        if not isinstance(args, (str, bytes, os.PathLike)):
            args = list(args)  # It may be an iterator.
        argv = [*(["/bin/sh", "-c"] if shell else []), *(args if type(args) is list else [args])]
        added = additions(executable or argv[0], argv, cwd, env) if argv else None
        if added and env is not None:
            env = merged(env, added)
        rest = (preexec, close_fds, pass_fds, cwd, env, startup, flags, shell, *streams)
        # A child that gets nothing takes its turn too, or it would inherit another thread's line.
        with _lending(added) if added is not None and env is None else contextlib.nullcontext():
            return execute(self, args, executable, *rest)

    real.Popen._execute_child = execute_child  # type: ignore[attr-defined]


def _unlock_in_child() -> None:
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_unlock_in_child)
