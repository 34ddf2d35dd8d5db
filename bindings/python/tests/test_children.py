"""Checks beside a process that nobody has waited for."""

import asyncio
import os
import subprocess

import pytest

import cmdshim
from cmdshim import Result, patch
from support import PATIENCE


@pytest.fixture
def patient(monkeypatch):
    """On a busy machine, a child may take longer to start than checks wait."""
    for evidence in list(cmdshim._children._PATIENCE):
        monkeypatch.setitem(cmdshim._children._PATIENCE, evidence, PATIENCE)


@pytest.mark.usefixtures("patient")
@pytest.mark.parametrize("argv", [["tool", "delete"], ["sh", "-c", "sleep 0.05; tool delete"]])
@pytest.mark.parametrize(
    "is_seen",
    [lambda m: m.called, lambda m: m.call_count, lambda m: m.calls, lambda m: m.mock_calls],
)
def test_a_check_does_not_outrun_a_child(argv, is_seen):
    for _ in range(3):
        with patch("tool") as tool, subprocess.Popen(argv):
            assert is_seen(tool)


@pytest.mark.usefixtures("patient")
def test_assert_not_called_waits_for_a_scripts_later_calls():
    with (
        patch("tool") as tool,
        subprocess.Popen("tool get; sleep 0.3; tool delete", shell=True),
        pytest.raises(AssertionError, match="tool delete"),
    ):
        tool.assert_not_called("delete")


@pytest.mark.usefixtures("patient")
def test_the_end_of_a_patch_waits_for_a_child_and_leaves_it_its_status():
    with patch("tool", return_value=Result(exit=3)) as tool:
        child = subprocess.Popen("sleep 0.05; tool", shell=True)
    assert (tool.call_count, child.wait()) == (1, 3)


def test_children_of_asyncio_and_posix_spawn_are_waited_for():
    async def start(tool):
        child = await asyncio.create_subprocess_exec("tool")
        return tool.call_count, await child.wait()

    with patch("tool", return_value=Result(exit=3)) as tool:
        assert asyncio.run(start(tool)) == (1, 3)
        pid = os.posix_spawn(tool.path, ["tool"], {})
        assert tool.call_count == 2
        os.waitpid(pid, 0)


def test_a_script_that_stays_up_can_be_checked_between_its_steps():
    script = ["sh", "-c", "tool first; echo; read go; tool second"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with patch("tool") as tool, subprocess.Popen(script, **pipes) as child:
        child.stdout.readline()
        tool.assert_called_once_with("first")
        tool.assert_not_called("second")
        child.communicate(b"\n")
    assert tool.call_count == 2
