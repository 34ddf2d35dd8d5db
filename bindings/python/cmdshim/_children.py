"""Processes that nobody has waited for. A check must not outrun the calls that they make."""

from __future__ import annotations

import contextlib
import os
import sys
from dataclasses import dataclass
from typing import Protocol

from ._engine import Error, Json
from ._escape import Evidence
from ._scope import Stub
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
        return True

    def _is_running(self) -> bool:
        pid = self.process.pid
        if pid is None:
            return isinstance(self.process, Unknown)
        try:
            if sys.platform == "linux":  # WNOWAIT leaves the status for the child's owner.
                return not real.os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
            real.os.kill(pid, 0)
        except OSError:
            return False
        return True


_children: list[_Child] = []

os.register_at_fork(after_in_child=_children.clear)


def add(stub: Stub, evidence: Evidence, process: Process | int) -> None:
    """A bare pid is of a child that may have made calls already."""
    patience, after = _PATIENCE[evidence], 0
    if isinstance(process, int):
        process = Unknown(process)
    elif isinstance(process, Unknown) or evidence is not Evidence.CERTAIN:
        with contextlib.suppress(Error):
            after = max((call["seq"] for call in _calls(stub, 0)), default=0)
    _children.append(_Child(stub, evidence, process, after, real.monotonic() + patience))


def wait(to_the_end: bool) -> None:
    for child in list(_children):
        is_done = True
        with contextlib.suppress(Error):  # The check itself will say what is damaged.
            is_done = not child.stub.scope.is_open or child.wait(to_the_end)
        if is_done:
            with contextlib.suppress(ValueError):  # Another thread may be checking too.
                _children.remove(child)


def _calls(stub: Stub, after: int) -> list[Json]:
    return list(stub.ask("calls", partial=True, after=after))
