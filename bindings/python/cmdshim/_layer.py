"""One mock's share of the sandbox: which rules are its own, and which calls.

The mocks of one command form a stack. A patch hides the layers below it until it ends; a loaded
fixture goes in front of them and lets other calls through.
"""

from __future__ import annotations

import contextlib
import inspect
import json
import os

from . import _sandbox
from ._engine import Error, Json

__tracebackhide__ = True

_active: list[Layer] = []
"""Oldest first."""

os.register_at_fork(after_in_child=_active.clear)


def active() -> list[Layer]:
    return list(_active)


def caller() -> str:
    """The line of the user's code that led here, as reports show it."""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
    if frame is None:
        return "Python"
    file = frame.f_code.co_filename
    with contextlib.suppress(OSError):
        file = file.removeprefix(os.getcwd() + os.sep)
    return f"{file.encode(errors='replace').decode()}:{frame.f_lineno}"


class Layer:
    def __init__(self, command: str, *, opaque: bool) -> None:
        """Join the stack. The layer takes effect with its first rules, and must be closed."""
        self.command = command
        self.opaque = opaque
        self.cases: list[int] = []
        """The ids of rules from `when` or a fixture, in the order that they are tried."""
        self.default: list[int] = []
        """The id of the rule for any other call, if there is one."""
        self.errors: list[BaseException] = []
        """What this mock's functions raised, until a test fails for it."""
        self._profile: object = None
        self._spans: list[list[int | None]] = []
        """Stretches of the log, `[after, through]`, during which no patch hid this layer."""
        self._forgotten = 0
        with _sandbox.lock:
            self.sandbox = _sandbox.acquire()
            _active.append(self)

    @property
    def is_active(self) -> bool:
        return self in _active

    @property
    def is_on_top(self) -> bool:
        return self._stack()[-1:] == [self]

    def require_active(self) -> None:
        if not self.is_active:
            raise Error(f"the patch of {self.command} has ended, or belongs to another process")

    def set_default(self, rule: Json | None, origin: str, profile: Json | None = None) -> None:
        with _sandbox.lock:
            self.default = self._load(rule, origin, profile)
            self._publish()

    def add_case(self, rule: Json, origin: str, *, keep_default: bool) -> None:
        with _sandbox.lock:
            self.cases = self._load(rule, origin) + self.cases
            self.default = self.default if keep_default else []
            self._publish()

    def adopt(self, rules: list[int], profile: object) -> None:
        """Put in front what a fixture holds for this command."""
        with _sandbox.lock:
            self.cases, self._profile = rules + self.cases, profile
            self._publish()

    def close(self) -> None:
        with _sandbox.lock:
            if not self.is_active:
                return
            _active.remove(self)
            try:
                if self._spans:
                    self._publish()
            finally:
                self.sandbox.release()

    def forget_calls(self) -> None:
        self._forgotten = self.sandbox.ask("position")

    def view(self, *, forgotten_too: bool = False) -> Json:
        """This mock's calls, as the bridge selects them."""
        floor = 0 if forgotten_too else self._forgotten
        spans = [[max(after or 0, floor), through] for after, through in self._spans]
        return {"command": self.command, "profile": self._profile, "spans": spans}

    def _load(self, rule: Json | None, origin: str, profile: Json | None = None) -> list[int]:
        """Compile a rule. It answers nothing until `_publish`."""
        self.require_active()
        fixture: Json = {"commands": {self.command: [] if rule is None else [rule]}}
        if profile:
            fixture["profiles"] = {self.command: profile}
        source = {"text": json.dumps(fixture), "origin": origin}
        loaded = self.sandbox.ask("load", source={"built": source})
        self._profile = loaded["profiles"].get(self.command, self._profile)
        return list(loaded["rules"][self.command])

    def _stack(self) -> list[Layer]:
        return [layer for layer in _active if layer.command == self.command]

    def _publish(self) -> None:
        """Make the command answer as its stack now says, in one step."""
        stack = self._stack()
        visible: list[Layer] = []
        for layer in reversed(stack):
            visible.append(layer)
            if layer.opaque:
                break
        rules = [rule for layer in visible for rule in layer.cases + layer.default]
        profile = next((each._profile for each in visible if each._profile is not None), None)
        position = self.sandbox.ask(
            "arrange", command=self.command, rules=rules if stack else None, profile=profile
        )
        for layer in {self, *stack}:
            layer._watch(layer in visible, position)

    def _watch(self, visible: bool, position: int) -> None:
        watching = bool(self._spans) and self._spans[-1][1] is None
        if visible and not watching:
            self._spans.append([position, None])
        elif watching and not visible:
            self._spans[-1][1] = position
