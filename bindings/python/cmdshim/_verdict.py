"""Failing a test for what verification finds."""

from __future__ import annotations

import atexit
import contextlib
import signal
import sys
import traceback
import unittest
from collections.abc import Callable, Sequence
from subprocess import CalledProcessError

from . import _audit, _children, _engine, _scope
from ._engine import Error
from ._scope import Scope
from ._system import real

__tracebackhide__ = True
__unittest = True

_UNANSWERED = 125
_NEVER_STOPPED = "cmdshim: a patch that was never stopped fails"


def end(scopes: Sequence[Scope], error: BaseException | None) -> None:
    """End the scopes, and raise for what is wrong. `error` is leaving their `with` block."""
    scopes = [scope for scope in scopes if scope.is_open]  # In a forked child, none is.
    if scopes:
        _explain_broken_pipe(scopes, error)
        _conclude(
            _failure(scopes, lambda: _scope.close(scopes), is_end=True),
            error,
            _may_be_expected(error),
        )


def verify(counted: Sequence[Scope], error: BaseException | None) -> None:
    """The same for all open scopes, which stay open. `error` has already failed the test."""
    scopes = list(_scope.scopes)
    if scopes:
        _explain_broken_pipe(scopes, error)
        ids, times = [each.id for each in scopes], [each.id for each in counted if each.is_open]
        failure = _failure(scopes, lambda: scopes[0].engine.ask("verify", scopes=ids, times=times))
        _conclude(failure, error, replaces=False)


def never_stopped() -> str | None:
    """What is wrong with the scopes that are still open, for a process whose status is ignored."""
    try:
        verify(list(_scope.scopes), None)
    except BaseException as failure:
        return f"{_NEVER_STOPPED}\n{_describe(failure.with_traceback(None))}"
    return None


def _failure(
    scopes: Sequence[Scope], ask: Callable[[], str | None], *, is_end: bool = False
) -> BaseException | None:
    """The first thing that is wrong, with the others as notes."""
    found: list[BaseException] = []
    try:
        _audit.catch_up(to_the_end=True)
        found += _children.refuted(scopes)
        found += _children.outliving(scopes) if is_end else ()
    except (Error, _audit.EscapeWarning) as error:  # The scopes must end all the same.
        found.append(error)
    for scope in scopes:
        found += scope.errors[:1]
        scope.errors.clear()
        if scope.unfinished:
            places = ", ".join(scope.unfinished.values())
            found.append(Error(f"when(...) at {places} has no then_return or then_answer"))
            scope.unfinished.clear()

    verdict: Exception | None
    try:
        report = ask()
        verdict = None if report is None else AssertionError(report)
    except Error as refusal:
        verdict = refusal.with_traceback(None)
    # A damaged sandbox stays damaged. It fails each test, but not that test's teardown as well.
    if verdict and not all(
        not each.is_open and each.last_report == str(verdict) for each in scopes
    ):
        found.append(verdict)
    for scope in scopes:
        scope.last_report = str(verdict)

    for other in found[1:]:
        _note(found[0], _describe(other))
    return found[0] if found else None


def _conclude(failure: BaseException | None, error: BaseException | None, replaces: bool) -> None:
    if failure is None:
        return
    if error is None:
        raise failure
    # Status 125 is only the symptom of the failure.
    if replaces or (isinstance(error, CalledProcessError) and error.returncode == _UNANSWERED):
        failure.__context__ = failure.__context__ or error
        raise failure
    _note(error, _describe(failure))


def _may_be_expected(error: BaseException | None) -> bool:
    """Whether the code under test raised it, so that a `raises` around the patch may swallow it."""
    return (
        isinstance(error, (Exception, SystemExit))
        and not isinstance(error, (AssertionError, Error, unittest.SkipTest))
        and error.__traceback__ is not None
        and error.__traceback__.tb_next is not None
    )


def _explain_broken_pipe(scopes: Sequence[Scope], error: BaseException | None) -> None:
    statuses = (-signal.SIGPIPE, 128 + signal.SIGPIPE)
    if error is None or not (
        isinstance(error, (BrokenPipeError, ConnectionResetError))
        or (isinstance(error, CalledProcessError) and error.returncode in statuses)
    ):
        return
    for stub in list(_scope.stubs):
        with contextlib.suppress(Error):
            if stub.scope in scopes and any(
                "stdin" not in c for c in stub.ask("calls", partial=True)
            ):
                hint = f'patch("{stub.command}", read_stdin=True)'
                _note(error, f"cmdshim: {stub.command} ended without reading its stdin; use {hint}")


def _describe(failure: BaseException) -> str:
    if failure.__traceback__ is None and isinstance(failure, (AssertionError, Error)):
        return "\n".join([str(failure), *getattr(failure, "__notes__", [])])
    lines = traceback.format_exception(type(failure), failure, failure.__traceback__)
    return "cmdshim: this went wrong as well\n" + "".join(lines).rstrip()


def _note(error: BaseException, text: str) -> None:
    if sys.version_info >= (3, 11):
        error.add_note(text)
    else:
        print(text, file=sys.stderr)


@atexit.register
def _verify_at_exit() -> None:
    scopes = list(_scope.scopes)
    failure = _failure(scopes, lambda: _scope.close(scopes)) if scopes else None
    _engine.quit()
    if failure is None:
        return
    print(f"{_NEVER_STOPPED}\n{_describe(failure)}", file=sys.stderr)
    _kept_to_the_end.append(_FailingExit())


class _FailingExit:
    """An exit function cannot set the status, and `_exit` there would skip the other ones.
    This is destroyed after they have run, and after stdout and stderr are flushed."""

    def __del__(self, exit: Callable[[int], object] = real.os._exit) -> None:
        exit(1)


_kept_to_the_end: list[_FailingExit] = []
