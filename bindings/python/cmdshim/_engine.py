"""Running the cmdshim binary, which does all matching, log reading and reporting."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterator
from pathlib import Path

# Bound now, so that a test which mocks `subprocess.Popen` or `run` does not catch our own calls.
from subprocess import PIPE, Popen
from typing import Any

__tracebackhide__ = True

Json = dict[str, Any]


class Error(Exception):
    """cmdshim was misused or could not do its work. A failed check is an `AssertionError`."""

    __module__ = "cmdshim"


def run(*args: str, stdin: bytes = b"", cwd: str | None = None) -> bytes:
    """Run a subcommand and return its output."""
    argv, env = [_binary(), *args], {**os.environ, "NO_COLOR": "1"}
    with Popen(argv, stdin=PIPE, stdout=PIPE, stderr=PIPE, cwd=cwd, env=env) as process:
        stdout, stderr = process.communicate(stdin)
    if process.returncode != 0:
        message = stderr.decode(errors="replace").strip().removeprefix("cmdshim: ")
        raise Error(message or f"cmdshim {args[0]} ended with status {process.returncode}")
    return stdout


@functools.cache
def _binary() -> str:
    """The binary that was installed with this module. One on PATH may be another version."""
    for candidate in _candidates():
        if candidate.is_file():
            return str(candidate.resolve())
    raise Error("the cmdshim binary was not installed with this module; reinstall it with pip")


def _candidates() -> Iterator[Path]:
    from importlib import metadata  # Slow to import, and pytest loads us in every run.

    site = Path(__file__).parent.parent
    yield site / "bin" / "cmdshim"  # `pip install --target` records a path that it does not use.
    # An editable install keeps its metadata away from the module.
    beside = list(metadata.distributions(name="cmdshim", path=[str(site)]))
    for distribution in beside or metadata.distributions(name="cmdshim"):
        for file in distribution.files or ():
            if file.name == "cmdshim":
                yield Path(file.locate())
