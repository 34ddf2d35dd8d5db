"""Stubs of Bash functions."""

import os

import cmdshim
from cmdshim import patch
from support import out

SCRIPT = "confirm() { echo real; }; confirm wipe"


def test_a_patch_answers_a_function_until_it_ends():
    with patch("confirm", function=True, return_value="fake") as confirm:
        assert out("bash", "-c", SCRIPT) == "fake"
        confirm.assert_called_once_with("wipe")
    assert "CMDSHIM_FUNCTIONS" not in os.environ
    assert out("bash", "-c", SCRIPT).strip() == "real"


def test_a_fixture_names_its_functions():
    with cmdshim.Shims() as shims:
        shims.load({"functions": ["confirm"], "commands": {"confirm": {"*": "fake"}}})
        assert out("bash", "-c", SCRIPT) == "fake"


def test_wraps_runs_the_original():
    with patch("confirm", function=True, wraps=True) as confirm:
        assert out("bash", "-c", SCRIPT).strip() == "real"
        confirm.assert_called_once_with("wipe")
