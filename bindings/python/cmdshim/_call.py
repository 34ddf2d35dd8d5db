"""Calls as the log records them, and calls as a test expects them."""

from __future__ import annotations

import base64
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from unittest.mock import ANY

from ._engine import Json

__tracebackhide__ = True


@dataclass(frozen=True)
class Call:
    """One call to a stubbed command. Arguments are decoded as in `sys.argv`."""

    seq: int
    """Its place in the log, which all commands patched together share."""
    command: str
    args: tuple[str, ...]
    cwd: str | None
    """None if the folder had been deleted."""
    stdin: bytes | None
    """None unless the rule read it: see `read_stdin`."""
    env: Mapping[str, str]
    """The variables that a fixture's `log_env` names."""
    exit: int | None
    """None if the call has not ended, or ended by a signal."""
    captures: Mapping[str, str]
    """What `<name>` matched in the pattern. Filled only for a `then_answer` function."""


def from_log(line: Json, captures: Json | None = None) -> Call:
    return Call(
        seq=line["seq"],
        command=line["command"],
        args=tuple(map(_text, line["args"])),
        cwd=_text(line["cwd"]) if line["cwd"] else None,
        stdin=_bytes(line["stdin"]) if "stdin" in line else None,
        env={
            name: _text(value) for name, value in line.get("env", {}).items() if value is not None
        },
        exit=line["exit"],
        captures={name: _text(value) for name, value in (captures or {}).items()},
    )


def _text(logged: str | Json) -> str:
    return os.fsdecode(_bytes(logged))


def _bytes(logged: str | Json) -> bytes:
    return logged.encode() if isinstance(logged, str) else base64.b64decode(logged["base64"])


def matcher(value: object) -> str | Json:
    """One expected value, as a fixture would spell it."""
    if value is ANY:
        return {"any": True}
    if not isinstance(value, (str, bytes, os.PathLike)):
        hint = "; pass arguments one by one" if isinstance(value, (list, tuple)) else ""
        raise TypeError(f"expected str, bytes, a path or ANY, not {value!r}{hint}")
    raw = os.fsencode(value)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(raw).decode()}


def pattern(args: Iterable[object]) -> list[str | Json]:
    """Expected arguments, in the array form of a fixture's `args`."""
    return [{"rest": True} if arg is ... else matcher(arg) for arg in args]


def pattern_of_call(expected: Any) -> list[str | Json]:
    """The pattern for `call(...)`, or for an item of a `call_args_list`."""
    if expected is ANY:
        return pattern([...])
    if isinstance(expected, tuple) and len(expected) in (2, 3):
        *name, args, kwargs = expected
        if isinstance(args, tuple) and not any(name) and not kwargs:
            return pattern(args)
    raise TypeError(f"expected call(...) with positional arguments only, not {expected!r}")
