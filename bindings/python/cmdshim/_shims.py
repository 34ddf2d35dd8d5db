"""`Shims`: fixtures and patches that end together."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Mapping
from types import TracebackType
from typing import Any
from unittest.mock import DEFAULT

from . import _sandbox, _scope
from ._call import Call, matcher
from ._engine import Error, Json
from ._layer import Layer, caller
from ._mock import Mock
from ._patch import patch

__tracebackhide__ = True


class Shims:
    """A context manager in which to load fixtures and patch commands; pytest's `shims` is one.

    Relative paths start at `folder`. On leaving, it raises if a call went unanswered or a
    fixture's `times` is unmet.
    """

    def __init__(self, folder: str | os.PathLike[str] = ".") -> None:
        self._folder = os.path.abspath(folder)
        self._mocks: list[Mock] = []
        self._profiles: dict[str, object] = {}
        self._expected: list[_scope.Expected] = []
        """The loaded rules whose `times` are yet to be checked."""
        self._sandbox: _sandbox.Sandbox | None = None
        self._span: list[int | None] = []

    def __enter__(self) -> Shims:
        if self._sandbox is not None:
            raise Error("a Shims can be entered only once")
        self._sandbox = _sandbox.acquire()
        try:
            self._span = [self._sandbox.ask("position"), None]
        except BaseException:
            self._sandbox.release()
            raise
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        sandbox = self._entered()
        try:
            _scope.end([mock._layer for mock in self._mocks], error, self._take_expected())
        finally:
            self._span[1] = self._span[0]
            with contextlib.suppress(Error):  # Verification has reported a damaged sandbox.
                self._span[1] = sandbox.ask("position")
            sandbox.release()

    def load(self, *fixtures: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        """Load fixtures, each a path or a dict. A later one goes in front of all before it."""
        sandbox = self._open()
        for fixture in fixtures:
            loaded = sandbox.ask("load", source=_source(fixture), cwd=self._folder)
            self._profiles.update(loaded["profiles"])
            # A profile may come in one fixture and the command's rules in another.
            known = {mock._layer.command for mock in self._mocks}
            for command in sorted(loaded["rules"].keys() | (loaded["profiles"].keys() & known)):
                rules = loaded["rules"].get(command, [])
                self._layer_for_fixtures(command).adopt(rules, self._profiles.get(command))
                self._expected += [(command, rule) for rule in rules]

    def patch(
        self,
        command: str,
        *,
        return_value: Any = DEFAULT,
        side_effect: Any = None,
        wraps: bool = False,
        spec: bool | str = False,
        read_stdin: bool = False,
    ) -> Mock:
        """Like `cmdshim.patch`, until these shims end. It hides the command's loaded rules."""
        self._open()
        mocks = patch(
            command,
            return_value=return_value,
            side_effect=side_effect,
            wraps=wraps,
            spec=spec,
            read_stdin=read_stdin,
        )._begin()
        self._mocks += mocks
        return mocks[0]

    def __getitem__(self, command: str) -> Mock:
        """The mock of a loaded or patched command. Its `when` rules go in front of a fixture's."""
        mocks = {mock._layer.command: mock for mock in self._mocks}
        if command not in mocks:
            raise KeyError(f"{command!r} is not among these shims: {', '.join(mocks) or 'none'}")
        return mocks[command]

    @property
    def calls(self) -> list[Call]:
        """The calls to every stubbed command since these shims began, oldest first."""
        return self._entered().calls(self._view())

    def assert_in_order(self, *patterns: str) -> None:
        """Calls like `"docker build ..."` came in this order. Others may come between."""
        report = self._entered().ask("check", view=self._view(), claim={"in_order": patterns})
        if report is not None:
            raise AssertionError(report)

    def _layer_for_fixtures(self, command: str) -> Layer:
        for layer in (mock._layer for mock in self._mocks):
            if layer.command == command and layer.is_on_top and not layer.opaque:
                return layer
        layer = Layer(command, opaque=False)
        self._mocks.append(Mock._over(layer))
        return layer

    def _view(self) -> Json:
        return {"command": None, "profile": None, "spans": [self._span]}

    def _take_expected(self) -> list[_scope.Expected]:
        expected, self._expected = self._expected, []
        return expected

    def _entered(self) -> _sandbox.Sandbox:
        if self._sandbox is None:
            raise Error("enter the Shims first: `with cmdshim.Shims() as shims:`")
        return self._sandbox

    def _open(self) -> _sandbox.Sandbox:
        sandbox = self._entered()
        if self._span[1] is not None:
            raise Error("these shims have ended")
        return sandbox


def _source(fixture: str | os.PathLike[str] | Mapping[str, Any]) -> Json:
    if isinstance(fixture, Mapping):
        return {"built": {"text": json.dumps(dict(fixture)), "origin": caller()}}
    return {"file": matcher(os.fspath(fixture))}
