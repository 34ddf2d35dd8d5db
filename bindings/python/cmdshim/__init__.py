"""Fake external commands in tests, with the vocabulary of unittest.mock.

    with cmdshim.patch("kubectl", return_value={"items": []}) as kubectl:
        subprocess.run(["./report.sh"], check=True)
    kubectl.assert_called_once_with("get", "pods", "-o", "json")

A patch puts a real executable first on PATH, so the caller can be written in any language.
"""

from unittest.mock import ANY, DEFAULT, call

from ._audit import EscapeWarning, allow_real
from ._call import Call, Frame
from ._engine import Error
from ._mock import Mock
from ._patch import patch
from ._result import PASSTHROUGH, Result
from ._shims import Shims
from ._tools import SweepRun, SweepRuns, intercept, sweep
from ._when import When

__all__ = [
    "ANY",
    "DEFAULT",
    "PASSTHROUGH",
    "Call",
    "Error",
    "EscapeWarning",
    "Frame",
    "Mock",
    "Result",
    "Shims",
    "SweepRun",
    "SweepRuns",
    "When",
    "allow_real",
    "call",
    "intercept",
    "patch",
    "sweep",
]
