"""Calls as the log records them."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn, TypedDict, TypeVar

from ._engine import Error, Json, bytes_from_wire, text_from_wire

__tracebackhide__ = True

V = TypeVar("V")


class Frame(TypedDict):
    """A line that was running when a call was made."""

    file: str
    """Relative to the working folder at the first patch's start, if it lies below that."""
    line: int
    function: str | None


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
    at: list[Frame] = field(default_factory=list, compare=False, repr=False)
    """Where it was made, the innermost first. Empty if that is not known."""

    def __eq__(self, other: object) -> bool:
        if isinstance(other, (str, list, tuple)):  # `not in mock.calls` would always hold.
            raise TypeError(
                f"a Call never equals {other!r}: compare its args, or look for call(...) in "
                "call_args_list"
            )
        if not isinstance(other, Call):
            return NotImplemented
        return vars(self) | {"at": None} == vars(other) | {"at": None}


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


class _Logged(dict[str, V]):
    """The part of something that was logged. It does not claim that the rest was absent."""

    _values: Mapping[str, V | None]
    """None for one that was logged as absent."""
    _kind: str
    _remedy: str

    def __new__(cls, pairs: Iterable[tuple[str, V]] = ()) -> Any:
        """`dataclasses.asdict` copies a dict by calling its class, and is to give plain data."""
        return dict(pairs)

    def __getitem__(self, name: str) -> V:
        self._require(name)
        return super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        self._require(name)
        return super().__contains__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self._require(name)
        return super().get(name, default)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Logged):
            self._require_any()
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return super().__repr__() if self._values else "<not logged>"

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return _logged, (self._values, self._kind, self._remedy)

    def _require(self, name: object) -> None:
        if name not in self._values:
            raise Error(f"the {self._kind} {name} is not logged; {self._remedy.format(name)}")

    def _require_any(self) -> None:
        if not self._values:
            raise Error(f"no {self._kind} is logged; {self._remedy.format('NAME')}")


def _reading_all(name: str) -> Callable[..., Any]:
    def read(self: _Logged[Any]) -> Any:
        # To write a call out as data is to claim nothing.
        if sys._getframe(1).f_globals.get("__name__") not in ("dataclasses", "json.encoder"):
            self._require_any()
        return getattr(dict, name)(self)

    return read


for _name in "__iter__", "__len__", "items", "keys", "values":
    setattr(_Logged, _name, _reading_all(_name))


def _logged(values: Mapping[str, V | None], kind: str, remedy: str) -> Mapping[str, V]:
    logged: _Logged[V] = dict.__new__(_Logged)
    logged.update((name, value) for name, value in values.items() if value is not None)
    logged._values, logged._kind, logged._remedy = values, kind, remedy
    return logged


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
        env=_logged(env, "variable", 'give the patch log_env=["{}"]'),
        exit=line["exit"],
        captures={name: _capture(value) for name, value in (captures or {}).items()},
        inputs=_logged(inputs, "input", 'give the rule inputs={{"{}": ANY}}'),
        at=frames(line),
    )


def frames(line: Json) -> list[Frame]:
    return [
        Frame(file=text_from_wire(each["file"]), line=each["line"], function=each["function"])
        for each in line.get("at") or ()
    ]


def _capture(value: Any) -> str | list[str]:
    return [*map(text_from_wire, value)] if isinstance(value, list) else text_from_wire(value)
