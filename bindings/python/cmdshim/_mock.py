"""The half of a mock that answers calls."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any
from unittest.mock import DEFAULT

from . import _answers
from ._call import Call, matcher, pattern
from ._engine import Json
from ._layer import Layer, caller
from ._result import PASSTHROUGH, response
from ._spy import Spy

__tracebackhide__ = True


class Mock(Spy):
    """A patched command. `patch` and `Shims` make these.

    A call is answered by the first of: the latest `when` that matches, `side_effect`,
    `return_value`, the real command (with `wraps=True`). Failing all those it succeeds silently,
    unless the mock has `when` rules: then it fails the test.
    """

    # Slots make a misspelt `retrun_value = ...` an error.
    __slots__ = ("_read_stdin", "_return_value", "_side_effect", "_wraps")

    _read_stdin: bool
    _return_value: Any
    _side_effect: Any
    _wraps: bool

    def __init__(self) -> None:
        raise TypeError('a Mock comes from cmdshim.patch("NAME")')

    @classmethod
    def _over(cls, layer: Layer) -> Mock:
        mock = object.__new__(cls)
        mock._layer = layer
        mock._return_value, mock._side_effect = DEFAULT, None
        mock._wraps = mock._read_stdin = False
        return mock

    @classmethod
    def _start(
        cls,
        command: str,
        origin: str,
        *,
        return_value: Any = DEFAULT,
        side_effect: Any = None,
        wraps: bool = False,
        spec: bool | str = False,
        read_stdin: bool = False,
    ) -> Mock:
        if return_value is not DEFAULT:
            response(return_value)
        profile = {"use": command if spec is True else spec, "spec": True} if spec else None
        mock = cls._over(Layer(command, opaque=True))
        mock._wraps, mock._read_stdin = wraps, read_stdin
        mock._return_value, mock._side_effect = return_value, side_effect
        try:
            mock._layer.set_default(mock._default_rule(), origin, profile)
        except BaseException:
            mock._layer.close()
            raise
        return mock

    def __repr__(self) -> str:
        return f"<cmdshim.Mock {self._layer.command!r}>"

    @property
    def return_value(self) -> Any:
        """Text or bytes for stdout, a dict or list for JSON, or a `Result`. `DEFAULT` is unset."""
        return self._return_value

    @return_value.setter
    def return_value(self, value: Any) -> None:
        if value is not DEFAULT:
            response(value)  # Refuse a bad value now, even if a side_effect stands before it.
        self._return_value = value
        if self._side_effect is None:
            self._update()

    @property
    def side_effect(self) -> Any:
        """An iterable of answers, an exception, or a function of the arguments. None is unset."""
        return self._side_effect

    @side_effect.setter
    def side_effect(self, value: Any) -> None:
        before, self._side_effect = self._side_effect, value
        try:
            self._update()
        except BaseException:
            self._side_effect = before
            raise

    def when(
        self,
        args: str | Sequence[object] = "...",
        *,
        stdin: str | bytes | None = None,
        cwd: str | os.PathLike[str] | None = None,
        env: Mapping[str, str | None] | None = None,
    ) -> When:
        """Begin a rule for calls that match a pattern string, or a list of literal arguments."""
        conditions: Json = {"args": args if isinstance(args, str) else pattern(args)}
        if stdin is not None:
            conditions["stdin"] = matcher(stdin)
        if cwd is not None:
            conditions["cwd"] = matcher(os.path.realpath(cwd))
        if env is not None:
            conditions["env"] = {k: None if v is None else matcher(v) for k, v in env.items()}
        return When(self, conditions)

    def reset_mock(self, *, return_value: bool = False, side_effect: bool = False) -> None:
        """Forget the calls so far. One that went unanswered still fails the test."""
        self._layer.forget_calls()
        if return_value:
            self.return_value = DEFAULT
        if side_effect:
            self.side_effect = None

    def _update(self) -> None:
        if self._layer.is_active:
            self._layer.set_default(self._default_rule(), caller())

    def _default_rule(self) -> Json | None:
        if self._side_effect is not None:
            return self._rule(_answers.of_side_effect(self._side_effect), {"name": "side_effect"})
        fallback = self._fallback()
        return None if fallback is None else self._rule(fallback, {"name": "return_value"})

    def _fallback(self) -> Json | None:
        """The response when neither `when` nor `side_effect` gives one."""
        if self._return_value is not DEFAULT:
            return response(self._return_value)
        if self._wraps:
            return response(PASSTHROUGH)
        return response(None) if self._layer.opaque and not self._layer.cases else None

    def _rule(self, answer: Json | _answers.Function, head: Json) -> Json:
        body = _answers.rule(self._layer, answer, self._fallback)
        return {**head, "read_stdin": self._read_stdin, **body}

    def _add_case(self, conditions: Json, answer: Json | _answers.Function) -> None:
        self._layer.require_active()
        asked_for = self._side_effect is not None or self._return_value is not DEFAULT
        rule = self._rule(answer, conditions)
        self._layer.add_case(rule, caller(), keep_default=asked_for or self._wraps)


class When:
    """A rule that waits for its answer. It goes in front of the mock's earlier rules."""

    __slots__ = ("_conditions", "_mock")

    def __init__(self, mock: Mock, conditions: Json) -> None:
        self._mock = mock
        self._conditions = conditions

    def then_return(self, first: Any = None, *later: Any) -> None:
        """Answer with each value in turn, and then with the last one again."""
        self._mock._add_case(self._conditions, _answers.of_values([first, *later], then="repeat"))

    def then_answer(self, function: Callable[[Call], Any]) -> None:
        """Answer with what `function` returns for the whole `Call`, captures included."""
        if not callable(function):
            raise TypeError(f"then_answer needs a function, not {function!r}; use then_return")
        self._mock._add_case(self._conditions, function)
