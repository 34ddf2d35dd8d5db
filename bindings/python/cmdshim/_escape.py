"""Reads a program that is about to start, for a patched command that would miss its shim."""

from __future__ import annotations

import enum
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from . import _engine, _scope, _system
from ._scope import Stub
from ._system import real

__tracebackhide__ = True

_LAUNCHERS = "env|exec|nice|nohup|setsid|stdbuf|sudo|time|timeout|xargs"
"""Programs that run the command in their arguments."""
_SHELLS = "sh|bash|dash|zsh|ksh|mksh"
_INTERPRETERS = rf"{_SHELLS}|python[\d.]*|perl|ruby|node|make"
_BUILTINS = frozenset(["cd", "echo", "false", "kill", "printf", "pwd", "test", "true"])
_COMMAND_START = r"(?:^|[;&|(`\n])\s*(?:(?:then|do|else|if|\w+=\S*)\s+)*"
_NEW_PATH = re.compile(r"""(?<![\w$])PATH=([^\s;&|]*)|\benv -i\b|\bcommand -p\b""")
_RUNS_A_FILE = r"(?:^|\s)\.*/|\.(?:sh|py)\b|\bmake\b"


class Evidence(enum.IntEnum):
    """What shows that a program runs a command."""

    POSSIBLE = enum.auto()
    """Nothing, but it is a script, and could."""
    NAMED = enum.auto()
    """Its source or its arguments have the command's name."""
    CERTAIN = enum.auto()


@dataclass
class Start:
    program: str
    args: Sequence[str]
    cwd: str
    env: Mapping[Any, Any] | None

    @classmethod
    def of(cls, program: Any, argv: Sequence[Any], cwd: Any, env: Any) -> Start | None:
        """None if the arguments are wrong, which the function that got them will say."""
        try:
            folder = "." if cwd is None else os.fsdecode(cwd)
            return cls(os.fsdecode(program), [*map(os.fsdecode, argv[1:])], folder, env)
        except TypeError:
            return None

    @property
    def name(self) -> str:
        return self.program.rpartition("/")[2]

    def find(self, program: str, stub: Stub) -> str | None:
        """The file that would run."""
        if "/" in program:
            return real.os.path.join(self.cwd, program)
        for folder in real.os.get_exec_path(self.env):
            path = real.os.path.join(self.cwd, folder, program)
            if path == stub.path or (real.os.path.isfile(path) and real.os.access(path, os.X_OK)):
                return path
        return None

    def reaches(self, program: str, stub: Stub) -> bool:
        found = self.find(program, stub)
        if found is None or found == stub.path:
            return found is not None
        found = real.os.path.realpath(found)
        return found == real.os.path.realpath(stub.path) or any(
            found == real.os.path.realpath(link) for scope in _scope.scopes for link in scope.links
        )

    def runs(self, stub: Stub) -> bool:
        """Whether it is the command, or has it on its command line."""
        if self.name == stub.command or ("/" in self.program and self.reaches(self.program, stub)):
            return True
        return _names(self.inline_code() or "", stub.command)

    def leaves_job(self) -> bool:
        """Whether its command line has a job in the background, and no `wait`."""
        code = self.inline_code() if re.fullmatch(_SHELLS, self.name) else None
        return bool(code and re.search(r"(?<![&|<>])&(?![&>])", code) and not _names(code, "wait"))

    def inline_code(self) -> str | None:
        """The command line that a shell or a launcher is given, or the code after `python -c`."""
        if re.fullmatch(_LAUNCHERS, self.name):
            return " ".join([self.name, *self.args])
        if re.fullmatch(_INTERPRETERS, self.name):
            for flag, code in zip(self.args, self.args[1:]):
                if re.fullmatch(r"-[a-z]*c", flag):
                    return code
        return None

    def indirect_program(self) -> str | None:
        """The file in `sh FILE`, or the program of `cmdshim.intercept`, which is never a stub."""
        if self.program == _engine._binary() and "--" in self.args[:-1]:
            program = self.args[self.args.index("--") + 1]
            return program if "/" in program else None
        if self.args and self.name != "make" and re.fullmatch(_INTERPRETERS, self.name):
            file = self.args[0] if "/" in self.args[0] else f"./{self.args[0]}"
            return file if real.os.path.isfile(real.os.path.join(self.cwd, file)) else None
        return None

    def with_path_set_by(self, code: str) -> Start:
        """As it is once a shell has run `code`, if that changes PATH in a way that can be read."""
        path = ":".join(real.os.get_exec_path(self.env))
        for change in _NEW_PATH.finditer(code):
            if re.match(r" +[^\s;&|][^;&|\n]*[;&|\n]", code[change.end() :]):
                continue  # It was for an earlier command alone.
            value = os.defpath if change[1] is None else re.sub("[\"']", "", change[1])
            path = path.join(re.split(r"\$PATH\b|\$\{PATH\}", value))
        return self if "$" in path else replace(self, env={"PATH": path})

    def evidence(self, stub: Stub) -> Evidence | None:
        """Whether this program, which is not the command, goes on to run it."""
        code = self.inline_code()
        if code is not None and _names(code, stub.command):
            return Evidence.NAMED
        if code is not None and not re.search(_RUNS_A_FILE, code):
            return None
        program = self.find(self.program, stub) or ""
        if code is not None:
            files = re.findall(r"[\w./+-]+", code)
        elif re.fullmatch(_INTERPRETERS, self.name):
            files = [self.name, *self.args]
        elif _system.read(program, 2) == b"#!":
            files = [real.os.path.abspath(program)]
        else:
            return None
        if "make" in files:
            files += ["GNUmakefile", "makefile", "Makefile"]
        if stub.command in self.args or any(_names(self._source(f), stub.command) for f in files):
            return Evidence.NAMED
        return Evidence.POSSIBLE

    def _source(self, file: str) -> str:
        """A script without its comment lines. Any other kind of file has none."""
        path = real.os.path.join(self.cwd, file)
        text = _system.read(path) if real.os.path.isfile(path) else b""
        return "" if b"\0" in text else re.sub(r"(?m)^[ \t]*#.*", "", os.fsdecode(text))


def escape(stub: Stub, start: Start) -> tuple[str, Evidence] | None:
    """How the command may miss its shim."""
    by_path = (
        "{}, which is not the stub; use mock.path or cmdshim.intercept, "
        "or cmdshim.allow_real if that is meant"
    )
    no_shims = f"with a PATH that does not lead to the stub of {stub.command}"
    if not stub.not_installed:
        no_shims += '; build it from os.environ["PATH"] after the patch begins'

    if start.name == stub.command:
        if start.reaches(start.program, stub):
            return None
        if "/" in start.program:
            return by_path.format(start.program), Evidence.CERTAIN
        return f"{start.program} {no_shims}", Evidence.CERTAIN
    file = start.indirect_program()
    if file and file.endswith(f"/{stub.command}") and not start.reaches(file, stub):
        return f"{file}, which is not the stub; use mock.path, or mock.link", Evidence.CERTAIN
    if start.program == _engine._binary():
        return None  # `cmdshim.intercept` needs no PATH.

    code, name = start.inline_code(), re.escape(stub.command)
    word = _word(stub.command)
    if code is not None and stub.command in code:
        lead = rf"{_COMMAND_START}(?:(?:{_LAUNCHERS}|{_SHELLS}|command|\w+=\S*|-\S+|\d+\w?)\s+)*"
        for path in re.findall(rf"""{lead}["']?([^\s;&|()`"'$=]*/{name})(?![^\s;&|)`"'])""", code):
            if not start.reaches(path, stub):
                return by_path.format(path), Evidence.CERTAIN
        is_shell = re.fullmatch(_SHELLS, start.name)
        if is_shell and stub.command in _BUILTINS and re.search(_COMMAND_START + word, code):
            built_in = f"whose own {stub.command} is built in and never reaches a stub"
            return f"{start.name}, {built_in}", Evidence.CERTAIN
        if is_shell or re.fullmatch(_LAUNCHERS, start.name):
            for use in re.finditer(lead + word, code):
                if not start.with_path_set_by(code[: use.end()]).reaches(stub.command, stub):
                    return f"{start.name} {no_shims}", Evidence.CERTAIN
    if start.reaches(stub.command, stub):
        return None
    if code is not None and _names(code, stub.command):
        return f"{start.name} {no_shims}", Evidence.CERTAIN
    evidence = start.evidence(stub)
    program = start.program if code is None else start.name
    return (f"{program} {no_shims}", evidence) if evidence else None


def _word(command: str) -> str:
    return rf"(?<![\w./-]){re.escape(command)}(?![\w./-])"


def _names(text: str, command: str) -> bool:
    return command in text and re.search(_word(command), text) is not None
