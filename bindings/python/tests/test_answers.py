import itertools
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from subprocess import CalledProcessError, CompletedProcess

import pytest

import cmdshim
from cmdshim import ANY, DEFAULT, PASSTHROUGH, Result, patch
from support import out, run


@pytest.mark.parametrize(
    ("value", "stdout", "stderr", "status"),
    [
        (DEFAULT, b"", b"", 0),
        (None, b"", b"", 0),
        ("héllo {{ 7*7 }}", "héllo {{ 7*7 }}".encode(), b"", 0),
        (b"\xff\x00", b"\xff\x00", b"", 0),
        ("\udcff", b"\xff", b"", 0),
        ({"b": [1, None], "a": 10**30}, b'{"b":[1,null],"a":1' + b"0" * 30 + b"}\n", b"", 0),
        ([], b"[]\n", b"", 0),
        (Result("out", "err", 3), b"out", b"err", 3),
        (Result({"a": 1}, exit=1), b'{"a":1}\n', b"", 1),
        (Result(exit=-signal.SIGTERM), b"", b"", -signal.SIGTERM),
        (CompletedProcess([], 2, "out", b"err"), b"out", b"err", 2),
    ],
)
@pytest.mark.parametrize("way", ["return_value", "list", "function", "when"])
def test_a_value_means_the_same_wherever_it_is_given(way, value, stdout, stderr, status):
    with patch("tool") as tool:
        if way == "return_value":
            tool.return_value = value
        elif way == "when":
            tool.return_value = None
            tool.when("x").then_return(value)
        else:
            tool.side_effect = [value] if way == "list" else lambda *args: value
        done = run("tool", "x")
    assert (done.stdout, done.stderr, done.returncode) == (stdout, stderr, status)


@pytest.mark.parametrize(
    ("attribute", "value", "error", "cause"),
    [
        ("return_value", 1, TypeError, r"Result\(exit=1\)"),
        ("return_value", {"a": {1}}, TypeError, "not JSON serializable"),
        ("return_value", [float("nan")], ValueError, "not JSON compliant"),
        ("return_value", Result(exit=256), ValueError, "0 to 255"),
        ("return_value", Result(stderr=1), TypeError, "stderr must be"),
        ("return_value", Result(delay=-1), ValueError, "delay"),
        ("side_effect", "text", TypeError, "did you mean return_value"),
        ("side_effect", ["ok", 1], TypeError, "cannot answer with 1"),
        ("retrun_value", "text", AttributeError, "retrun_value"),
    ],
)
def test_a_bad_setting_is_refused_and_changes_nothing(attribute, value, error, cause):
    with patch("tool", return_value="kept") as tool:
        with pytest.raises(error, match=cause):
            setattr(tool, attribute, value)
        assert (out("tool"), tool.return_value, tool.side_effect) == ("kept", "kept", None)


def test_a_delay_lets_the_caller_time_out():
    with patch("tool", return_value=Result(delay=600)), pytest.raises(subprocess.TimeoutExpired):
        subprocess.run(["tool"], timeout=0.1)


@pytest.mark.parametrize(
    "effect",
    [
        CalledProcessError(3, "tool", "out", "err"),
        [CalledProcessError(3, "tool", "out", "err")] * 2,
        itertools.repeat(CalledProcessError(3, "tool", "out", "err")),
    ],
)
def test_a_called_process_error_is_an_exit_status(effect):
    with patch("tool", side_effect=effect):
        for done in run("tool"), run("tool"):
            assert (done.returncode, done.stdout, done.stderr) == (3, b"out", b"err")


def test_the_class_called_process_error_exits_1():
    with patch("tool", side_effect=CalledProcessError):
        assert run("tool").returncode == 1


@pytest.mark.parametrize("effect", [["a"], iter(["a"])])
def test_a_call_after_the_last_side_effect_fails_the_test(effect):
    with pytest.raises(AssertionError, match="used up"), patch("tool", side_effect=effect):
        statuses = [run("tool").returncode, run("tool").returncode]
    assert statuses == [0, 125]


@pytest.mark.parametrize("kind", [list, lambda values: (value for value in values)])
def test_parallel_calls_each_get_their_own_side_effect(kind):
    values = [str(n) for n in range(64)]
    with patch("tool", side_effect=kind(values)), ThreadPoolExecutor(16) as pool:
        assert sorted(pool.map(out, ["tool"] * 64)) == sorted(values)


def test_sequences_keep_their_place_when_other_answers_change():
    with patch("tool", side_effect=["1", "2", DEFAULT]) as tool:
        tool.when("w").then_return("a", "b")
        assert (out("tool"), out("tool", "w")) == ("1", "a")
        tool.return_value = "default"
        tool.when("other").then_return("")
        tool.reset_mock()
        assert (out("tool"), out("tool", "w"), out("tool")) == ("2", "b", "default")


@pytest.mark.usefixtures("real_tool")
def test_wraps_runs_the_real_command_when_nothing_else_answers():
    with patch("tool", wraps=True) as tool:
        tool.when("fake").then_return("fake")
        assert (out("tool", "a"), out("tool", "fake")) == ("real a\n", "fake")
        tool.side_effect = lambda *args: DEFAULT
        assert out("tool", "b") == "real b\n"
        tool.return_value = "value"
        assert out("tool", "c") == "value"
    assert [call.exit for call in tool.calls] == [0, 0, 0, 0]


@pytest.mark.usefixtures("real_tool")
def test_a_function_can_pass_one_call_through():
    with patch("tool", side_effect=lambda verb: PASSTHROUGH if verb == "get" else "fake"):
        assert (out("tool", "get"), out("tool", "delete")) == ("real get\n", "fake")


@pytest.mark.parametrize("options", [{"wraps": True}, {"side_effect": lambda: PASSTHROUGH}])
def test_recorded_stdin_still_reaches_the_real_command(options):
    with patch("cat", read_stdin=True, **options) as cat:
        assert out("cat", input=b"text") == "text"
    assert cat.calls[0].stdin == b"text"


def test_then_return_gives_each_value_and_repeats_the_last():
    with patch("tool") as tool:
        tool.when("get pods -n <ns> ...").then_return("a", "b")
        assert [out("tool", "get", "pods", "-n", "x", "-v") for _ in range(3)] == ["a", "b", "b"]


def test_the_latest_when_answers_and_comes_before_side_effect():
    with patch("tool", side_effect=lambda *args: "effect") as tool:
        tool.when("get *").then_return("any")
        tool.when("get pods").then_return("pods")
        answers = [out("tool", "get", "pods"), out("tool", "get", "x"), out("tool")]
    assert answers == ["pods", "any", "effect"]


def test_a_list_given_to_when_is_literal():
    with patch("tool", return_value="no") as tool:
        tool.when(["*", "a b", b"\xff", ANY, ...]).then_return("yes")
        assert out("tool", "*", "a b", b"\xff", "x", "y", "z") == "yes"
        assert out("tool", "other", "a b", b"\xff", "x") == "no"


def test_when_can_depend_on_stdin_folder_and_environment(tmp_path, monkeypatch):
    with patch("tool", return_value="no") as tool:
        tool.when("a", stdin="text").then_return("stdin")
        tool.when("b", cwd=tmp_path).then_return("cwd")
        tool.when("c", env={"STAGE": "prod"}).then_return("env")
        assert [out("tool", "a", input=b"other"), out("tool", "b"), out("tool", "c")] == ["no"] * 3
        monkeypatch.setenv("STAGE", "prod")
        assert out("tool", "a", input=b"text") == "stdin"
        assert out("tool", "b", cwd=tmp_path) == "cwd"
        assert out("tool", "c") == "env"


def test_with_when_rules_another_call_fails_the_test_and_points_at_the_nearest():
    with pytest.raises(AssertionError) as caught, patch("tool") as tool:
        tool.when("get pods").then_return("")
        run("sh", "-c", "tool get pod || true")
    assert "tool get pod\n" in str(caught.value)
    assert "test_answers.py:" in str(caught.value)


def test_the_hint_for_a_miss_is_python_that_answers_the_call():
    with pytest.raises(AssertionError) as caught, patch("tool") as tool:
        tool.when("other").then_return("")
        run("tool", "say", 'a "b"')
    _, hint = str(caught.value).split("add to its mock:")
    with patch("tool") as tool:
        eval("tool" + hint.strip())
        assert run("tool", "say", 'a "b"').returncode == 0


def test_default_does_not_excuse_a_call_that_no_when_rule_matches():
    with pytest.raises(AssertionError, match="no return_value"), patch("tool") as tool:
        tool.when("get").then_return("")
        tool.side_effect = lambda *args: DEFAULT
        run("tool", "delete")


def test_a_bad_pattern_is_refused_and_the_mock_lives_on():
    with patch("tool") as tool:
        with pytest.raises(cmdshim.Error, match="quote"):
            tool.when("get 'pods").then_return("")
        assert out("tool", "anything") == ""


def test_when_on_an_ended_patch_is_an_error():
    with patch("tool") as tool:
        pass
    with pytest.raises(cmdshim.Error, match="has ended"):
        tool.when("x").then_return("")


def test_spec_compares_by_meaning_even_after_the_patch_ends():
    with patch("kubectl", spec=True) as kubectl:
        kubectl.when("get pods -n prod -o json").then_return("pods")
        assert out("kubectl", "--namespace=prod", "get", "pods", "-ojson") == "pods"
    kubectl.assert_called_once_with("get", "pods", "-o", "json", "-n", ANY)


@pytest.mark.parametrize(("command", "spec"), [("kubectl", True), ("oc", "kubectl")])
def test_spec_fails_a_flag_that_the_real_tool_lacks(command, spec):
    with pytest.raises(AssertionError, match="--namespcae"), patch(command, spec=spec):
        run(command, "get", "pods", "--namespcae=prod")


def test_spec_ends_with_its_patch():
    with patch("kubectl") as outer:
        with patch("kubectl", spec=True):
            pass
        out("kubectl", "--no-such-flag", "-nprod")
        with pytest.raises(AssertionError):
            outer.assert_called_with("--no-such-flag", "-n", "prod")


def test_spec_needs_a_profile():
    with pytest.raises(cmdshim.Error, match="profile"), patch("tool", spec=True):
        pass
