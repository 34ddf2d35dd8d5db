"""Python values as the responses of a fixture."""

from __future__ import annotations

import base64
import enum
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from signal import Signals
from subprocess import CalledProcessError
from typing import Any, Protocol, Union

from ._engine import Json
from ._expected import is_default
from ._system import real

__tracebackhide__ = True


class _Passthrough(enum.Enum):
    PASSTHROUGH = enum.auto()

    def __repr__(self) -> str:
        return "cmdshim.PASSTHROUGH"


PASSTHROUGH = _Passthrough.PASSTHROUGH
"""As an answer: run the real command."""

_FILE_KEYS = {"stdout": "stdout_file", "stderr": "stderr_file"}

Output = Union[str, bytes, "os.PathLike[str]"]
Stdout = Union[Output, dict[Any, Any], list[Any]]


@dataclass(frozen=True, init=False)
class Result:
    """An answer in full. `returncode` is another name for `exit`."""

    __module__ = "cmdshim"

    stdout: Stdout
    """A dict or list is printed as JSON, and a path as the file's contents."""
    stderr: Output
    exit: int
    """0 to 255, or -N to die of signal N, as in `subprocess`."""
    delay: float
    """Seconds to wait before answering."""
    files: Mapping[Any, Any] | None
    """Files to create: each path with its text, its bytes, a `Path` to copy, or as in a fixture."""
    filter: str | None
    """A shell script that gets `stdout` on its stdin, and answers in its place."""
    forward: str | None
    """The name of a `<name...>` capture, to run as a command."""
    hang: bool
    """After the output, stay up until killed, or until the last patch ends."""
    stream: Sequence[Stdout | Result] | None
    """Outputs in order, in place of `stdout` and `stderr`. A `Result` gives one a `delay`."""
    set: Mapping[str, Any] | None
    """State to set; None unsets."""
    template: bool
    """Render the text and the paths with MiniJinja."""
    placeholders: bool
    """Fill in `<$HOME>` and the like."""
    run: str | None
    """A shell script that answers."""
    passthrough: bool
    """Run the real command, after the delay and the files."""

    def __init__(
        self,
        stdout: Stdout = "",
        stderr: Output = "",
        exit: int = 0,
        delay: float = 0,
        *,
        returncode: int | None = None,
        files: Mapping[Any, Any] | None = None,
        filter: str | None = None,
        forward: str | None = None,
        hang: bool = False,
        stream: Sequence[Stdout | Result] | None = None,
        set: Mapping[str, Any] | None = None,
        template: bool = False,
        placeholders: bool = False,
        run: str | None = None,
        passthrough: bool = False,
    ) -> None:
        if returncode is not None and exit not in (0, returncode):
            raise TypeError("give exit or returncode, not both")
        exit = exit if returncode is None else returncode
        vars(self).update(stdout=stdout, stderr=stderr, exit=exit, delay=delay)
        vars(self).update(files=files, filter=filter, forward=forward, run=run)
        vars(self).update(hang=hang, stream=stream, set=set, passthrough=passthrough)
        vars(self).update(template=template, placeholders=placeholders)

    @property
    def returncode(self) -> int:
        return self.exit


class _Process(Protocol):
    """Such as a `CompletedProcess` or a `CalledProcessError`."""

    @property
    def returncode(self) -> int: ...


Answer = Union[Stdout, Result, _Process, _Passthrough, type[CalledProcessError], None]


def response(value: object) -> Json:
    """What a fixture would say to answer with `value`."""
    if value is PASSTHROUGH:
        return {"passthrough": True}
    return _fields(_result(value), is_rendered=False)


def _fields(result: Result, *, is_rendered: bool) -> Json:
    is_rendered = is_rendered or result.template or result.placeholders
    fields = _output("stdout", result.stdout, is_rendered)
    fields |= _output("stderr", result.stderr, is_rendered)
    if not isinstance(result.exit, int) or result.exit > 255:
        raise ValueError(f"exit must be 0 to 255, or minus a signal's number, not {result.exit!r}")
    if result.exit < 0:
        fields["signal"] = Signals(-result.exit).name.removeprefix("SIG")
    elif result.exit:
        fields["exit"] = int(result.exit)
    if result.delay < 0:
        raise ValueError(f"delay must be 0 or more seconds, not {result.delay!r}")
    if result.delay:
        fields["delay"] = f"{round(result.delay * 1000)}ms"
    if result.files:
        fields["files"] = {os.fspath(path): _file(body) for path, body in result.files.items()}
    if result.stream is not None:
        if isinstance(result.stream, (str, bytes, dict)):
            raise TypeError(f"stream needs a list of outputs, not {result.stream!r}")
        fields["stream"] = [_fields(_result(x), is_rendered=is_rendered) for x in result.stream]
    if result.set:
        fields["set"] = dict(result.set)
    for key in "filter", "forward", "run", "hang", "passthrough", "template", "placeholders":
        if getattr(result, key) not in (None, False):
            fields[key] = getattr(result, key)
    return fields


def _result(value: object) -> Result:
    if value is None:
        return Result()
    if isinstance(value, Result):
        return value
    if isinstance(value, (str, bytes, dict, list)):
        return Result(value)
    if value is CalledProcessError:
        return Result(exit=1)
    if is_mock(value):
        return _of_mock(value)
    if isinstance(value, os.PathLike):
        return Result(value)
    has_output = hasattr(value, "stdout") and not is_exception(value)
    if not isinstance(value, type) and (hasattr(value, "returncode") or has_output):
        stdout, stderr = (getattr(value, name, None) or "" for name in ("stdout", "stderr"))
        return Result(stdout, stderr, getattr(value, "returncode", 0))
    hint = f"; for an exit status use Result(exit={value})" if type(value) is int else ""
    if is_exception(value):
        hint = "; an exception goes in side_effect"
    raise TypeError(
        f"a command cannot answer with {value!r}: give str, bytes, dict, list, Path or Result{hint}"
    )


def is_exception(value: object) -> bool:
    return issubclass(value if isinstance(value, type) else type(value), BaseException)


def is_mock(value: object) -> bool:
    """Of unittest.mock, or of its backport."""
    return hasattr(value, "_mock_children")


def _of_mock(mock: Any) -> Result:
    """For `MagicMock(returncode=1, stdout="text")`, which has any attribute that is asked for."""
    used = [name for name in mock._mock_children if name == "__enter__" or name[:2] != "__"]
    used += [] if is_default(mock._mock_return_value) else ["return_value"]
    used += [] if mock.side_effect is None else ["side_effect"]
    if used:
        raise TypeError(
            f"a command cannot answer with a mock's {used[0]}; give Result(stdout, stderr, exit)"
        )
    given = vars(mock)
    status = given.get("returncode", given.get("exit", 0))
    return Result(given.get("stdout") or "", given.get("stderr") or "", status)


def _output(stream: str, body: object, is_rendered: bool) -> Json:
    if stream == "stdout" and isinstance(body, (dict, list)):
        # A copy, so that a value that is not JSON is refused where the test supplied it.
        return {"json": json.loads(json.dumps(body, allow_nan=False))}
    if isinstance(body, os.PathLike):
        return {_FILE_KEYS[stream]: real.os.path.abspath(body)}
    if isinstance(body, (io.BytesIO, io.StringIO)):  # As a mock of `Popen` has.
        body = body.getvalue()
    if isinstance(body, str) and body and is_rendered:  # Base64 never is.
        return {stream: body}
    if isinstance(body, str):
        body = body.encode(errors="surrogateescape")
    if not isinstance(body, bytes):
        raise TypeError(f"{stream} must be str, bytes or a Path, not {body!r}")
    return {f"{stream}_base64": base64.b64encode(body).decode()} if body else {}


def _file(body: object) -> object:
    if isinstance(body, os.PathLike):
        return {"tree" if real.os.path.isdir(body) else "file": real.os.path.abspath(body)}
    if isinstance(body, bytes):
        return {"base64": base64.b64encode(body).decode()}
    if not isinstance(body, (str, dict)):
        raise TypeError(f"a file's contents must be str, bytes, a Path or a dict, not {body!r}")
    return body
