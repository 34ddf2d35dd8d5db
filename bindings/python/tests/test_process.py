"""The engine's life beside the test process, and other libraries in that process."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import mock as backport  # noqa: UP026
import pytest

from cmdshim import patch
from support import PATIENCE, out, python, run


def test_a_path_found_under_one_patch_works_under_the_next():
    with patch("tool") as tool:
        found = shutil.which("tool")
    assert found == tool.path
    with patch("tool", return_value="next"):
        assert out(found) == "next"


def test_forkserver_workers_see_each_patch():
    for answer in "ab":
        with (
            patch("tool", return_value=answer),
            multiprocessing.get_context("forkserver").Pool(1) as p,
        ):
            assert p.apply(subprocess.getoutput, ["tool"]) == answer


def test_forked_children_read_their_parents_mock_while_it_does():
    done = python("""
        import os, subprocess, cmdshim
        with cmdshim.patch("tool") as tool:
            subprocess.run("tool")
            is_child = os.fork() == 0 or os.fork() == 0
            counts = {tool.call_count for _ in range(100)}
            if is_child:
                os._exit(0 if counts == {1} else 1)
            print(counts, os.wait()[1], os.wait()[1])
            try:
                os.wait()
            except ChildProcessError:
                print("no other child")
    """)
    assert done.stdout == "{1} 0 0\nno other child\n", done.stderr


def test_an_interrupted_request_does_not_confuse_the_next(monkeypatch):
    def interrupt(*args):
        monkeypatch.undo()
        raise KeyboardInterrupt

    with patch("tool") as tool:
        monkeypatch.setattr(os, "read", interrupt)
        with pytest.raises(KeyboardInterrupt):
            tool.assert_called()
        tool.assert_not_called()


def test_a_patch_that_is_never_stopped_fails_the_process_after_other_exit_functions():
    done = python("""
        import atexit, subprocess
        atexit.register(print, "earlier")
        import cmdshim
        cmdshim.patch("tool").start().when("push").then_return("")
        subprocess.run(["tool", "psuh"], stderr=subprocess.DEVNULL)
        atexit.register(print, "later")
    """)
    assert (done.returncode, done.stdout) == (1, "later\nearlier\n")
    assert "tool psuh" in done.stderr


def test_the_sandbox_of_a_process_group_that_is_killed_is_removed(tmp_path):
    code = (
        "import cmdshim, os; print(cmdshim.patch('tool').start().path, flush=True); os.killpg(0, 9)"
    )
    done = python(code, env={**os.environ, "TMPDIR": str(tmp_path)}, start_new_session=True)
    assert (done.returncode, Path(done.stdout).parents[2]) == (-signal.SIGKILL, tmp_path)
    deadline = time.monotonic() + PATIENCE
    while os.listdir(tmp_path):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@backport.patch("os.getlogin", return_value="M")
@patch("a", return_value=backport.DEFAULT)
@backport.patch("os.getlogin", return_value="N")
def test_the_mock_backport_stacks_and_compares(inner, a, outer, tmp_path):
    a.when(backport.ANY).then_return("any")
    assert out("a", "x") == "any"
    a.assert_has_calls([backport.call(backport.ANY)])
    assert backport.call(...) in a.call_args_list


@backport.patch("os.getlogin", return_value="M")
@patch("a")
def test_the_mock_backport_joins_our_wrapper(a, getlogin):
    assert (a.call_count, getlogin()) == (0, "M")


def test_pytest_subprocess_passes_on_what_it_does_not_fake(fp, shims):
    tool = shims.patch("tool", return_value="shim")
    fp.register(["other"], stdout="fp")
    fp.allow_unregistered(True)
    assert (out("other"), out("tool")) == ("fp", "shim")
    tool.assert_called_once()


def test_the_first_patch_may_begin_under_pyfakefs(tmp_path):
    (tmp_path / "test_it.py").write_text("""
import subprocess
from pyfakefs.fake_filesystem_unittest import Pause

def test(fs, shims):
    fs.create_dir("/only/fake")
    fs.cwd = "/only/fake"
    tool = shims.patch("tool", side_effect=lambda: "fake")
    with Pause(fs):
        assert subprocess.check_output(["tool"]) == b"fake"
    tool.assert_called_once()
""")
    done = run(sys.executable, "-m", "pytest", "-Werror", cwd=tmp_path, text=True)
    assert done.returncode == 0, done.stdout
