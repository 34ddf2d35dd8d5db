"""The half of a mock that looks back at its calls."""

from __future__ import annotations

import unittest.mock
from collections.abc import Iterable
from typing import Any

from ._call import Call, pattern, pattern_of_call
from ._layer import Layer

# Leave our frames out of pytest's and unittest's tracebacks.
__tracebackhide__ = True
__unittest = True


class Spy:
    """In assertions each argument is a str, bytes, a path, `ANY`, or `...` for any number."""

    __slots__ = ("__weakref__", "_layer")

    _layer: Layer

    @property
    def calls(self) -> list[Call]:
        """Every call in full, oldest first."""
        return self._layer.sandbox.calls(self._layer.view())

    @property
    def called(self) -> bool:
        return bool(self.calls)

    @property
    def call_count(self) -> int:
        return len(self.calls)

    @property
    def call_args(self) -> Any:
        """The last call, as a `unittest.mock.call`, or None."""
        return _replay(self.calls[-1:]).call_args

    @property
    def call_args_list(self) -> list[Any]:
        """Every call, as a `unittest.mock.call`."""
        return _replay(self.calls).call_args_list

    @property
    def mock_calls(self) -> list[Any]:
        return _replay(self.calls).mock_calls

    def assert_called(self) -> None:
        self._check(count={"args": "...", "min": 1, "max": None})

    def assert_called_once(self) -> None:
        self._check(count={"args": "...", "min": 1, "max": 1})

    def assert_not_called(self) -> None:
        self._check(count={"args": "...", "min": 0, "max": 0})

    def assert_any_call(self, *args: object) -> None:
        self._check(count={"args": pattern(args), "min": 1, "max": None})

    def assert_called_with(self, *args: object) -> None:
        """The last call had these arguments."""
        self._check(last=pattern(args))

    def assert_called_once_with(self, *args: object) -> None:
        """There was one call in all, and it had these arguments."""
        self.assert_called_with(*args)
        self.assert_called_once()

    def assert_has_calls(self, calls: Iterable[Any], any_order: bool = False) -> None:
        """These calls came one straight after another or, with `any_order`, each came."""
        patterns = [pattern_of_call(each) for each in calls]
        if any_order:
            self._check(each=patterns)
        else:
            self._check(consecutive=patterns)

    def _check(self, **claim: object) -> None:
        report = self._layer.sandbox.ask("check", view=self._layer.view(), claim=claim)
        if report is not None:
            raise AssertionError(report)


def _replay(calls: list[Call]) -> unittest.mock.Mock:
    """A real mock that saw these calls, whose records compare and unpack as users expect."""
    mock = unittest.mock.Mock(return_value=None)
    for call in calls:
        mock(*call.args)
    return mock
