"""`side_effect` and `then_return` as rules: fixed responses where possible, else a callback."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable, Iterable, Sequence
from subprocess import CalledProcessError
from typing import Any
from unittest.mock import DEFAULT

from ._call import Call, from_log
from ._engine import Json
from ._layer import Layer
from ._result import response

__tracebackhide__ = True

Function = Callable[[Call], object]


def of_side_effect(effect: Any) -> Json | Function:
    if _is_exception(effect):
        return of_values([effect], then="repeat")
    if callable(effect):
        return lambda call: effect(*call.args)
    if isinstance(effect, (str, bytes, dict)) or not isinstance(effect, Iterable):
        raise TypeError(
            f"side_effect must be a function, an exception or an iterable of answers, "
            f"not {effect!r}; did you mean return_value?"
        )
    if isinstance(effect, (list, tuple)):
        return of_values(effect, then="fail")
    return _drawing_from(effect)


def of_values(values: Sequence[object], *, then: str) -> Json | Function:
    """Answers with each value in turn, and then as a fixture's `then` says."""
    fixed = [response(value) for value in values if _is_fixed(value)]
    if not values or len(fixed) < len(values):
        return _drawing_from(_repeating_last(values) if then == "repeat" else values)
    if len(fixed) == 1 and then == "repeat":
        return fixed[0]
    return {"sequence": fixed, "then": then}


def rule(layer: Layer, answer: Json | Function, fallback: Callable[[], Json | None]) -> Json:
    """The answering part of a rule. `fallback` says what `DEFAULT` means when the call comes."""
    if not callable(answer):
        return answer

    def callback(request: Json) -> Json:
        try:
            try:
                value = answer(from_log(request["call"], request["captures"]))
            except CalledProcessError as failure:
                value = failure
            chosen = fallback() if value is DEFAULT else response(value)
            if chosen is None:
                return {"error": "the answer is DEFAULT, and the mock has no return_value"}
            return {"response": chosen}
        except BaseException as error:  # `pytest.fail` and `sys.exit` raise no `Exception`.
            layer.errors.append(error)
            summary = traceback.format_exception_only(type(error), error)[0].splitlines()[0]
            summary = summary.encode(errors="backslashreplace").decode()
            return {"error": f"the test's function raised {summary}"}

    return {"callback": layer.sandbox.serve(callback)}


def _drawing_from(values: Iterable[Any]) -> Function:
    iterator = iter(values)
    lock = threading.Lock()  # A generator cannot run on two threads at once.

    def draw(call: Call) -> object:
        with lock:
            try:
                value = next(iterator)
            except StopIteration:
                raise AssertionError(f"the side_effect of {call.command} is used up") from None
        if _is_exception(value) and value is not CalledProcessError:
            raise value
        return value

    return draw


def _repeating_last(values: Sequence[object]) -> Iterable[object]:
    yield from values
    while True:
        yield values[-1]


def _is_fixed(value: object) -> bool:
    if value is CalledProcessError or isinstance(value, CalledProcessError):
        return True
    return value is not DEFAULT and not _is_exception(value)


def _is_exception(value: object) -> bool:
    return issubclass(value if isinstance(value, type) else type(value), BaseException)
