"""Verifying mocks, and failing a test for what is found."""

from __future__ import annotations

import contextlib
import sys
import traceback
from collections.abc import Sequence
from subprocess import CalledProcessError

from ._engine import Error
from ._layer import Layer

__tracebackhide__ = True

Expected = tuple[str, int]
"""A command, and the id of one of its rules."""

_UNANSWERED = 125


def end(
    layers: Sequence[Layer], error: BaseException | None, expected: Sequence[Expected] = ()
) -> None:
    """Close the layers, then `verify` them."""
    layers = [layer for layer in layers if layer.is_active]  # In a forked child, none is.
    try:
        with contextlib.ExitStack() as stack:
            for layer in layers:
                stack.callback(layer.close)
    except Error as failure:
        _fail(failure, error)
    else:
        verify(layers, error, expected)


def verify(
    layers: Sequence[Layer], error: BaseException | None, expected: Sequence[Expected] = ()
) -> None:
    """Raise for failed calls not yet reported, and for unmet `times` of the `expected` rules.

    `error` is the exception with which the test is already failing. It stays the one raised, and
    what is found is added to it as a note.
    """
    if not layers:
        return
    sandbox = layers[0].sandbox
    views = [layer.view(forgotten_too=True) for layer in layers]
    try:
        verdict = sandbox.ask("verify", views=views, reported=sandbox.reported, rules=expected)
    except Error as failure:
        return _fail(failure, error)
    sandbox.reported += verdict["failed"]
    report = verdict["report"]

    raised = [each for layer in layers for each in layer.errors]
    for layer in layers:
        layer.errors.clear()
    if not raised:
        if report:
            _fail(AssertionError(report), error)
        return

    if report:
        _note(raised[0], report)
    # Status 125 is only the symptom of the function's error, so it gives way, as the context.
    if isinstance(error, CalledProcessError) and error.returncode == _UNANSWERED:
        raised[0].__context__ = raised[0].__context__ or error
        error = None
    _fail(raised[0], error)


def _fail(failure: BaseException, error: BaseException | None) -> None:
    if error is None:
        raise failure
    if failure.__traceback__ is None:
        _note(error, str(failure))
    else:
        lines = traceback.format_exception(type(failure), failure, failure.__traceback__)
        _note(error, "cmdshim: this went wrong as well\n" + "".join(lines).rstrip())


def _note(error: BaseException, text: str) -> None:
    if sys.version_info >= (3, 11):
        error.add_note(text)
    else:
        print(text, file=sys.stderr)
