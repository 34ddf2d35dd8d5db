import os
import subprocess
import sys
import textwrap
from pathlib import Path

PATIENCE = 60
"""Seconds after which something that should be instant has hung."""


def run(*argv, **options):
    return subprocess.run(argv, capture_output=True, timeout=PATIENCE, **options)


def out(*argv, **options):
    """The output of a command that succeeds."""
    return run(*argv, check=True, **options).stdout.decode()


def python(code, **options):
    return run(sys.executable, "-c", textwrap.dedent(code), text=True, **options)


def sandbox():
    """The folder of the sandbox in use."""
    return Path(os.get_exec_path()[0]).parent


def notes(error, capsys):
    """What cmdshim added to an exception. Before Python 3.11 it goes to stderr."""
    return "\n".join(getattr(error, "__notes__", [])) + capsys.readouterr().err


class EndsWith:
    def __init__(self, end):
        self.end = end

    def __eq__(self, other):
        return other.endswith(self.end)

    def __repr__(self):
        return f"EndsWith({self.end!r})"
