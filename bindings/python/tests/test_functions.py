"""Answers that come from a function in the test's process."""

import os
import select
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from cmdshim import patch
from support import PATIENCE, notes, out, run, sandbox


def test_a_function_runs_in_this_process_with_the_arguments():
    seen = []
    with patch("tool", side_effect=lambda *args: seen.append((os.getpid(), args))):
        out("tool", "a b", "", b"\xff")
    assert seen == [(os.getpid(), ("a b", "", "\udcff"))]


def test_then_answer_gets_captures_and_stdin():
    body = os.urandom(1 << 20)
    with patch("tool", read_stdin=True) as tool:
        tool.when("apply -n <ns>").then_answer(lambda c: c.captures["ns"].encode() + c.stdin)
        assert run("tool", "apply", "-n", "prod", input=body).stdout == b"prod" + body


def test_a_function_may_raise_called_process_error():
    def refuse(*args):
        raise subprocess.CalledProcessError(4, args, stderr="denied")

    with patch("tool", side_effect=refuse):
        done = run("tool")
    assert (done.returncode, done.stderr) == (4, b"denied")


@pytest.mark.parametrize("error", [KeyError("ns"), SystemExit(0), pytest.fail.Exception("no")])
def test_a_function_that_raises_exits_125_and_fails_the_test_with_its_error(error):
    def broken(*args):
        raise error

    with pytest.raises(type(error)) as caught, patch("tool", side_effect=broken):
        done = run("tool")
    assert caught.value is error
    assert "broken" in [entry.name for entry in caught.traceback]
    assert done.returncode == 125
    assert type(error).__name__.encode() in done.stderr


def test_the_error_of_a_function_comes_before_the_125_that_it_caused():
    with pytest.raises(ZeroDivisionError) as caught, patch("tool", side_effect=lambda: 1 / 0):
        out("tool")
    assert isinstance(caught.value.__context__, subprocess.CalledProcessError)


def test_the_error_of_a_function_is_noted_on_any_other_failure(capsys):
    with pytest.raises(KeyError) as caught, patch("tool", side_effect=lambda: 1 / 0):
        run("tool")
        raise KeyError
    assert "ZeroDivisionError" in notes(caught.value, capsys)


def test_any_other_exception_as_side_effect_forbids_the_call():
    with pytest.raises(OSError, match="never"), patch("tool", side_effect=OSError("never")):
        run("tool")


def test_a_function_that_returns_no_answer_fails_the_test():
    with pytest.raises(TypeError, match="cannot answer"), patch("tool", side_effect=lambda: 7):
        run("tool")


def test_a_function_may_run_stubs_and_use_its_mock():
    def countdown(n):
        return f"{n}{out('tool', str(int(n) - 1))}" if int(n) else out("other")

    def last():
        other.side_effect = None
        return f"/{tool.call_count}"

    with patch("tool", side_effect=countdown) as tool, patch("other", side_effect=last) as other:
        assert (out("tool", "3"), out("other")) == ("321/4", "")


def test_functions_run_at_the_same_time():
    meeting = threading.Barrier(4, timeout=PATIENCE)
    with patch("tool", side_effect=lambda: str(meeting.wait())), ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(out, ["tool"] * 4)) == ["0", "1", "2", "3"]


def test_a_function_that_never_returns_does_not_hold_up_the_end_of_the_patch():
    entered, released = threading.Event(), threading.Event()

    def stuck():
        entered.set()
        released.wait(PATIENCE)

    with patch("tool", side_effect=stuck), subprocess.Popen(["tool"]) as caller:
        assert entered.wait(PATIENCE)
        caller.kill()
    assert "stuck" in [frame.f_code.co_name for frame in every_frame()]
    released.set()


def every_frame():
    for frame in sys._current_frames().values():
        while frame:
            yield frame
            frame = frame.f_back


def test_the_channel_exists_only_while_a_function_needs_it():
    with patch("tool", side_effect=["a", "b"]) as tool:
        channel = sandbox() / "cmdshim.channel"
        tool.when("x").then_return("a", "b")
        assert not channel.exists()
        tool.side_effect = lambda: ""
        assert channel.is_socket()
    assert not channel.exists()
    assert "cmdshim" not in [thread.name for thread in threading.enumerate()]


def test_the_channel_works_in_a_folder_too_long_for_a_socket_address(tmp_path, monkeypatch):
    folder = tmp_path / ("long 'name' $x " * 14)
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    with patch("tool", side_effect=lambda: "answered"):
        assert sandbox().parent == folder
        assert out("tool") == "answered"


DIES_WHILE_ANSWERING = """
import os, subprocess, sys, cmdshim

def die():
    if os.fork() == 0:  # A child that outlives us must not keep the channel open.
        os.close(1)
        sys.stdin.read()
    os._exit(0)

cmdshim.patch("tool", side_effect=die).start()
subprocess.run("tool; echo $?; tool; echo $?", shell=True)
"""


def test_calls_fail_rather_than_hang_once_the_test_process_is_gone(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", DIES_WHILE_ANSWERING],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        env={**os.environ, "TMPDIR": str(tmp_path)},
    ) as process:
        for _ in range(2):
            assert select.select([process.stdout], [], [], PATIENCE)[0]
            assert process.stdout.readline() == b"125\n"
