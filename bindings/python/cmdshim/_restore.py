"""Keeps the stubs on PATH when a library puts back an environment from before their patch."""

from __future__ import annotations

from types import FrameType

from . import _path, _scope

__tracebackhide__ = True

_is_undone = False


def on_change(frame: FrameType | None, name: bytes, *value: bytes) -> None:
    """An audit event comes before its change, and cannot alter it."""
    global _is_undone
    if name != b"PATH" or not _scope.scopes:
        return
    for _ in range(6):  # Up through the methods of `os.environ`.
        if frame is None:
            return
        function = frame.f_code.co_name
        if function == "_unpatch_dict":
            # The end of a `patch.dict` empties the environment, and then fills it from its copy.
            saved = getattr(frame.f_locals.get("self"), "_original", None)
            if not value and isinstance(saved, dict):
                _path.carry_over(saved)
        elif function == "undo" and frame.f_globals.get("__name__") == "_pytest.monkeypatch":
            _is_undone = True
        frame = frame.f_back


def mend() -> None:
    """Before a process starts. `monkeypatch` has no copy that could be changed in time."""
    global _is_undone
    if _is_undone:
        _is_undone = False
        if _scope.scopes and not _path.has_stubs():
            _scope.update_path()
