"""The sandbox's place on `PATH`.

Our entries are taken out again, where a saved value could be put back: other code edits `PATH` too,
and need not undo its edits in order.
"""

from __future__ import annotations

import os
from collections.abc import Mapping, MutableMapping

from ._system import real

__tracebackhide__ = True

_outer_of: dict[str, str] = {}
"""Each hermetic or hiding PATH that was in use, and the one that it stood for."""
_bins: set[str] = set()
_front = ""
"""The entries that the latest `enter` wanted: a `bin`, or a whole isolated PATH."""
_was_unset: dict[bool, bool] = {}
"""For the process's environment (True), and for a stand-in."""


def _environments() -> list[MutableMapping[str, str]]:
    """A test may put a dict in place of `os.environ`. Python then looks for programs on the dict's
    PATH, but they inherit the process's own."""
    return [real.environ] if os.environ is real.environ else [os.environ, real.environ]


def outer(environ: Mapping[str, str] | None = None) -> str:
    """PATH without any trace of our sandboxes."""
    path = (os.environ if environ is None else environ).get("PATH", os.defpath)
    if not any(folder.removesuffix("bin") in path for folder in _bins):
        return path
    path = f":{path}:"
    for inner in sorted(_outer_of, key=len, reverse=True):
        path = path.replace(f":{inner}:", f":{_outer_of[inner]}:")
    return ":".join(entry for entry in path[1:-1].split(":") if entry not in _bins)


def enter(bin: str, isolated: str | None = None) -> None:
    """Put `bin` first, or use `isolated`, which the engine made from `outer()`."""
    global _front
    _front = isolated or bin
    for environ, rest in [(each, outer(each)) for each in _environments()]:
        is_own = environ is real.environ
        is_still_unset = _was_unset.get(is_own, False) and rest == os.defpath
        _was_unset[is_own] = "PATH" not in environ or is_still_unset
        _bins.add(bin)
        if isolated is not None:
            _outer_of[isolated] = rest
        # An empty entry would mean the working folder.
        environ["PATH"] = isolated or (f"{bin}:{rest}" if rest else bin)


def has_stubs(environ: Mapping[str, str] | None = None) -> bool:
    return f":{_front}:" in f":{(os.environ if environ is None else environ).get('PATH')}:"


def carry_over(saved: MutableMapping[str, str]) -> None:
    """Puts the stubs into a copy of the environment that is about to take its place."""
    if has_stubs(saved):
        return
    rest = outer(saved)
    _was_unset[True] = "PATH" not in saved
    if _front in _bins:
        saved["PATH"] = f"{_front}:{rest}" if rest else _front
    else:
        saved["PATH"], _outer_of[_front] = _front, rest


def leave() -> None:
    for environ in _environments():
        rest = outer(environ)
        if rest == environ.get("PATH", rest):
            continue
        if _was_unset.get(environ is real.environ) and rest == os.defpath:
            del environ["PATH"]
        else:
            environ["PATH"] = rest


def _forget_in_child() -> None:
    # The parent's stubs stay on the child's PATH.
    _outer_of.clear()
    _bins.clear()


os.register_at_fork(after_in_child=_forget_in_child)
