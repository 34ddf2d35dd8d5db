"""The half of a mock that looks back at its calls."""

from __future__ import annotations

import contextlib
import functools
import shlex
import sys
import unittest.mock
from collections.abc import Iterable, Sequence
from typing import Any

from . import _audit, _children, _records
from ._call import Call, from_log
from ._engine import Json
from ._expected import Expected
from ._records import History, LiveCalls
from ._scope import Stub

# Leave our frames out of pytest's and unittest's tracebacks.
__tracebackhide__ = True
__unittest = True

_ANY_CALL = {"args": "..."}


class Spy:
    """In assertions each argument is a str, bytes, a path, `ANY`, `...` for any number, a matcher
    of a fixture such as `{"contains": "x"}`, a compiled regex, or any object with `__eq__`. The
    keywords `cwd=`, `env=`, `stdin=` and `inputs=` take the same."""

    # unittest.mock's `attach_mock` sets the `_mock_` names, and `_mock_new_name` last.
    __slots__ = (
        "__weakref__",
        "_lists",
        "_manager",
        "_mock_name",
        "_mock_new_parent",
        "_mock_parent",
        "_stub",
    )

    _stub: Stub
    _lists: dict[str | None, History]
    _manager: Any

    @property
    def calls(self) -> list[Call]:
        """Every call so far in full, oldest first."""
        return [from_log(line) for line in self._lines()]

    @property
    def called(self) -> bool:
        return bool(self._stub.ask("calls", partial=True) or self._lines())

    @property
    def call_count(self) -> int:
        return len(self._lines())

    @property
    def call_args(self) -> Any:
        """The last call, as a `unittest.mock.call`, or None."""
        lines = self._lines()
        return _records.record(self._stub, lines[-1]) if lines else None

    @property
    def call_args_list(self) -> list[Any]:
        """Every call, as a `unittest.mock.call`. The list grows with later calls."""
        return self._list(None)

    @property
    def mock_calls(self) -> list[Any]:
        """The same, with the calls of attached mocks."""
        calls: list[Any] = self._manager.mock_calls if self._manager else self._list("")
        return calls

    def attach_mock(self, mock: Any, attribute: str) -> None:
        """List another mock's calls in `mock_calls` as `call.ATTRIBUTE(...)`, to check order."""
        if self._manager is None:
            self._manager = unittest.mock.NonCallableMock()
            self._manager.mock_calls.extend(self._list(""))
            _records.attach(self._manager, self._stub, "")
        self._manager.attach_mock(mock, attribute)

    def _attach_to_caller(self, _: None) -> None:
        # A manager tells only unittest.mock's own classes who it is. So look at its frame.
        caller = sys._getframe(1).f_locals
        manager, name = caller["self"], caller["attribute"]
        _records.attach(manager, self._stub, name)
        manager._mock_children[name] = _Child(self)

    _mock_new_name = property(fset=_attach_to_caller)

    def assert_called(self) -> None:
        self._check([_count(_ANY_CALL, 1)])

    def assert_called_once(self) -> None:
        self._check([_count(_ANY_CALL, 1, 1)])

    def assert_not_called(self, *args: object, **conditions: object) -> None:
        """There was no call, or none like this. One string alone counts as a pattern too."""
        expected = Expected(args or [...], conditions)
        claims = [_count(expected.conditions, 0, 0)]
        if len(args) == 1 and isinstance(args[0], str):
            with contextlib.suppress(ValueError):
                if args[0].encode() and shlex.split(args[0]):
                    claims.append(_count({**expected.conditions, "args": args[0]}, 0, 0))
        _audit.catch_up(to_the_end=True)
        check = functools.partial(self._check, claims, [expected], among_all=len(claims) > 1)
        check()
        _children.hold(self._stub, check)

    def assert_any_call(self, *args: object, **conditions: object) -> None:
        expected = Expected(args, conditions)
        self._check([_count(expected.conditions, 1)], [expected])

    def assert_called_with(self, *args: object, **conditions: object) -> None:
        """The last call had these arguments."""
        expected = Expected(args, conditions)
        self._check([{"last": expected.conditions}], [expected])

    def assert_called_once_with(self, *args: object, **conditions: object) -> None:
        """There was one call in all, and it had these arguments."""
        expected = Expected(args, conditions)
        self._check([{"last": expected.conditions}, _count(_ANY_CALL, 1, 1)], [expected])

    def assert_nth_call(self, n: int, /, *args: object, **conditions: object) -> None:
        """Call number `n`, counted from 1, had these arguments."""
        if type(n) is not int or n < 1:
            raise ValueError(f"calls are counted from 1, so n cannot be {n!r}")
        expected = Expected(args, conditions)
        self._check([{"nth": {"n": n, "query": expected.conditions}}], [expected])

    def assert_has_calls(self, calls: Iterable[Any], any_order: bool = False) -> None:
        """These calls came one straight after another or, with `any_order`, each came."""
        if self._manager:
            self._manager.assert_has_calls(list(calls), any_order)
            return
        expected = [Expected.of_call(each) for each in calls]
        queries = [each.conditions for each in expected]
        self._check([{"each" if any_order else "consecutive": queries}], expected)

    def _check(
        self, claims: list[Json], expected: Sequence[Expected] = (), *, among_all: bool = False
    ) -> None:
        _audit.catch_up()
        through = None
        if any(each.objects for each in expected):
            # A call that comes while the matchers are asked must not be judged without them.
            lines = self._stub.ask("calls", partial=True)
            through = lines[-1]["seq"] if lines else 0
            for each in (each for each in expected if each.objects):
                query = _ANY_CALL if among_all else {"args": each.conditions["args"]}
                lines = self._stub.ask("calls", query=query, partial=True)
                each.resolve(lines, by_meaning=self._stub.ask("has_profile"))
        report = self._stub.ask("check", claims=claims, through=through)
        if report is not None:
            raise AssertionError(report)

    def _lines(self) -> list[Json]:
        _audit.catch_up()
        return list(self._stub.ask("calls"))

    def _list(self, name: str | None) -> LiveCalls:
        if name not in self._lists:
            self._lists[name] = History(self._stub, name)
        return self._lists[name].latest()

    def _forget_calls(self, **answers: bool) -> None:
        _audit.catch_up()
        for history in self._lists.values():
            history.end()
        self._lists = {}
        self._stub.ask("clear")
        if self._manager:
            self._manager.reset_mock(**answers)


class _Child:
    """An attached mock, as its manager's `reset_mock` expects to find it."""

    def __init__(self, mock: Any) -> None:
        self._mock = mock
        # The manager's `assert_has_calls` looks for signatures among its children.
        self._mock_children: dict[str, object] = {}
        self._spec_signature = None

    def reset_mock(self, visited: list[int], **answers: bool) -> None:
        if id(self._mock) not in visited:
            visited.append(id(self._mock))
            self._mock.reset_mock(**answers)


def _count(query: Json, least: int, most: int | None = None) -> Json:
    return {"count": {"query": query, "min": least, "max": most}}
