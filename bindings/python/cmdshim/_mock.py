"""The half of a mock that answers calls."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import SimpleNamespace
from typing import Any, Literal, Union
from unittest.mock import DEFAULT

from . import _answers, _audit, _scope, _system
from ._engine import Error, Json, to_wire
from ._expected import Expected, is_default
from ._result import PASSTHROUGH, Answer, Result, is_mock, response
from ._return_value import ReturnValue
from ._scope import Scope, Stub
from ._spy import Spy
from ._system import caller, real
from ._when import Raisable, When

__tracebackhide__ = True

SideEffect = Union[Raisable, Callable[..., Any], Iterable[Union[Answer, Raisable]], None]


class Mock(Spy):
    """A patched command. `patch` and `Shims` make these.

    A call is answered by the first of: the latest `when` that matches, `side_effect`,
    `return_value`, the real command (with `wraps=True`). Failing all those it succeeds silently,
    unless the mock has `when` rules: then it fails the test.
    """

    __module__ = "cmdshim"
    # Slots make a misspelt `retrun_value = ...` an error.
    __slots__ = ("_has_rules", "_return_value", "_sent", "_side_effect", "_wraps")

    _has_rules: bool
    _return_value: Any
    _sent: Json | None
    """The `return_value` as it was when last assigned or looked at."""
    _side_effect: Any
    _wraps: bool

    def __init__(self) -> None:
        raise TypeError('a Mock comes from cmdshim.patch("NAME")')

    @classmethod
    def _over(cls, stub: Stub) -> Mock:
        """For a stub that a fixture made."""
        _audit.install()
        mock = object.__new__(cls)
        mock._stub, mock._lists, mock._manager = stub, {}, None
        mock._return_value, mock._sent, mock._side_effect = DEFAULT, None, None
        mock._wraps, mock._has_rules = False, True
        return mock

    @classmethod
    def _start(
        cls,
        scope: Scope,
        command: str,
        origin: str,
        *,
        return_value: Any = DEFAULT,
        side_effect: Any = None,
        wraps: bool = False,
        spec: bool | str = False,
        read_stdin: bool = False,
        log_env: Sequence[str] = (),
        function: bool = False,
    ) -> Mock:
        stub = Stub(scope, command)
        mock = cls._over(stub)
        mock._wraps, mock._has_rules, stub.reads_stdin = wraps, False, read_stdin
        mock._keep_return_value(return_value)
        mock._side_effect = side_effect
        stub.not_installed = side_effect if _answers.is_not_installed(side_effect) else None
        stub.is_forbidden = _answers.fails_any_call(side_effect)
        profile = {"use": command if spec is True else spec, "spec": True} if spec else None
        options = {"rule": mock._default_rule(), "profile": profile, "log_env": log_env}
        stub.enter(
            scope.ask("patch", command=command, function=function, **options, **_place(origin))
        )
        if function:
            scope.give_functions()
        return mock

    def __repr__(self) -> str:
        return f"<cmdshim.Mock {self._stub.command!r}>"

    @property
    def path(self) -> str:
        """The shim's absolute path, for code that is told where a tool is."""
        return self._stub.path

    @property
    def return_value(self) -> Any:
        """Text or bytes for stdout, a dict or list for JSON, a `Path`, or a `Result`.

        While unset it equals `DEFAULT`, and takes `stdout`, `stderr` and `returncode`.
        """
        if self._return_value is DEFAULT:
            return ReturnValue(self)
        if not isinstance(self._return_value, (str, bytes, ReturnValue)):
            self._stub.refresh = self._notice_changes
        return self._return_value

    @return_value.setter
    def return_value(self, value: Answer) -> None:
        before = self._return_value, self._sent
        self._keep_return_value(value)
        try:
            if self._side_effect is None:
                self._update()
        except BaseException:
            self._return_value, self._sent = before
            raise

    @property
    def side_effect(self) -> Any:
        """An iterable of answers, an exception, or a function of the arguments. None is unset."""
        return self._side_effect

    @side_effect.setter
    def side_effect(self, value: SideEffect) -> None:
        is_missing = _answers.is_not_installed(value)
        if is_missing and self._has_rules:
            raise Error(f"{self._stub.command} has rules, so it cannot also be not installed")
        before, self._side_effect = self._side_effect, value
        try:
            self._update()
        except BaseException:
            self._side_effect = before
            raise
        self._stub.is_forbidden = _answers.fails_any_call(value)
        if is_missing or self._stub.not_installed:
            self._stub.not_installed = self._side_effect if is_missing else None
            _scope.update_path()

    def configure_mock(self, **settings: Any) -> None:
        """Set attributes, as in `configure_mock(**{"return_value.returncode": 1})`."""
        for name, value in sorted(settings.items(), key=lambda setting: setting[0].count(".")):
            *owners, attribute = name.split(".")
            target = self
            for owner in owners:
                target = getattr(target, owner)
            setattr(target, attribute, value)

    def when(
        self,
        args: object = "...",
        *more: object,
        stdin: object = None,
        cwd: object = None,
        env: Mapping[str, object] | None = None,
        inputs: Mapping[str, object] | None = None,
        state: Mapping[str, object] | None = None,
        times: int | Mapping[str, int] | None = None,
        nth: int | None = None,
        then: Literal["repeat", "fail", "cycle", "next"] | None = None,
    ) -> When:
        """Begin a rule for calls that match one pattern string, or these literal arguments.

        `times` is the count that is due when the patch ends: 2, or `{"min": 1, "max": 3}`. With
        `nth`, the rule takes only that one of the calls that match. `then` is what follows
        its last answer, as in a fixture; by default that is repeated.
        """
        if self._stub.not_installed:
            raise Error(f"{self._stub.command} is not installed, so it can have no rules")
        if more or not isinstance(args, (str, list, tuple)):
            args = [args, *more]
        conditions = {"stdin": stdin, "cwd": cwd, "env": env, "inputs": inputs}
        expected = Expected(args, {k: v for k, v in conditions.items() if v is not None})
        if expected.objects:
            raise TypeError(
                f"a rule cannot ask {expected.objects[0][0]!r}: use a pattern, a matcher such as "
                '{"regex": ...}, or then_answer'
            )
        others = {"state": state and dict(state), "times": times, "nth": nth, "then": then}
        return When(self, expected.conditions | {k: v for k, v in others.items() if v is not None})

    def link(self, path: str | os.PathLike[str]) -> None:
        """Put the stub at `path` too, as for `./gradlew`, until the patch ends."""
        self._stub.require_open()
        absolute = real.os.path.abspath(path)
        self._stub.scope.ask("link", command=self._stub.command, path=to_wire(absolute))
        self._stub.scope.links.add(absolute)

    def reset_mock(self, *, return_value: bool = False, side_effect: bool = False) -> None:
        """Forget the calls so far. One that went unanswered still fails the test."""
        self._forget_calls(return_value=return_value, side_effect=side_effect)
        if return_value:
            self.return_value = DEFAULT
        if side_effect:
            self.side_effect = None

    def _keep_return_value(self, value: Any) -> None:
        if is_default(value) or (isinstance(value, ReturnValue) and value == DEFAULT):
            self._return_value, self._sent = DEFAULT, None
        else:
            self._sent = response(value)  # A bad value is refused even behind a side_effect.
            self._return_value = value
        # A stand-in for a process is often filled in after it is assigned.
        is_stand_in = isinstance(value, SimpleNamespace) or is_mock(value)
        self._stub.refresh = self._notice_changes if is_stand_in else None

    def _notice_changes(self) -> None:
        """For `mock.return_value["items"].append(...)`, which no setter sees."""
        if response(self._return_value) != self._sent:
            self.return_value = self._return_value
            self._stub.refresh = self._notice_changes

    def _update(self) -> None:
        if self._stub.scope.is_open:
            self._stub.ask("set_default", rule=self._default_rule(), **_place(caller()))

    def _default_rule(self) -> Json | None:
        if self._side_effect is not None:
            answer = _answers.of_side_effect(self._side_effect, self._stub.command)
            return self._rule(answer, {"name": "side_effect"})
        fallback = self._fallback()
        return None if fallback is None else self._rule(fallback, {"name": "return_value"})

    def _fallback(self) -> Json | None:
        """The response when neither `when` nor `side_effect` gives one."""
        if self._sent is not None:
            return self._sent
        if self._wraps:
            return response(PASSTHROUGH)
        return None if self._has_rules else response(Result())

    def _rule(self, answer: Json | _answers.Function, head: Json) -> Json:
        body = _answers.rule(self._stub, answer, self._fallback)
        return {**head, "read_stdin": self._stub.reads_stdin, **body}

    def _add_rule(self, head: Json, answers: Sequence[object], replace: int | None) -> int:
        self._stub.require_open()
        head = dict(head)
        answer = _answers.of_values(answers, then=head.pop("then", "repeat"))
        rule = self._rule(answer, head)
        keep = self._side_effect is not None or self._sent is not None or self._wraps
        options = {"rule": rule, "replace": replace, "keep_default": keep}
        added: int = self._stub.ask("add_rule", **options, **_place(caller()))
        self._has_rules = True
        return added


def _place(origin: str) -> Json:
    cwd = _system.cwd()
    return {"origin": origin, "cwd": cwd and to_wire(cwd)}
