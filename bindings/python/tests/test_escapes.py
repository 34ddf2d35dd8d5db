"""Calls that this process makes past the shims."""

import multiprocessing
import os
import subprocess
import sys

import pytest

import cmdshim
from cmdshim import EscapeWarning, call, patch
from support import out, run

pytestmark = pytest.mark.usefixtures("real_tool")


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


@pytest.mark.parametrize(
    "argv",
    [
        [sys.executable, "-m", "this"],
        ["./other.sh"],
        ["sh", "other.sh"],
        ["sh", "-c", "./other.sh"],
    ],
)
def test_an_unrelated_program_without_the_shims_spoils_only_claims_of_absence(argv, tmp_path):
    (tmp_path / "other.sh").write_text("#!/bin/sh\n# Runs no tool.\necho toolbox\n")
    (tmp_path / "other.sh").chmod(0o755)
    with patch("tool") as tool, patch("idle") as idle:
        tool.when("push", times=1).then_return()
        out(*argv, cwd=tmp_path, env={"LANG": "C"})
        out("tool", "push")
    tool.assert_called_once_with("push")
    assert (tool.call_count, tool.call_args_list) == (1, [call("push")])
    for check in idle.assert_not_called, lambda: idle.called, lambda: tool.assert_not_called("x"):
        with pytest.raises(cmdshim.Error, match="may be missing"):
            check()


def test_a_script_that_names_the_command_spoils_a_count_even_after_an_unrelated_one(real, tmp_path):
    (tmp_path / "app.py").write_text("import subprocess; subprocess.run(['tool'])")
    with patch("tool") as tool:
        out("tool")
        out(sys.executable, "-m", "this", env={})
        out(sys.executable, "app.py", cwd=tmp_path, env=bare_env(real))
    with pytest.raises(cmdshim.Error, match="may be missing"):
        tool.assert_called_once()


def test_a_real_run_that_is_meant_spoils_nothing_and_excuses_no_other(real):
    with patch("tool", return_value="fake") as tool:
        tool.when("init", times=0).then_return()
        with cmdshim.allow_real("tool"):
            assert (out(real, "init"), out("tool")) == ("real init\n", "fake")
        tool.assert_called_once_with()
    with (
        patch("tool"),
        cmdshim.allow_real("other"),
        pytest.warns(EscapeWarning, match="allow_real"),
    ):
        run(real)
    with patch("tool", side_effect=FileNotFoundError), cmdshim.allow_real("tool"):
        assert out(real) == "real\n"
    with pytest.raises(TypeError, match="name of a command"), cmdshim.allow_real(real):
        pass


@pytest.mark.filterwarnings("ignore::cmdshim.EscapeWarning")
@pytest.mark.parametrize(
    "forbid",
    [
        lambda shims: shims.load({"commands": {"tool": {}}}),
        lambda shims: shims.patch("tool", side_effect=AssertionError),
        lambda shims: [
            shims.load({"commands": {"tool": {"...": {"times": 0}}}}),
            shims.patch("tool"),
        ],
    ],
)
def test_an_escape_of_a_forbidden_command_fails_with_no_assertion(real, forbid):
    with pytest.raises(AssertionError, match="not the stub"), cmdshim.Shims() as shims:
        forbid(shims)
        run(real)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_what_a_forked_child_starts_is_seen(real):
    def in_a_worker():
        worker = multiprocessing.get_context("fork").Process(target=run, args=[real])
        worker.start()
        worker.join()

    for start in in_a_worker, lambda: os.spawnv(os.P_WAIT, real, ["tool"]):
        with patch("tool") as tool:
            os.spawnvp(os.P_WAIT, "tool", ["tool"])
            tool.assert_called_once()
            start()
            with pytest.warns(EscapeWarning), pytest.raises(cmdshim.Error, match="may be missing"):
                tool.assert_called_once()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_patch_ends_even_if_a_late_warning_is_an_error(real):
    with pytest.raises(EscapeWarning), patch("tool"):
        os.spawnv(os.P_WAIT, real, ["tool"])
    assert out("tool") == "real\n"
