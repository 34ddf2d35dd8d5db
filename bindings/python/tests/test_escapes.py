"""Calls that this process makes past the shims."""

import os
import shutil
import subprocess
import sys

import pytest

import cmdshim
from cmdshim import EscapeWarning, call, patch
from support import out, run

pytestmark = pytest.mark.usefixtures("real_tool")


@pytest.fixture
def real(real_tool):
    return shutil.which("tool")


def bare_env(real):
    return {"PATH": f"{os.path.dirname(real)}:/usr/bin:/bin"}


@pytest.mark.parametrize(
    "start",
    [
        lambda real: run(real),
        lambda real: run("./tool", cwd=os.path.dirname(real)),
        lambda real: run("name", executable=real),
        lambda real: run("tool", env=bare_env(real)),
        lambda real: run("sh", "-c", "true && tool a", env=bare_env(real)),
        lambda real: run("env", "A=1", real),
        lambda real: run("env", f"PATH={os.path.dirname(real)}", "tool"),
        lambda real: run("env", "-i", "tool"),
        lambda real: run("sh", "-c", f'export PATH="{os.path.dirname(real)}:$PATH"; tool'),
        lambda real: run("sh", "-c", "command -p tool"),
        lambda real: run("sh", "-c", f"command {real}"),
        lambda real: run("sh", "-c", f"if sh {real}; then :; fi"),
        lambda real: run("sh", real),
        lambda real: run("sh", "tool", cwd=os.path.dirname(real)),
        lambda real: run(*cmdshim.intercept([real])),
        lambda real: os.system(f"cd / && {real} >/dev/null"),
        lambda real: os.waitpid(os.posix_spawn(real, ["tool"], {}), 0),
    ],
)
def test_a_call_past_the_shim_warns_and_fails_the_checks_that_it_could_refute(real, start):
    with patch("tool") as tool:
        out("tool", "seen")
        with pytest.warns(EscapeWarning, match=r"test_escapes\.py|support\.py"):
            start(real)
    for check in [
        tool.assert_called_once,
        lambda: tool.assert_not_called("x"),
        lambda: tool.assert_called_with("seen"),
        lambda: tool.call_count,
        lambda: tool.calls,
        lambda: call("x") in tool.call_args_list,
    ]:
        with pytest.raises(cmdshim.Error, match="may be missing"):
            check()
    assert tool.called
    tool.assert_any_call("seen")


def test_a_call_past_one_shim_says_nothing_of_another_command(real):
    with patch("tool"), patch("other") as other, pytest.warns(EscapeWarning):
        run(real)
    other.assert_not_called()


def test_a_script_that_runs_without_the_shims_proves_no_absence(real, tmp_path):
    (tmp_path / "deploy.sh").write_text("#!/bin/sh\ntool\n")
    (tmp_path / "deploy.sh").chmod(0o755)
    for argv in ["./deploy.sh"], ["sh", "deploy.sh"], ["sh", "-c", "./deploy.sh"]:
        with patch("tool") as tool:
            out(*argv, cwd=tmp_path, env=bare_env(real))
        with pytest.raises(cmdshim.Error, match="PATH"):
            tool.assert_not_called()


def test_a_real_command_put_in_front_of_the_shims_is_noticed(real):
    with patch("tool") as tool, pytest.MonkeyPatch.context() as patcher:
        patcher.setenv("PATH", os.path.dirname(real), prepend=":")
        with pytest.warns(EscapeWarning):
            run("tool")
    with pytest.raises(cmdshim.Error, match="PATH"):
        assert not tool.called


def test_an_escape_fails_a_rule_that_has_an_upper_limit(real):
    with pytest.raises(AssertionError, match="may be missing"), patch("tool") as tool:
        tool.when("delete", times=0).then_return()
        with pytest.warns(EscapeWarning):
            run(real, "delete")


def test_starts_that_cannot_miss_the_shim_change_nothing(real, tmp_path):
    with patch("tool", side_effect=lambda: out(real)) as tool:
        (tmp_path / "tool").symlink_to(tool.path)
        assert out(tool.path, env={}) == out(tmp_path / "tool") == "real\n"
        out("ls", real)
        out("sh", "-c", f"ls {real}")
        out("true", env=bare_env(real))
        out("sh", "-c", "echo hello", env=bare_env(real))
        out(sys.executable, "-c", "pass", env={})
        subprocess.run("tool >/dev/null", shell=True, env={"PATH": os.environ["PATH"]})
        out("sh", "-c", "PATH=/a true; PATH=/a:${PATH} tool; PATH=/nonesuch; echo tool")
        out("env", "-i", "PATH=" + os.environ["PATH"], "tool")
    assert tool.call_count == 5


def test_a_shells_builtin_is_known_to_miss_the_shim():
    with patch("kill") as kill:
        out("sh", "-c", "echo kill; env kill -0 $$")
        kill.assert_called_once()
        with pytest.warns(EscapeWarning, match="built in"):
            out("sh", "-c", "cd / && kill -0 $$")
    with pytest.raises(cmdshim.Error, match="built in"):
        kill.assert_called_once()


def test_a_dict_in_place_of_the_environment_does_not_lead_a_shell_past_the_shim(monkeypatch):
    before = os.environ["PATH"]
    monkeypatch.setattr("os.environ", {"PATH": before})
    with patch("tool", return_value="fake"):
        assert out("tool") == out("sh", "-c", "tool") == "fake"
    assert (os.environ, out("sh", "-c", 'printf %s "$PATH"')) == ({"PATH": before}, before)
    monkeypatch.undo()


@pytest.mark.skipif(sys.platform != "linux", reason="interception needs Linux")
def test_intercept_leads_every_path_to_the_stub(real):
    with patch("tool", side_effect=lambda: "fake") as tool:
        script = f"{real}; PATH={os.path.dirname(real)} tool"
        assert out(*cmdshim.intercept(["sh", "-c", script]), env={}) == "fakefake"
    assert tool.call_count == 2


@pytest.mark.skipif(sys.platform != "linux", reason="interception needs Linux")
def test_a_program_that_only_refuses_fails_the_patch():
    with pytest.raises(AssertionError, match="uname"), patch("tool"):
        run(*cmdshim.intercept(["sh", "-c", "tool; ls; uname"], only=["ls"]))
