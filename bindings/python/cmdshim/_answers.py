"""`side_effect` and `then_return` as rules: fixed responses where possible, else a callback."""

from __future__ import annotations

import inspect
import os
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from subprocess import CalledProcessError, TimeoutExpired
from typing import Any

from . import _audit, _caller, _coroutines
from ._call import Call, from_log, guarded
from ._engine import Json
from ._expected import is_default
from ._result import is_exception, response
from ._scope import Stub

__tracebackhide__ = True

Function = Callable[[Call], object]

_NO_RAISING = (
    "; a command cannot raise that: use FileNotFoundError if it is not installed, "
    "or Result(exit=1) if it fails"
)


@dataclass
class Computed:
    """Among values to answer with, one that a function gives."""

    function: Function


@dataclass
class _Raising:
    """An exception that the test gave as an answer, unlike one from a bug in its function."""

    error: BaseException


def is_not_installed(effect: object) -> bool:
    return effect is FileNotFoundError or isinstance(effect, FileNotFoundError)


def fails_any_call(effect: Any) -> bool:
    """As `side_effect=AssertionError` does, which is how a test forbids a command."""
    kind = effect if isinstance(effect, type) else type(effect)
    acted_out = (CalledProcessError, FileNotFoundError, TimeoutExpired)
    return issubclass(kind, BaseException) and not issubclass(kind, acted_out)


def of_side_effect(effect: Any, command: str) -> Json | Function:
    if is_not_installed(effect):
        return _caller.not_found(command)
    if is_exception(effect):
        return of_values([effect], then="repeat")
    if callable(effect) and _takes_keywords(effect):
        return lambda call: effect(*guarded(command, call.args))
    if callable(effect):
        return lambda call: effect(*call.args)
    if isinstance(effect, (str, bytes, dict, os.PathLike)) or not isinstance(effect, Iterable):
        raise TypeError(
            f"side_effect must be a function, an exception or an iterable of answers, "
            f"not {effect!r}; did you mean return_value?"
        )
    if isinstance(effect, (list, tuple)):
        return of_values(list(effect), then="fail")
    return _drawing_from(effect)


def _takes_keywords(function: Callable[..., object]) -> bool:
    """It gets none, so it was probably written to stand for `subprocess.run`."""
    code = getattr(function, "__code__", None)
    return bool(code and code.co_flags & inspect.CO_VARKEYWORDS)


def of_values(values: Sequence[object], *, then: str) -> Json | Function:
    """Answers with each value in turn, and then as a fixture's `then` says."""
    fixed = [response(value) for value in values if _is_fixed(value)]
    if not values or len(fixed) < len(values):
        if then not in ("repeat", "fail"):
            raise TypeError(f"then={then!r} needs fixed answers, not functions or exceptions")
        return _drawing_from(_repeating_last(values) if then == "repeat" else values)
    if len(fixed) == 1 and then == "repeat":
        return fixed[0]
    return {"sequence": fixed, "then": then}


def rule(stub: Stub, answer: Json | Function, fallback: Callable[[], Json | None]) -> Json:
    """The answering part of a rule. `fallback` says what `DEFAULT` means when the call comes."""
    if not callable(answer):
        return answer
    _coroutines.note_running_loop()

    def callback(request: Json) -> Json:
        try:
            with _audit.paused():
                chosen = _respond(stub, answer, request)
            chosen = fallback() if chosen is None else chosen
            if chosen is None:
                return {"error": "the answer is DEFAULT, and the mock has no return_value"}
            return {"response": chosen}
        except BaseException as error:  # `pytest.fail` and `sys.exit` raise no `Exception`.
            is_given = _drop_our_frames(error)
            stub.scope.errors.append(error)
            summary = traceback.format_exception_only(type(error), error)[0].splitlines()[0]
            summary = summary.encode(errors="backslashreplace").decode()
            hint = _NO_RAISING if is_given and isinstance(error, OSError) else ""
            return {"error": f"the test's function raised {summary}{hint}"}

    return {"callback": stub.scope.sandbox.serve(callback)}


def _drop_our_frames(error: BaseException) -> bool:
    """Starts its traceback in the test's function. True if none was running."""
    rest = error.__traceback__
    while rest and rest.tb_frame.f_globals.get("__package__") == __package__:
        rest = rest.tb_next
    error.__traceback__ = rest
    return rest is None


def _respond(stub: Stub, function: Function, request: Json) -> Json | None:
    """None stands for `DEFAULT`."""
    line = request["call"]
    try:
        value = function(from_log(line, request["captures"]))
        if inspect.isawaitable(value):
            value = _coroutines.result(value)
    except CalledProcessError as failure:
        value = failure
    except TimeoutExpired as timeout:
        value = _Raising(timeout)
    except FileNotFoundError as error:
        # Out of any other caller's sight, it may as well be a bug in the function.
        if (raised := _caller.raise_there(error, line)) is None:
            raise
        return raised
    if not isinstance(value, _Raising):
        return None if is_default(value) else response(value)
    if (raised := _caller.raise_there(value.error, line)) is not None:
        return raised
    if isinstance(value.error, TimeoutExpired):
        return _caller.hang(value.error, line, lambda: stub.scope.is_open)
    if isinstance(value.error, FileNotFoundError):
        return _caller.not_found(stub.command)
    raise value.error


def _drawing_from(values: Iterable[Any]) -> Function:
    iterator = iter(values)
    lock = threading.Lock()  # A generator cannot run on two threads at once.

    def draw(call: Call) -> object:
        with lock:
            try:
                value = next(iterator)
            except StopIteration:
                raise AssertionError(f"the side_effect of {call.command} is used up") from None
        if isinstance(value, Computed):
            return value.function(call)
        if is_exception(value) and not _is_fixed(value):
            return _Raising(_caller.instance(value, call.command))
        return value

    return draw


def _repeating_last(values: Sequence[object]) -> Iterator[object]:
    yield from values
    while True:
        yield values[-1]


def _is_fixed(value: object) -> bool:
    if value is CalledProcessError or isinstance(value, CalledProcessError):
        return True
    return not (is_default(value) or is_exception(value) or isinstance(value, Computed))
