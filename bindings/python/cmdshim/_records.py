"""`call_args` and its lists: unittest.mock's own records, which compare as the assertions do."""

from __future__ import annotations

import contextlib
import copy
import functools
import weakref
from collections.abc import Callable, Iterable
from typing import Any, NoReturn
from unittest.mock import _Call, _CallList

from . import _audit
from ._call import guarded
from ._engine import Error, Json, text_from_wire, to_wire
from ._expected import Expected
from ._scope import Stub

__tracebackhide__ = True


def record(stub: Stub, line: Json, name: str | None = None) -> Any:
    """With a name, even an empty one, it is an item of `mock_calls`."""
    args = _Args(guarded(stub.command, [*map(text_from_wire, line["args"])]))
    keywords = _Keywords()
    args.source = keywords.source = (stub, line)
    if name is None:
        return _Call((args, keywords), two=True)
    return _Call((name, args, keywords))


def _matches(source: tuple[Stub, Json], expected: Expected) -> bool:
    stub, line = source
    if expected.objects and stub.ask("matches", call=line, query=expected.conditions):
        expected.resolve([line], by_meaning=stub.ask("has_profile"))
    return bool(stub.ask("matches", call=line, query=expected.conditions))


def _as_literal(arg: object) -> object:
    """The engine refuses a list that only its wildcards would match. But `==` claims no absence:
    `in` tries each call, and a later one may really have the argument `*`."""
    if (
        isinstance(arg, str)
        and not arg.startswith("-")
        and (arg == "..." or {"*", "<"} & {*str(arg)})
    ):
        return {"one_of": [to_wire(arg)], "label": ascii(arg)}
    return arg


class _Args(tuple[str, ...]):
    source: tuple[Stub, Json]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, str):
            raise TypeError(f"a call's arguments never equal {other!r}; look in call_args.args")
        if not isinstance(other, (tuple, list)):
            return NotImplemented
        if all(isinstance(arg, str) for arg in other) and tuple(other) == tuple(self):
            return True
        if self and len(other) == 1 and isinstance(other[0], str) and self._is_spelt_by(other[0]):
            raise TypeError(f"{other[0]!r} is several arguments; pass arguments one by one")
        return _matches(self.source, Expected([*map(_as_literal, other)], {}))

    def _is_spelt_by(self, text: str) -> bool:
        """Whether it reads as a command line or a pattern for calls like this one."""
        name = self.source[0].command
        if len(self) > 1 and text == " ".join(self):
            return True
        return " " not in str(self[0]) and text.startswith((f"{self[0]} ", f"{name} "))

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, (tuple(self),)


class _Keywords(dict[str, Any]):
    """Empty, but equal to any `cwd=`, `env=`, `stdin=` and `inputs=` that the call meets."""

    source: tuple[Stub, Json]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, dict):
            return NotImplemented
        return not other or _matches(self.source, Expected([...], other))

    def __ne__(self, other: object) -> bool:
        return not self == other

    def _refuse(self, name: object, *_: object) -> NoReturn:
        raise TypeError(
            f"a command never sees the keyword {name!r} of the function that ran it; "
            "mock.calls has each call's cwd, env and stdin"
        )

    __getitem__ = __contains__ = get = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ()


class LiveCalls(_CallList):
    """A list that takes in the calls made since it was last used, as a mock's list has them."""

    def __init__(self, news: Callable[[], Iterable[Any]], start: Iterable[Any] = ()) -> None:
        super().__init__(start)
        self.news = news
        self.history: History | None = None

    def update(self) -> None:
        list.extend(self, self.news())

    def __contains__(self, wanted: Any) -> bool:
        is_words = isinstance(wanted, (str, list, tuple)) and not isinstance(wanted, _Call)
        if is_words and wanted and all(isinstance(word, str) for word in wanted):
            raise TypeError(f"{wanted!r} is never in a list of calls; use call(...)")
        self.update()
        is_found = super().__contains__(wanted)
        if not is_found and isinstance(wanted, _Call) and len(wanted.args) > 1:
            self._refuse_wildcards(wanted)
        return is_found

    def count(self, wanted: Any) -> int:
        if (
            not (found := super().count(wanted))
            and isinstance(wanted, _Call)
            and len(wanted.args) > 1
        ):
            self._refuse_wildcards(wanted)
        return found

    def _refuse_wildcards(self, wanted: Any) -> None:
        """`call("delete", "...") not in calls` is a claim of absence, which the engine weighs."""
        if all(_as_literal(arg) is arg for arg in wanted.args):
            return
        for each in list.__iter__(self):
            is_same_mock = len(each) == 2 or each[0] == wanted[0]
            if is_same_mock and isinstance(each.args, _Args):
                _matches(each.args.source, Expected(wanted.args, {}))

    def __eq__(self, other: object) -> bool:
        if self._is_earlier_or_later(other):
            raise TypeError(
                "this list of calls is compared with itself, and calls were made between the two "
                "reads. It is live, as in unittest.mock; save list(mock.call_args_list) instead"
            )
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return self._is_earlier_or_later(other) or super().__ne__(other)

    def _is_earlier_or_later(self, other: object) -> bool:
        is_another = isinstance(other, LiveCalls) and other is not self
        return is_another and self.history is not None and self.history is vars(other)["history"]

    def __radd__(self, other: list[Any]) -> list[Any]:
        return [*other, *self]

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return _CallList, (list(self),)


def _updating(name: str) -> Callable[..., Any]:
    method = getattr(LiveCalls, name)

    @functools.wraps(method)
    def updating(*args: Any, **keywords: Any) -> Any:
        for each in args:
            if isinstance(each, LiveCalls):
                each.update()
        return method(*args, **keywords)

    return updating


for _name in "len iter reversed getitem eq ne add repr delitem".split():  # noqa: SIM905
    setattr(LiveCalls, f"__{_name}__", _updating(f"__{_name}__"))
for _name in "append", "clear", "copy", "count", "index", "pop", "remove":
    setattr(LiveCalls, _name, _updating(_name))


class Feed:
    """Gives each call of some stubs once, in the order that they were made."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Stub, str | None], int] = {}

    def add(self, stub: Stub, name: str | None, *, from_now: bool = False) -> None:
        lines = stub.ask("calls", partial=True) if from_now else []
        self._seen[stub, name] = lines[-1]["seq"] if lines else 0

    def __copy__(self) -> Feed:
        twin = Feed()
        twin._seen = dict(self._seen)
        return twin

    def __call__(self) -> list[Any]:
        _audit.catch_up()
        found = []
        for (stub, name), seen in self._seen.items():
            found += [(stub, name, line) for line in stub.ask("calls", after=seen)]
        found.sort(key=lambda each: (each[0].scope.sandbox.number, each[2]["seq"]))
        for stub, name, line in found:
            self._seen[stub, name] = line["seq"]
        return [record(stub, line, name) for stub, name, line in found]


class History:
    """A mock's list of calls. A read after new calls gives a new list, and the older ones stay
    live. So `before == mock.call_args_list` can tell that a call came between."""

    def __init__(self, stub: Stub, name: str | None) -> None:
        feed = Feed()
        feed.add(stub, name)
        self._lists: list[weakref.ref[LiveCalls]] = []
        self._begin(LiveCalls(feed))

    def latest(self) -> LiveCalls:
        self._latest.update()
        if list.__len__(self._latest) != self._length:
            self._begin(LiveCalls(copy.copy(self._latest.news), list.copy(self._latest)))
        return self._latest

    def end(self) -> None:
        """As in unittest.mock, a list that the test holds keeps what it has and grows no more."""
        for reference in self._lists:
            if (calls := reference()) is not None:
                with contextlib.suppress(Error):
                    calls.update()
                    calls.news = tuple

    def _begin(self, calls: LiveCalls) -> None:
        calls.history = self
        self._latest, self._length = calls, list.__len__(calls)
        self._lists.append(weakref.ref(calls))


class _Attached:
    """Stands for `mock_calls` or `method_calls` in a unittest.mock manager's own class."""

    def __init__(self, start: Iterable[Any]) -> None:
        self.stubs: list[tuple[Stub, str]] = []
        self.__set__(None, start)

    def __get__(self, manager: object, kind: object = None) -> LiveCalls:
        return self.calls

    def __set__(self, manager: object, start: Iterable[Any]) -> None:
        """`reset_mock` assigns an empty list."""
        self.feed = Feed()
        self.calls = LiveCalls(self.feed, start)
        for stub, name in self.stubs:
            self.feed.add(stub, name, from_now=True)


def attach(manager: Any, stub: Stub, name: str) -> None:
    """From now on a `unittest.mock.Mock` lists the stub's calls among those of its children."""
    own_class = type(manager)  # unittest.mock makes one for each mock.
    for attribute in "mock_calls", "method_calls":
        attached = vars(own_class).get(attribute)
        if not isinstance(attached, _Attached):
            attached = _Attached(getattr(manager, attribute))
            setattr(own_class, attribute, attached)
        attached.stubs.append((stub, name))
        attached.feed.add(stub, name, from_now=True)
