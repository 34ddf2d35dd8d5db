"""The pytest plugin: the `shims` fixture, and verification as part of each test."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Any

import pytest

from . import _layer, _scope
from ._engine import Error
from ._shims import Shims

__tracebackhide__ = True


@pytest.fixture
def shims(request: pytest.FixtureRequest) -> Iterator[Shims]:
    """Load cmdshim fixtures and patch commands. Relative paths start at the test file's folder."""
    with Shims(request.path.parent) as shims:
        request.node._cmdshim = shims
        yield shims
        del request.node._cmdshim  # pytest keeps its nodes, which would keep the sandbox.
        shims._take_expected()  # Any that remain belong to a test that never ran.


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, None]:
    """Verify whatever is patched now, so that a wrong call is a failure and no teardown error."""
    outcome = yield
    shims: Shims | None = getattr(item, "_cmdshim", None)
    error = outcome.excinfo[1] if outcome.excinfo else None
    try:
        _scope.verify(_layer.active(), error, shims._take_expected() if shims else [])
    except BaseException as failure:
        if not hasattr(outcome, "force_exception"):  # Before pluggy 1.1.
            raise
        outcome.force_exception(failure)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Print the calls of a test that failed."""
    report = (yield).get_result()
    shims: Shims | None = getattr(item, "_cmdshim", None)
    if shims and report.failed:
        try:
            listing = shims._entered().ask("list", view=shims._view())
        except Error as error:
            listing = str(error)
        report.sections.append(("cmdshim calls", listing or "none"))
