"""What fixtures and the command line can do, from Python."""

import dataclasses
import json
import os
import shutil
import subprocess

import pytest

import cmdshim
from cmdshim import ANY, Result, Shims, patch
from support import EndsWith, out, run


@pytest.mark.usefixtures("real_tool")
def test_hidden_commands_come_back_with_the_end_of_their_shims():
    with patch("other"):
        with Shims() as shims:
            shims.hide("tool")
            assert (shutil.which("tool"), out("sh", "-c", "other; echo a | cat")) == (None, "a\n")
        assert (out("tool"), out("other")) == ("real\n", "")


@pytest.mark.usefixtures("real_tool")
def test_a_hermetic_path_holds_stubs_and_what_is_allowed():
    with Shims() as shims:
        with pytest.raises(cmdshim.Error, match="nonesuch"):
            shims.hermetic(allow=["nonesuch"])
        shims.hermetic(allow=["sh"])
        shims.patch("tool", wraps=True)
        assert (shutil.which("cat"), out("sh", "-c", "tool")) == (None, "real\n")


def test_state_and_logged_variables_end_with_their_shims_under_a_wider_patch():
    with patch("other") as other:
        for _ in range(2):
            with Shims() as shims:
                shims.load({"commands": {"a": {"up": {"state": {"up": None}, "set": {"up": 1}}}}})
                shims.log_env("PATH")
                out("a", "up")
            assert shims.calls[0].env == {"PATH": os.environ["PATH"]}
        out("other")
    with pytest.raises(cmdshim.Error, match="not logged"):
        other.calls[0].env["PATH"]


def test_a_rule_reads_input_files_and_assertions_see_them(tmp_path):
    (tmp_path / "body").write_text("kind: Pod\nname: web")
    with patch("tool", return_value="no") as tool:
        tool.when("apply <file>", inputs={"file": {"has": {"kind": "Pod"}}}).then_return("pod")
        assert out("tool", "apply", tmp_path / "body") == "pod"
    assert tool.calls[0].inputs == {"file": b"kind: Pod\nname: web"}
    tool.assert_called_with("apply", ANY, inputs={"file": EndsWith("web")})
    with pytest.raises(AssertionError):
        tool.assert_called_with("apply", ANY, inputs={"file": {"contains": "Job"}})


def test_nth_picks_one_call_in_a_rule_and_in_an_assertion():
    with patch("tool", return_value="ok") as tool:
        tool.when("push *", nth=2).then_return("second")
        assert [out("tool", "push", name) for name in "abc"] == ["ok", "second", "ok"]
    tool.assert_nth_call(2, "push", "b")
    with pytest.raises(AssertionError):
        tool.assert_nth_call(1, "push", "b")


def test_a_result_can_filter_forward_and_make_files(tmp_path):
    with patch("tool") as tool, patch("sudo") as sudo:
        sudo.when("<command...>").then_return(Result(forward="command"))
        files = {"a/b": "text", "run": {"text": "#!/bin/sh", "mode": "755"}}
        tool.when("get").then_return(Result("abc", filter="tr a-z A-Z", files=files))
        tool.when("list <names...>").then_answer(lambda call: list(call.captures["names"]))
        assert out("sudo", "tool", "get", cwd=tmp_path) == "ABC"
        assert out("tool", "list", "a", "b c") == '["a","b c"]\n'
    assert (tmp_path / "a/b").read_text() == "text" and os.access(tmp_path / "run", os.X_OK)


def test_placeholders_follow_the_tests_environment(shims, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    shims.load({"commands": {"tool": {"<$HOME>/a <$START>/b": "found"}}})
    assert out("tool", tmp_path / "home/a", tmp_path / "b") == "found"


def test_a_link_answers_at_its_path_until_the_patch_ends(tmp_path):
    with patch("gradlew", return_value="built") as gradlew:
        gradlew.link(tmp_path / "gradlew")
        assert out("./gradlew", cwd=tmp_path) == out("sh", "gradlew", cwd=tmp_path) == "built"
    assert (gradlew.call_count, os.listdir(tmp_path)) == (2, [])


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can be another user")
def test_another_users_call_is_answered_only_if_admitted(monkeypatch):
    monkeypatch.setenv("TMPDIR", "/tmp")
    with Shims() as shims:
        shims.patch("tool", side_effect=lambda: "answered")
        shims.admit_any_user()
        assert out("tool", user=65534, cwd="/") == "answered"
    with pytest.raises(AssertionError, match="user 65534"), patch("tool"):
        run("tool", user=65534, cwd="/")


def test_a_snapshot_is_written_on_request_and_then_compared(tmp_path, monkeypatch):
    monkeypatch.delenv("CMDSHIM_UPDATE", raising=False)
    with Shims(tmp_path) as shims:
        shims.patch("tool")
        out("tool", "a")
        with pytest.raises(cmdshim.Error, match="CMDSHIM_UPDATE"):
            shims.assert_snapshot("calls.txt")
        with monkeypatch.context() as patcher:
            patcher.setenv("CMDSHIM_UPDATE", "1")
            shims.assert_snapshot("calls.txt")
        shims.assert_snapshot("calls.txt")
        out("tool", "b")
    with pytest.raises(AssertionError, match=r"\+.*tool b"):
        shims.assert_snapshot("calls.txt")


def test_a_sweep_raises_for_a_failure_that_is_ignored(tmp_path):
    (tmp_path / "body").write_text("text")
    fixture = {"commands": {"tool": {"*": {"stdout_file": "body"}}}}
    script = ["sh", "-c", "tool a || exit; tool b; tool c"]
    with pytest.raises(AssertionError, match="tool b"):
        cmdshim.sweep(script, fixture, cwd=tmp_path)
    runs = cmdshim.sweep(script, fixture, ignore=["tool b"], cwd=tmp_path)
    assert [(each.args, each.verdict, len(each.after)) for each in runs] == [
        (("a",), "stopped", 0),
        (("b",), "ignored", 1),
        (("c",), "stopped", 0),
    ]
    with pytest.raises(cmdshim.Error, match=r"status|exit"):
        cmdshim.sweep(["false"], fixture, cwd=tmp_path, check=False)


def test_a_sweep_takes_several_dicts_and_any_flag():
    fixtures = [{"commands": {name: {"": "text"}}} for name in "ab"]
    script = ["sh", "-ec", "a; b"]
    runs = cmdshim.sweep(script, *fixtures, fault=["empty"], timeout=60, check=False)
    assert [(each.command, each.fault) for each in runs] == [("a", "empty"), ("b", "empty")]
    with pytest.raises(cmdshim.Error, match="--no-such"):
        cmdshim.sweep(script, *fixtures, no_such=True)


def test_a_result_can_say_each_key_of_a_response():
    schema = json.loads(out(cmdshim._engine._binary(), "schema"))
    keys = set(schema["$defs"]["response"]["properties"])
    by_type = {"json", "signal", "stdout_file", "stdout_base64", "stderr_file", "stderr_base64"}
    assert keys - by_type == {field.name for field in dataclasses.fields(Result)}


@pytest.mark.parametrize("keyword", ["return_value", "side_effect"])
def test_a_result_can_stream_write_bytes_and_stay_up(keyword, tmp_path):
    stream = ["a", {"b": 1}, Result(stderr="e", delay=0.01), b"\xff\n"]
    result = Result(stream=stream, files={tmp_path / "made": b"\xfe"}, hang=True)
    answer = result if keyword == "return_value" else lambda: result
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with patch("tool", **{keyword: answer}), subprocess.Popen(["tool"], **pipes) as child:
        lines = [child.stdout.readline(), child.stdout.readline()]
        child.terminate()
        assert (lines, child.wait()) == ([b'a{"b":1}\n', b"e\xff\n"], -15)
    assert (tmp_path / "made").read_bytes() == b"\xfe"


@pytest.mark.usefixtures("real_tool")
def test_a_result_can_set_state_render_and_run():
    with patch("tool") as tool:
        tool.when("get").then_return("none")
        tool.when("put <x>").then_return(Result(set={"x": "{{ x }}"}, template=True))
        tool.when("get", state={"x": "1"}).then_return(Result(stream=["<$x>"], placeholders=True))
        tool.when("run").then_return(Result(run='printf "$1!"'))
        tool.when("real").then_return(Result(passthrough=True, delay=0.01))
        script = "tool get; tool put 1; tool get; tool run; tool real"
        assert out("sh", "-c", script) == "none1run!real real\n"
        with pytest.raises(cmdshim.Error, match="hang"):
            tool.return_value = Result(exit=1, hang=True)


@pytest.mark.parametrize(("names", "env"), [([], {}), (["A", "UNSET"], {"A": "1"})])
def test_a_call_is_plain_data(names, env):
    with patch("tool", log_env=names) as tool:
        out("env", "A=1", "tool", "a")
    data = dataclasses.asdict(tool.calls[0])
    assert (type(data["env"]), data["env"], data["inputs"]) == (dict, env, {})
    assert json.loads(json.dumps(data)) == json.loads(json.dumps(vars(tool.calls[0]), indent=1))


def test_then_says_what_follows_a_rules_last_answer():
    with patch("tool", return_value="-") as tool:
        tool.when("a", then="cycle").then_return("1", "2")
        tool.when("b", then="next").then_return("3")
        assert "".join(out("tool", arg) for arg in "aaabb") == "1213-"
        with pytest.raises(TypeError, match="fixed answers"):
            tool.when("c", then="next").then_answer(print)


def test_a_sweeps_runs_have_their_lines_and_its_report_a_format(tmp_path, monkeypatch):
    (tmp_path / "job").write_text("set -e\ntool a | cat\ntool b || tool c\ntool d\n")
    fixture = {"commands": {"tool": {"*": ""}}}

    def sweep(**options):
        return cmdshim.sweep(["bash", "job"], fixture, cwd=tmp_path, **options)

    runs = sweep(format="sarif", depth=2, check=False)
    assert (runs[0].at[0]["line"], runs[0].handled, runs[0].cause) == (2, False, "pipeline")
    assert [(each.first.args, each.args) for each in runs if each.first] == [(("b",), ("c",))]
    assert len(json.loads(runs.report)["runs"][0]["results"]) == 1
    assert [each.handled for each in sweep(call="tool b", format="text")] == [True]
    with pytest.raises(AssertionError, match=r"^::\w+ file=job,line=3"):
        sweep(call=2, pedantic=True, format="github")
    with pytest.raises(cmdshim.Error, match="--format"):
        sweep(format="yaml")
    with pytest.raises(cmdshim.Error, match=r"status|exit"):
        sweep(exit=3)

    options = {"baseline": tmp_path / "known", "env": {"PATH": "/usr/bin:/bin"}}
    with monkeypatch.context() as updating:
        updating.setenv("CMDSHIM_UPDATE", "1")
        sweep(**options)
    assert not any(each.finding for each in sweep(**options))


def test_state_is_read_and_set(shims):
    shims.load({"commands": {"tool": [{"state": {"a": "1"}, "set": {"b": "2"}}]}})
    shims.state("a", "1")
    out("tool")
    assert (shims.state(), shims.state("b"), shims.state("c")) == ({"a": "1", "b": "2"}, "2", None)
    shims.state("b", 3)
    assert shims.state("b") == "3"


def test_a_count_of_nothing_is_refused_for_a_wildcard():
    with patch("tool") as tool:
        out("tool", "delete", "prod")
    assert tool.call_args_list.count(cmdshim.call("delete", "prod")) == 1
    with pytest.raises(cmdshim.Error, match="wildcard"):
        tool.call_args_list.count(cmdshim.call("delete", "..."))
