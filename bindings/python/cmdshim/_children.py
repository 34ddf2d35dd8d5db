"""Processes that nobody has waited for. A check must not outrun the calls that they make."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from ._engine import Error, Json
from ._escape import Evidence
from ._scope import Scope, Stub
from ._system import real

__tracebackhide__ = True

_PATIENCE = {Evidence.CERTAIN: 5.0, Evidence.NAMED: 2.0, Evidence.POSSIBLE: 0.5}
"""Seconds from a child's start until checks stop waiting for it. It may be meant to stay up."""

_QUIET = 0.1
"""Seconds after its last call at which a script counts as resting, so that a test can poll it."""

_STEP = 0.005


class Process(Protocol):
    """Such as a `Popen`, which gets its pid just after we learn of it."""

    @property
    def pid(self) -> int | None: ...


@dataclass
class Unknown:
    """A process whose pid we learn later, or never."""

    pid: int | None = None


@dataclass(eq=False)
class _Child:
    stub: Stub
    evidence: Evidence
    process: Process
    after: int
    """The `seq` of the stub's last call before it."""
    deadline: float
    is_inline: bool = False
    """Whether its command line has the command."""
    was_signalled: bool = False
    held: list[Callable[[], None]] = field(default_factory=list)
    """Assertions of absence that passed while it ran."""

    @property
    def is_steered(self) -> bool:
        """Such a child, like a server, is checked step by step. Its later calls refute nothing."""
        return self.was_signalled or getattr(self.process, "stdin", None) is not None

    @property
    def may_yet_call(self) -> bool:
        is_known_script = self.evidence is not Evidence.CERTAIN and self.process.pid is not None
        return is_known_script and not self.is_steered and self._is_running()

    @property
    def warning(self) -> str:
        name = self.stub.command
        return f"process {self.process.pid} is still running, and may yet call {name}; wait for it"

    def release(self) -> Iterator[Exception]:
        """Makes the held assertions for the last time."""
        held, self.held = self.held, []
        try:
            for assertion in () if self.is_steered else held:
                assertion()
        except (AssertionError, Error) as error:
            advice = f"This held only while process {self.process.pid} ran; wait for it first."
            yield type(error)(f"{error}\n  {advice}")

    def wait(self, to_the_end: bool) -> bool:
        """True if no later check need wait for it."""
        count, quiet = 0, 0.0
        while real.monotonic() < self.deadline and self._is_running():
            calls = _calls(self.stub, self.after)
            if self.evidence is Evidence.CERTAIN:
                if any(self.process.pid in (call["pid"], None) for call in calls):
                    return True
            elif calls and not (to_the_end and self.evidence is Evidence.NAMED):
                count, quiet = len(calls), quiet + _STEP if len(calls) == count else 0.0
                if quiet >= _QUIET:
                    return False
            real.sleep(_STEP)
        return not (self.held or self.may_yet_call)

    def _is_running(self) -> bool:
        pid = self.process.pid
        if pid is None:
            return True  # We never learn it, or another thread is only starting it.
        try:
            if sys.platform == "linux":  # WNOWAIT leaves the status for the child's owner.
                return not real.os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            real.os.kill(pid, 0)
        except OSError:
            return False
        return True


_children: list[_Child] = []

os.register_at_fork(after_in_child=_children.clear)


def add(stub: Stub, evidence: Evidence, process: Process | int, is_inline: bool = False) -> None:
    """A bare pid is of a child that may have made calls already."""
    patience, after = _PATIENCE[evidence], 0
    if isinstance(process, int):
        process = Unknown(process)
    elif isinstance(process, Unknown) or evidence is not Evidence.CERTAIN:
        with contextlib.suppress(Error):
            after = max((call["seq"] for call in _calls(stub, 0)), default=0)
    deadline = real.monotonic() + patience
    _children.append(_Child(stub, evidence, process, after, deadline, is_inline))


def wait(to_the_end: bool) -> None:
    for child in list(_children):
        is_done = True
        with contextlib.suppress(Error):  # The check itself will say what is damaged.
            is_done = not child.stub.scope.is_open or child.wait(to_the_end)
        if is_done:
            with contextlib.suppress(ValueError):  # Another thread may be checking too.
                _children.remove(child)


def on_signal(frame: object, pid: int, signal: int) -> None:
    for child in list(_children):
        child.was_signalled |= signal != 0 and child.process.pid == abs(pid)


def hold(stub: Stub, assertion: Callable[[], None]) -> None:
    """For an assertion of absence that holds so far. `refuted` makes it again."""
    for child in list(_children):
        if child.stub is stub and child.may_yet_call:
            if child.is_inline and not _calls(stub, child.after):
                raise Error(f"this check cannot be proved, since {child.warning}")
            child.held.append(assertion)


def refuted(scopes: Sequence[Scope]) -> Iterator[Exception]:
    """The errors of held assertions whose child has ended."""
    for child in list(_children):
        if child.stub.scope in scopes and not child.may_yet_call:
            yield from child.release()


def holding(stub: Stub) -> list[_Child]:
    return [child for child in list(_children) if child.stub is stub and child.held]


def outliving(scopes: Sequence[Scope]) -> Iterator[Exception]:
    """For scopes that end. A child that outlives its stub finds the real command."""
    for child in list(_children):
        if child.stub.scope in scopes and child.evidence is Evidence.NAMED and child.may_yet_call:
            name = child.stub.command
            child.stub.scope.ask("escaped", command=name, reason=child.warning, possible=True)
            if child.held:
                yield Error(f"assert_not_called cannot be proved, since {child.warning}")


def _calls(stub: Stub, after: int) -> list[Json]:
    return list(stub.ask("calls", partial=True, after=after))
