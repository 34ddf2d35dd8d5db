"""Calls as the log records them."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypeVar

from ._engine import Error, Json, bytes_from_wire, text_from_wire

__tracebackhide__ = True

V = TypeVar("V")


@dataclass(frozen=True)
class Call:
    """One call to a stubbed command. Arguments are decoded as in `sys.argv`."""

    __module__ = "cmdshim"

    seq: int
    """Its place in the log, which all commands patched together share."""
    command: str
    args: tuple[str, ...]
    cwd: str | None
    """None if the folder had been deleted."""
    stdin: bytes | None
    """None unless the rule read it: see `read_stdin`."""
    env: Mapping[str, str]
    """The variables that `log_env` names. To ask for another is an error."""
    exit: int | None
    """None if the call has not ended, or ended by a signal."""
    captures: Mapping[str, Any]
    """The text of each `<name>` and the list of each `<name...>`. Only `then_answer` gets them."""
    inputs: Mapping[str, bytes] = field(default_factory=dict)
    """The files that the rule's `inputs` read. To ask for another is an error."""

    def __eq__(self, other: object) -> bool:
        if isinstance(other, (str, list, tuple)):  # `not in mock.calls` would always hold.
            raise TypeError(
                f"a Call never equals {other!r}: compare its args, or look for call(...) in "
                "call_args_list"
            )
        return vars(self) == vars(other) if isinstance(other, Call) else NotImplemented


class _First(str):
    """A call's first argument. A mock of `subprocess.run` has the whole command line in that place,
    so this refuses uses that would pass for the wrong reason, such as `"-f" not in args[0]`."""

    line: tuple[str, ...]

    def __contains__(self, part: object) -> bool:
        found = super().__contains__(part)  # type: ignore[operator]
        return self._refuse() if not found and part in self.line else found

    def __eq__(self, other: object) -> bool:
        return self._refuse() if isinstance(other, list) and other else super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def _refuse(self) -> NoReturn:
        raise TypeError(self._advice())

    def _advice(self) -> str:
        return (
            f"args[0] is only {self!r}, not the command line: args is {self.line[1:]!r}. "
            "Use args, or str(args[0]) for the text of that one argument"
        )

    def __iter__(self) -> Iterator[str]:
        # Only a warning: a test may really want the characters.
        warnings.warn(self._advice(), stacklevel=2)
        return super().__iter__()

    __hash__ = str.__hash__

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return str, (str(self),)


def guarded(command: str, args: Sequence[str]) -> Sequence[str]:
    """The arguments, for code that may have been written for a mock of `subprocess`."""
    if not args:
        return args
    first = _First(args[0])
    first.line = (command, *args)
    return (first, *args[1:])


class _Logged(Mapping[str, V]):
    """The part of something that was logged. It does not claim that the rest was absent."""

    def __init__(self, values: Mapping[str, V | None], kind: str, remedy: str) -> None:
        self._names = set(values)
        self._values = {name: value for name, value in values.items() if value is not None}
        self._kind, self._remedy = kind, remedy

    def __getitem__(self, name: str) -> V:
        if name not in self._names:
            raise Error(f"the {self._kind} {name} is not logged; {self._remedy.format(name)}")
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        if not self._names:
            raise Error(f"no {self._kind} is logged; {self._remedy.format('NAME')}")
        return iter(self._values)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __eq__(self, other: object) -> bool:
        return self._values == other._values if isinstance(other, _Logged) else dict(self) == other

    def __repr__(self) -> str:
        return repr(self._values) if self._names else "<not logged>"


def from_log(line: Json, captures: Json | None = None) -> Call:
    env = {k: None if v is None else text_from_wire(v) for k, v in line.get("env", {}).items()}
    inputs = {
        k: None if v is None else bytes_from_wire(v) for k, v in line.get("inputs", {}).items()
    }
    return Call(
        seq=line["seq"],
        command=line["command"],
        args=tuple(map(text_from_wire, line["args"])),
        cwd=text_from_wire(line["cwd"]) if line["cwd"] else None,
        stdin=bytes_from_wire(line["stdin"]) if "stdin" in line else None,
        env=_Logged(env, "variable", 'give the patch log_env=["{}"]'),
        exit=line["exit"],
        captures={name: _capture(value) for name, value in (captures or {}).items()},
        inputs=_Logged(inputs, "input", 'give the rule inputs={{"{}": ANY}}'),
    )


def _capture(value: Any) -> str | list[str]:
    return [*map(text_from_wire, value)] if isinstance(value, list) else text_from_wire(value)
