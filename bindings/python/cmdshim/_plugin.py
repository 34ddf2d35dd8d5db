"""The pytest plugin: the `shims` fixture, and verification as part of each test."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Generator, Iterator
from typing import Any

import pytest

from . import _scope, _verdict
from ._engine import Error
from ._scope import Scope
from ._shims import Shims

__tracebackhide__ = True

_from_workers: list[str] = []
"""Under xdist, the reports of patches that were never stopped."""


@pytest.fixture
def shims(request: pytest.FixtureRequest) -> Iterator[Shims]:
    """Load cmdshim fixtures and patch commands. Relative paths start at the test file's folder."""
    with Shims(request.path.parent) as shims:
        scope = request.node._cmdshim = shims._entered()
        scope.counts_are_due = False  # The test may be skipped.
        yield shims
        del request.node._cmdshim  # pytest keeps its nodes, which would keep the calls.


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, Any, None]:
    """Verify whatever is patched now, so that a wrong call is a failure and no teardown error."""
    outcome = yield
    scope: Scope | None = getattr(item, "_cmdshim", None)
    error = outcome.excinfo[1] if outcome.excinfo else None
    try:
        _verdict.verify([scope] if scope else [], error)
    except BaseException as failure:
        if not hasattr(outcome, "force_exception"):  # Before pluggy 1.1.
            raise
        outcome.force_exception(failure)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Print the calls of a test that failed."""
    outcome = yield
    scope: Scope | None = getattr(item, "_cmdshim", None)
    if scope is None or outcome.excinfo:
        return
    report = outcome.get_result()
    if report.when == "call" and report.passed:
        scope.counts_are_due = True  # A teardown may yet make a call too many.
    if report.failed:
        try:
            listing = scope.ask("list")
        except Error as error:
            listing = str(error)
        report.sections.append(("cmdshim calls", listing or "none"))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_teardown() -> Generator[None, Any, None]:
    """`monkeypatch` may have put back a PATH that it saved before a patch began or ended."""
    yield
    with contextlib.suppress(Error):
        _scope.update_path()


@pytest.hookimpl(trylast=True)
def pytest_sessionfinish(session: pytest.Session) -> None:
    """xdist ignores a worker's status, so a worker cannot leave its open patches to the exit."""
    output = getattr(session.config, "workeroutput", None)
    if output is not None:
        output["cmdshim"] = _verdict.never_stopped()
    elif _from_workers and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node: Any) -> None:
    if report := getattr(node, "workeroutput", {}).get("cmdshim"):
        _from_workers.append(report)


def pytest_unconfigure() -> None:
    """After the summary, where a run without xdist has the same report."""
    while _from_workers:
        print(_from_workers.pop(0), file=sys.stderr)
