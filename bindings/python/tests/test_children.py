"""Checks beside a process that nobody has waited for."""

import asyncio
import os
import subprocess
import threading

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


@pytest.fixture
def gated(tmp_path, monkeypatch):
    """Starts a script that runs `line` once the test opens its gate. No check waits for it."""
    for evidence in cmdshim._escape.Evidence.NAMED, cmdshim._escape.Evidence.POSSIBLE:
        monkeypatch.setitem(cmdshim._children._PATIENCE, evidence, 0)
    monkeypatch.chdir(tmp_path)
    os.mkfifo("gate")

    def start(line):
        (tmp_path / "job").write_text(f"read go <gate\n{line}\n")
        return subprocess.Popen(["sh", "job"])

    return start


def open_gate():
    with open("gate", "w") as gate:
        gate.write("\n")


@pytest.mark.parametrize("line", ["tool delete", "t=too; ${t}l delete"])
def test_absence_is_checked_again_when_a_slow_script_has_ended(gated, line):
    with pytest.raises(AssertionError, match="held only while"), patch("tool") as tool, gated(line):
        tool.assert_not_called("delete")
        open_gate()


def test_absence_stands_if_the_script_makes_other_calls(gated):
    with patch("tool") as tool, gated("tool get"):
        tool.assert_not_called("delete")
        open_gate()
    tool.assert_called_once_with("get")


def test_a_server_that_the_test_stops_is_checked_step_by_step(gated):
    with patch("tool") as tool, gated("tool; : >gate; exec sleep 60") as server:
        tool.assert_not_called()
        open_gate()
        open("gate").close()
        server.terminate()
    tool.assert_called_once()


def test_absence_cannot_be_proved_if_a_script_outlives_its_patch(gated):
    with pytest.raises(cmdshim.Error, match="still running"), patch("tool") as tool:
        child = gated("tool")
        tool.assert_not_called()
    child.kill()
    child.wait()
    with pytest.raises(cmdshim.Error, match="cannot be proved"):
        tool.assert_not_called()


@pytest.mark.usefixtures("gated")
def test_absence_is_refused_while_a_command_line_has_yet_to_call():
    with patch("tool") as tool, subprocess.Popen("read go <gate; tool", shell=True):
        with pytest.raises(cmdshim.Error, match="still running"):
            tool.assert_not_called()
        open_gate()


@pytest.mark.usefixtures("patient")
def test_a_job_in_the_background_is_waited_for():
    with patch("tool") as tool:
        subprocess.run("(sleep 0.1; tool) &", shell=True)
        assert tool.called


@pytest.mark.usefixtures("patient")
def test_a_run_on_another_thread_is_waited_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("gate")
    thread = threading.Thread(
        target=subprocess.run, args=[["sh", "-c", "cat gate; sleep 0.1; tool"]]
    )
    with patch("tool") as tool:
        thread.start()
        open_gate()
        assert tool.called
        thread.join()


def test_the_tests_own_later_call_refutes_nothing(gated):
    with patch("tool") as tool:
        with gated("true"):
            tool.assert_not_called()
            open_gate()
        subprocess.run(["tool"])
    tool.assert_called_once()
