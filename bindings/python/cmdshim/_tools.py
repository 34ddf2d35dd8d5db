"""Interception and sweeps, which run a program under the binary."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from subprocess import DEVNULL, PIPE
from typing import Any, Union

from . import _audit, _engine, _path, _scope
from ._call import Call, from_log
from ._engine import Error, text_from_wire, to_wire
from ._shims import Fixture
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
    cwd: Word | None = None,
    env: Mapping[str, str] | None = None,
    check: bool = True,
) -> list[SweepRun]:
    """Run `argv` once for each of its calls, with that call failing, as `cmdshim sweep` does.

    Raises `AssertionError` for the findings, unless `check` is false. The rules come from
    `fixtures` alone. Relative paths inside a dict start at `cwd`.
    """
    flags = [*_listed("--fault", faults), *_listed("--only", only)]
    flags += [f"--ignore={pattern}" for pattern in _words(ignore)]
    flags += [*["--copy"] * copy, *["--intercept"] * intercept]
    flags += [] if timeout is None else [f"--timeout={round(timeout * 1000)}ms"]
    flags += [] if before is None else [f"--before={before}"]
    dicts = [dict(fixture) for fixture in fixtures if isinstance(fixture, Mapping)]
    if len(dicts) > 1:
        raise TypeError("a sweep takes any number of fixture files, but only one dict")
    for fixture in fixtures:
        flags += ["-f", "-" if isinstance(fixture, Mapping) else real.os.path.abspath(fixture)]

    command = [_engine._binary(), "sweep", "--json", *flags, "--", *_words(argv)]
    streams: dict[str, Any] = {"stdin": PIPE if dicts else DEVNULL, "stdout": PIPE, "stderr": PIPE}
    with _audit.paused(), real.Popen(command, cwd=cwd, env=env, **streams) as process:
        stdout, stderr = process.communicate(json.dumps(dicts[0]).encode() if dicts else None)
    message = stderr.decode(errors="replace")
    if process.returncode not in (0, 1):
        raise Error(message.strip().removeprefix("cmdshim: ") or "the sweep was killed")
    sys.stderr.write(message)

    runs = [_run(json.loads(line)) for line in stdout.splitlines()]
    if check and process.returncode:
        raise AssertionError("\n\n".join(run.report.rstrip() for run in runs if run.finding))
    return runs


def _run(line: _engine.Json) -> SweepRun:
    plain = ("seq", "command", "fault", "verdict", "exit", "finding", "report")
    return SweepRun(
        args=tuple(map(text_from_wire, line["args"])),
        after=[from_log(call) for call in line["after"]],
        **{name: line[name] for name in plain},
    )


def _words(words: Iterable[Word]) -> list[str]:
    if isinstance(words, (str, os.PathLike)):
        raise TypeError(f"expected a list, like [{os.fspath(words)!r}], not {words!r}")
    return [os.fspath(word) for word in words]


def _listed(flag: str, words: Iterable[Word] | None) -> list[str]:
    return [] if words is None else [f"{flag}={','.join(_words(words))}"]
