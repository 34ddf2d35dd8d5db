"""Interception and sweeps, which run a program under the binary."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from subprocess import PIPE
from typing import Any, Literal, Union

from . import _audit, _engine, _path, _scope
from ._call import Call, Frame, frames, from_log
from ._engine import Error, Json, text_from_wire, to_wire
from ._shims import Fixture, source
from ._system import real

__tracebackhide__ = True
__unittest = True

Word = Union[str, "os.PathLike[str]"]


def intercept(
    argv: Sequence[Word], *, only: Iterable[Word] | None = None, trace: bool = False
) -> list[str]:
    """A command line for `subprocess` that runs `argv`, and lets no call miss the active stubs.

    They answer even when a command is run by its absolute path, or with another PATH. With `only`,
    no other program may run but those listed. With `trace`, the real programs that ran are listed
    on stderr. It needs Linux.
    """
    if not _scope.scopes:
        raise Error("intercept needs a patch or a Shims that has begun")
    scope = _scope.scopes[0]
    if not scope.sandbox.is_isolated:
        scope.ask("isolate", path=to_wire(_path.outer()))  # `exec` takes PATH from the sandbox.
    flags = [*_listed("--only", only), *["--trace"] * trace]
    return [_engine._binary(), "exec", "--dir", scope.sandbox.folder, *flags, "--", *_words(argv)]


@dataclass(frozen=True)
class SweepRun:
    """One run of a sweep, in which one call failed."""

    __module__ = "cmdshim"

    seq: int
    command: str
    args: tuple[str, ...]
    fault: str
    verdict: str
    exit: int | None
    """The program's status."""
    after: list[Call]
    """The calls that followed the one that failed."""
    finding: bool
    """Whether this run fails the sweep."""
    report: str
    at: list[Frame] = field(default_factory=list)
    """Where the call was made, the innermost first. Empty if that is not known."""
    handled: bool = False
    """Whether the script tests the call's own status."""
    cause: str | None = None
    """Why the status was lost, such as `"pipeline"`."""
    first: Call | None = None
    """With `depth=2`, the call that was made to fail before this one."""


class SweepRuns(list[SweepRun]):
    __module__ = "cmdshim"

    report: str
    """The whole sweep's, in the `format` that was asked for."""


def sweep(
    argv: Sequence[Word],
    *fixtures: Fixture,
    faults: Iterable[str] | None = None,
    ignore: Iterable[str] = (),
    timeout: float | None = None,
    before: str | None = None,
    copy: bool = False,
    intercept: bool = False,
    only: Iterable[Word] | None = None,
    call: int | str | None = None,
    pedantic: bool = False,
    baseline: Word | None = None,
    depth: Literal[1, 2] = 1,
    exit: int = 0,
    format: Literal["text", "json", "github", "sarif", "junit"] = "text",
    confine: bool = False,
    writable: Iterable[Word] = (),
    cwd: Word | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
    **flags: object,
) -> SweepRuns:
    """Run `argv` once for each of its calls, with that call failing, as `cmdshim sweep` does.

    Raises `AssertionError` for the findings, unless `check` is false. The rules come from
    `fixtures` alone. Relative paths inside a dict start at `cwd`. Any other keyword is a flag of
    the command: True gives it bare, and a list repeats it.
    """
    flags |= {"ignore": _words(ignore), "before": before, "copy": copy, "intercept": intercept}
    flags |= {"call": call, "pedantic": pedantic, "depth": depth, "exit": exit, "format": format}
    flags |= {"confine": confine, "writable": _words(writable)}
    flags |= {} if baseline is None else {"baseline": real.os.path.abspath(baseline)}
    flags |= {} if faults is None else {"fault": ",".join(_words(faults))}
    flags |= {} if only is None else {"only": _words(only)}
    flags |= {} if timeout is None else {"timeout": f"{round(timeout * 1000)}ms"}
    params = {
        "command": [*map(to_wire, _words(argv))],
        "fixtures": [
            source(each if isinstance(each, Mapping) else real.os.path.abspath(each))
            for each in fixtures
        ],
        "options": {name: _flag_value(value) for name, value in flags.items()},
    }
    if env is not None and "CMDSHIM_UPDATE" in os.environ:
        env = {"CMDSHIM_UPDATE": os.environ["CMDSHIM_UPDATE"], **env}
    result = _ask_new_engine("sweep", params, cwd, env)
    if check and not result["passed"]:
        raise AssertionError(result["report"].rstrip())
    runs = SweepRuns(map(_run, result["runs"]))
    runs.report = result["report"]
    return runs


def _flag_value(value: object) -> object:
    if isinstance(value, (list, tuple)):
        return [*map(_flag_value, value)]
    return to_wire(value) if isinstance(value, (str, bytes, os.PathLike)) else value


def _ask_new_engine(
    method: str, params: Json, cwd: Word | None, env: Mapping[str, str] | None
) -> Any:
    """Unlike the usual one, it has this folder and environment, and Ctrl-C reaches it."""
    request = json.dumps({"id": 1, "method": method, "params": params}).encode() + b"\n"
    streams: dict[str, Any] = {"stdin": PIPE, "stdout": PIPE, "stderr": PIPE}
    command = [_engine._binary(), "bridge"]
    with _audit.paused(), real.Popen(command, cwd=cwd, env=env, **streams) as process:
        stdout, stderr = process.communicate(request)
    message = stderr.decode(errors="replace")
    reply = json.loads(stdout) if stdout.endswith(b"\n") else {"error": f"the {method} was killed"}
    if "error" in reply:
        raise Error(message + reply["error"])
    sys.stderr.write(message)
    return reply["result"]


def _run(line: Json) -> SweepRun:
    given: Json = {each.name: line.get(each.name) for each in fields(SweepRun)}
    given["args"] = tuple(map(text_from_wire, line["args"]))
    given["after"] = [from_log(call) for call in line["after"]]
    given["at"] = frames(line)
    given["first"] = given["first"] and from_log(line["first"])
    return SweepRun(**given)


def _words(words: Iterable[Word]) -> list[str]:
    if isinstance(words, (str, os.PathLike)):
        raise TypeError(f"expected a list, like [{os.fspath(words)!r}], not {words!r}")
    return [os.fspath(word) for word in words]


def _listed(flag: str, words: Iterable[Word] | None) -> list[str]:
    return [] if words is None else [f"{flag}={','.join(_words(words))}"]
