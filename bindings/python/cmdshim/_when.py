"""`mock.when(...)` and the answers that follow it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Union

from ._answers import Computed
from ._call import Call
from ._engine import Json
from ._result import Answer
from ._system import caller

if TYPE_CHECKING:
    from ._mock import Mock

__tracebackhide__ = True

Raisable = Union[BaseException, type[BaseException]]


class When:
    """A rule that waits for its answers. It goes in front of the mock's earlier rules.

    Answers can be chained. Each call takes the next, and the last is repeated.
    """

    __module__ = "cmdshim"
    __slots__ = ("_answers", "_head", "_mock", "_rule")

    def __init__(
        self, mock: Mock, head: Json, answers: tuple[object, ...] = (), rule: int | None = None
    ) -> None:
        self._mock, self._head, self._answers, self._rule = mock, head, answers, rule
        if rule is None:
            mock._stub.scope.unfinished[self] = caller()

    def then_return(self, first: Answer | Raisable = None, *later: Answer | Raisable) -> When:
        """Answer with each value in turn."""
        return self._then(first, *later)

    def then_answer(self, function: Callable[[Call], Any]) -> When:
        """Answer with what `function` returns for the whole `Call`, captures included."""
        if not callable(function):
            self._mock._stub.scope.unfinished.pop(self, None)
            raise TypeError(f"then_answer needs a function, not {function!r}; use then_return")
        return self._then(Computed(function))

    def _then(self, *more: object) -> When:
        self._mock._stub.scope.unfinished.pop(self, None)
        answers = self._answers + more
        rule = self._mock._add_rule(self._head, answers, replace=self._rule)
        return When(self._mock, self._head, answers, rule)
