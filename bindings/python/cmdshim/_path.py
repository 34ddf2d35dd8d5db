"""The sandbox's place on `PATH`.

Our entries are taken out again, where a saved value could be put back: other code edits `PATH` too,
and need not undo its edits in order.
"""

from __future__ import annotations

import os

__tracebackhide__ = True

_outer_of: dict[str, str] = {}
"""Each hermetic or hiding PATH that was in use, and the one that it stood for."""
_bins: set[str] = set()
_was_unset = False


def outer() -> str:
    """PATH without any trace of our sandboxes."""
    path = os.environ.get("PATH", os.defpath)
    if not any(folder.removesuffix("bin") in path for folder in _bins):
        return path
    path = f":{path}:"
    for inner in sorted(_outer_of, key=len, reverse=True):
        path = path.replace(f":{inner}:", f":{_outer_of[inner]}:")
    return ":".join(entry for entry in path[1:-1].split(":") if entry not in _bins)


def enter(bin: str, isolated: str | None = None) -> None:
    """Put `bin` first, or use `isolated`, which the engine made from `outer()`."""
    global _was_unset
    rest = outer()
    _was_unset = "PATH" not in os.environ or (_was_unset and rest == os.defpath)
    _bins.add(bin)
    if isolated is not None:
        _outer_of[isolated] = rest
    # An empty entry would mean the working folder.
    os.environ["PATH"] = isolated or (f"{bin}:{rest}" if rest else bin)


def leave() -> None:
    rest = outer()
    if rest == os.environ.get("PATH", rest):
        return
    if _was_unset and rest == os.defpath:
        del os.environ["PATH"]
    else:
        os.environ["PATH"] = rest


def _forget_in_child() -> None:
    # The parent's stubs stay on the child's PATH.
    _outer_of.clear()
    _bins.clear()


os.register_at_fork(after_in_child=_forget_in_child)
