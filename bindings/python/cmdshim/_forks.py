"""What a forked child starts, as it tells its parent.

By the time that it runs a program, a child may have closed every descriptor and changed its user.
So it writes to memory that the two share, one JSON line for each note.
"""

from __future__ import annotations

import contextlib
import json
import mmap
import os
import threading
from collections.abc import Iterator
from dataclasses import dataclass

from . import _scope
from ._engine import Json
from ._scope import Stub

__tracebackhide__ = True

_SIZE = 1 << 16


@dataclass(eq=False)
class _Page:
    stubs: list[Stub]
    memory: mmap.mmap
    read: int = 0


_to_parent: _Page | None = None
_from_children: list[_Page] = []
_forking = threading.local()


def parents_stubs() -> list[Stub]:
    """In a forked child, those that its parent had at the time, unless it has its own."""
    if _to_parent is None:
        return []
    own = _scope.newest_stubs()
    return [stub for stub in _to_parent.stubs if stub.command not in own]


def tell(stub: Stub, **note: object) -> None:
    if _to_parent is None:
        return
    line = json.dumps({"stub": stub.id, **note}).encode() + b"\n"
    memory = _to_parent.memory
    end = memory.find(b"\0", 0)
    if end + len(line) < _SIZE and memory.find(line, 0, end) < 0:
        memory[end : end + len(line)] = line


def news() -> Iterator[tuple[Stub, Json]]:
    """Each note about an open stub, once."""
    for page in list(_from_children):
        stubs = {stub.id: stub for stub in page.stubs if stub.scope.is_open}
        while page.memory[page.read] and (end := page.memory.find(b"\n", page.read)) >= 0:
            line, page.read = page.memory[page.read : end], end + 1
            with contextlib.suppress(ValueError, KeyError):
                note = json.loads(line)
                yield stubs[note["stub"]], note


def _before_fork() -> None:
    _forking.page = None
    _from_children[:] = [p for p in _from_children if any(s.scope.is_open for s in p.stubs)]
    if _scope.stubs:
        _forking.page = _Page([*_scope.newest_stubs().values()], mmap.mmap(-1, _SIZE))
        _from_children.append(_forking.page)


def _after_fork_in_child() -> None:
    global _to_parent
    _from_children.clear()
    if _forking.page:
        _to_parent = _forking.page


os.register_at_fork(before=_before_fork, after_in_child=_after_fork_in_child)
