"""Python values as the responses of a fixture."""

from __future__ import annotations

import base64
import enum
import json
from dataclasses import dataclass
from signal import Signals
from subprocess import CalledProcessError, CompletedProcess
from typing import Any

from ._engine import Json

__tracebackhide__ = True


class _Passthrough(enum.Enum):
    PASSTHROUGH = enum.auto()

    def __repr__(self) -> str:
        return "cmdshim.PASSTHROUGH"


PASSTHROUGH = _Passthrough.PASSTHROUGH
"""As an answer: run the real command."""


@dataclass(frozen=True)
class Result:
    """An answer in full."""

    stdout: str | bytes | dict[Any, Any] | list[Any] = ""
    """A dict or list is printed as JSON."""
    stderr: str | bytes = ""
    exit: int = 0
    """0 to 255, or -N to die of signal N, as in `subprocess`."""
    delay: float = 0
    """Seconds to wait before answering."""


def response(value: object) -> Json:
    """What a fixture would say to answer with `value`."""
    if value is PASSTHROUGH:
        return {"passthrough": True}
    result = _result(value)
    fields = {**_output("stdout", result.stdout), **_output("stderr", result.stderr)}
    if not isinstance(result.exit, int) or result.exit > 255:
        raise ValueError(f"exit must be 0 to 255, or minus a signal's number, not {result.exit!r}")
    if result.exit < 0:
        fields["signal"] = Signals(-result.exit).name.removeprefix("SIG")
    else:
        fields["exit"] = int(result.exit)
    if result.delay < 0:
        raise ValueError(f"delay must be 0 or more seconds, not {result.delay!r}")
    if result.delay:
        fields["delay"] = f"{round(result.delay * 1000)}ms"
    return fields


def _result(value: object) -> Result:
    if value is None:
        return Result()
    if isinstance(value, Result):
        return value
    if isinstance(value, (str, bytes, dict, list)):
        return Result(value)
    if isinstance(value, (CalledProcessError, CompletedProcess)):
        return Result(value.stdout or "", value.stderr or "", value.returncode)
    if value is CalledProcessError:
        return Result(exit=1)
    hint = f"; for an exit status use Result(exit={value})" if type(value) is int else ""
    raise TypeError(
        f"a command cannot answer with {value!r}: give str, bytes, dict, list or Result{hint}"
    )


def _output(stream: str, body: object) -> Json:
    if stream == "stdout" and isinstance(body, (dict, list)):
        # A copy, so that a value that is not JSON is refused where the test supplied it.
        return {"json": json.loads(json.dumps(body, allow_nan=False))}
    if isinstance(body, str):
        body = body.encode(errors="surrogateescape")
    if not isinstance(body, bytes):
        raise TypeError(f"{stream} must be str or bytes, not {body!r}")
    return {f"{stream}_base64": base64.b64encode(body).decode()} if body else {}
