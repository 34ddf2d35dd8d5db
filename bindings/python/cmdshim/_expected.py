"""Calls as a test expects them, written as a fixture's conditions."""

from __future__ import annotations

import os
import re
import sys
import unittest.mock
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ._engine import Json, bytes_from_wire, text_from_wire, to_wire
from ._system import real

__tracebackhide__ = True

_KEYWORDS = ("cwd", "env", "stdin", "inputs")

Values = Callable[[Json], Iterable[Any]]
"""The values of a logged call that one matcher may be about."""


def is_any(value: object) -> bool:
    return value is unittest.mock.ANY or value is getattr(sys.modules.get("mock"), "ANY", is_any)


def is_default(value: object) -> bool:
    backport = getattr(sys.modules.get("mock"), "DEFAULT", is_default)
    return value is unittest.mock.DEFAULT or value is backport


class Expected:
    """The engine cannot ask an object with `__eq__`. So `resolve` asks it about the logged values,
    and the engine gets the list of those that it accepts. Until then it stands for any value."""

    def __init__(self, args: str | Sequence[object], keywords: Mapping[str, Any]) -> None:
        self.objects: list[tuple[object, Json, Values]] = []
        self._is_by_meaning = False
        self.conditions: Json = {"args": args if isinstance(args, str) else self._pattern(args)}
        for name, value in keywords.items():
            if name not in _KEYWORDS:
                raise TypeError(
                    f"{name}= is not known of a command's call: give positional arguments only, "
                    "or cwd=, env=, stdin= or inputs="
                )
            if value is None or (isinstance(value, Mapping) and not value):
                raise TypeError(f"{name}={value!r} would match every call; leave it out")
            if not is_any(value) or name == "stdin":
                self.conditions[name] = self._condition(name, value)

    @classmethod
    def of_call(cls, expected: Any) -> Expected:
        """For `call(...)`, or an item of a `call_args_list`."""
        if is_any(expected):
            return cls([...], {})
        if isinstance(expected, tuple) and len(expected) in (2, 3):
            *name, args, keywords = expected
            if isinstance(args, tuple) and not any(name) and isinstance(keywords, dict):
                return cls(args, keywords)
        raise TypeError(f"expected call(...) with the command's arguments, not {expected!r}")

    def resolve(self, lines: Sequence[Json], *, by_meaning: bool) -> None:
        self._is_by_meaning = by_meaning
        for matcher, slot, values in self.objects:
            seen = {bytes_from_wire(v): v for line in lines for v in values(line) if v is not None}
            accepted = [wire for raw, wire in seen.items() if _accepts(matcher, raw)]
            slot.clear()
            slot.update(one_of=accepted, label=_label(matcher))

    def _condition(self, name: str, value: Any) -> object:
        if name == "cwd" and isinstance(value, (str, bytes, os.PathLike)):
            return to_wire(real.os.path.realpath(value))
        if name in ("cwd", "stdin"):
            return self._matcher(value, lambda line: [line.get(name)])
        if not isinstance(value, Mapping):
            raise TypeError(f"{name}= needs a dict of names and values, not {value!r}")

        def entry(key: str) -> Values:
            return lambda line: [line.get(name, {}).get(key)]

        return {k: None if v is None else self._matcher(v, entry(k)) for k, v in value.items()}

    def _pattern(self, args: Sequence[object]) -> list[str | Json]:
        rests = [index for index, arg in enumerate(args) if arg is ...]

        def place(index: int) -> Values:
            def values(line: Json) -> Iterable[Any]:
                if self._is_by_meaning:
                    return _with_flag_values(line["args"])
                if not rests or index < rests[0]:
                    return list(line["args"][index : index + 1])
                return list(
                    line["args"][index - len(args) :][:1] if index > rests[-1] else line["args"]
                )

            return values

        return [
            {"rest": True} if arg is ... else self._matcher(arg, place(index))
            for index, arg in enumerate(args)
        ]

    def _matcher(self, value: object, values: Values) -> str | Json:
        if isinstance(value, (str, bytes, os.PathLike)):
            return to_wire(value)
        if is_any(value):
            return {"any": True}
        if type(value) is dict:
            return value  # A fixture's matcher, such as {"contains": "text"}.
        has_own_eq = type(value).__eq__ is not object.__eq__
        if not has_own_eq or type(value).__module__ == "builtins":
            raise _not_a_matcher(value)
        slot: Json = {"any": True}
        self.objects.append((value, slot, values))
        return slot


def _with_flag_values(args: Iterable[str | Json]) -> Iterator[str | Json]:
    """A profile reads `prod` in `--namespace=prod` and in `-nprod` too."""
    for arg in map(text_from_wire, args):
        yield to_wire(arg)
        if arg.startswith("-") and "=" in arg:
            yield to_wire(arg.partition("=")[2])
        if arg.startswith("-") and not arg.startswith("--"):
            yield from (to_wire(arg[start:]) for start in range(2, min(len(arg), 16)))


def _accepts(matcher: Any, raw: bytes) -> bool:
    if isinstance(matcher, re.Pattern):
        is_text = isinstance(matcher.pattern, str)
        return matcher.fullmatch(os.fsdecode(raw) if is_text else raw) is not None
    try:
        answer = matcher.__eq__(os.fsdecode(raw))
    except TypeError:  # It may want bytes, as for stdin.
        answer = NotImplemented
    if answer is NotImplemented:
        answer = matcher.__eq__(raw)
    if answer is NotImplemented:
        raise _not_a_matcher(matcher)
    return bool(answer)


def _label(matcher: object) -> str:
    has_repr = type(matcher).__repr__ is not object.__repr__
    label = repr(matcher) if has_repr else f"<{type(matcher).__name__}>"
    return label.encode(errors="backslashreplace").decode()


def _not_a_matcher(value: object) -> TypeError:
    hint = "; pass arguments one by one" if isinstance(value, (list, tuple)) else ""
    return TypeError(f"expected str, bytes, a path, ANY or a matcher of text, not {value!r}{hint}")
