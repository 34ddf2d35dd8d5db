"""What a user of unittest.mock types first either works or fails loudly."""

import asyncio
import copy
import io
import os
import pickle
import re
import shutil
import subprocess
import sys
import unittest.mock
from contextlib import nullcontext
from decimal import Decimal
from subprocess import CompletedProcess, TimeoutExpired
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest
import uvloop

import cmdshim
from cmdshim import ANY, DEFAULT, Result, call, patch
from support import PATIENCE, EndsWith, notes, out, run


def test_attributes_of_an_unset_return_value_become_the_answer():
    with patch("tool") as tool, patch("other") as other:
        first, second = tool.return_value, tool.return_value
        first.returncode = 3
        second.stdout = "out"
        tool.return_value.stderr = io.BytesIO(b"err")
        done = run("tool")
        assert (done.returncode, done.stdout, done.stderr) == (3, b"out", b"err")
        assert (out("other"), other.return_value) == ("", DEFAULT)
    assert not hasattr(DEFAULT, "returncode")


def test_an_attribute_that_no_command_has_is_refused_and_changes_nothing():
    with patch("tool") as tool:
        with pytest.raises(AttributeError, match="no communicate"):
            tool.return_value.communicate.return_value = (b"", b"")
        with pytest.raises(AttributeError, match="no retcode"):
            tool.return_value.retcode = 1
        with pytest.raises(ValueError, match="0 to 255"):
            tool.return_value.returncode = 300
        assert (tool.return_value, run("tool").returncode) == (DEFAULT, 0)


def test_a_change_made_through_return_value_reaches_the_next_call():
    with patch("a", return_value=CompletedProcess([], 0)) as a, patch("b", return_value=[]) as b:
        a.return_value.returncode = 2
        b.return_value.append(1)
        assert (run("a").returncode, out("b")) == (2, "[1]\n")
        a.return_value = Result()
        with pytest.raises(AttributeError):
            a.return_value.returncode = 1


@pytest.mark.parametrize("kind", [MagicMock, SimpleNamespace, Result])
def test_anything_shaped_like_a_finished_process_is_an_answer(kind):
    with patch("tool", return_value=kind(returncode=2, stdout="out")):
        done = run("tool")
    assert (done.returncode, done.stdout, done.stderr) == (2, b"out", b"")


def test_a_mock_of_a_running_process_is_no_answer():
    process = MagicMock(**{"communicate.return_value": (b"out", b"")})
    with pytest.raises(TypeError, match="communicate"), patch("tool", return_value=process):
        pass


def test_a_path_answers_with_the_files_contents(tmp_path):
    (tmp_path / "body").write_bytes(b"\xff")
    body = tmp_path / "body"
    with patch("tool", side_effect=[body, Result(stderr=body)]):
        assert (run("tool").stdout, run("tool").stderr) == (b"\xff", b"\xff")
    with (
        pytest.raises(cmdshim.Error, match="nothing"),
        patch("a", return_value=tmp_path / "nothing"),
    ):
        pass


def test_configure_mock_sets_plain_names_before_dotted_ones():
    with patch("tool") as tool:
        tool.configure_mock(**{"return_value.returncode": 2}, return_value=CompletedProcess([], 0))
        assert run("tool").returncode == 2
        with pytest.raises(AttributeError, match="stdout"):
            tool.configure_mock(stdout="text")


def test_autospec_is_spec():
    with pytest.raises(AssertionError, match="--namespcae"), patch("kubectl", autospec=True):
        run("kubectl", "get", "pods", "--namespcae=prod")


@pytest.mark.parametrize(
    "name", ["subprocess.run", "app.subprocess.run", "os.system", "shutil.which"]
)
def test_a_python_name_is_no_command(name):
    with pytest.raises(TypeError, match="Python name"):
        patch(name)


@pytest.mark.parametrize("name", ["mkfs.ext4", "python3.99", "os.sh", "odd name"])
def test_an_odd_name_that_is_called_works(name):
    with patch(name) as mock:
        out(name, "a")
    mock.assert_not_called("b")


def test_a_name_with_arguments_in_it_proves_nothing():
    with patch("tool push") as mock:
        for check in mock.assert_not_called, lambda: mock.called, lambda: mock.call_args_list:
            with pytest.raises(cmdshim.Error, match="tool push"):
                check()


def test_a_limit_on_a_pattern_that_repeats_the_name_proves_nothing():
    with patch("tool") as tool:
        out("tool", "push")
        with pytest.raises(cmdshim.Error, match="name"):
            tool.assert_not_called("tool", "push")
        with pytest.raises(cmdshim.Error, match="name"):
            assert call("tool", "push") not in tool.call_args_list


def test_a_rule_that_repeats_the_name_does_not_leave_its_call_to_the_default():
    with pytest.raises(AssertionError, match="name"), patch("tool", return_value="") as tool:
        tool.when("tool push").then_return(Result(exit=1))
        run("tool", "push")


def test_membership_takes_all_that_the_assertions_do(tmp_path):
    with patch("kubectl", spec=True, read_stdin=True) as kubectl:
        run("kubectl", "apply", "--filename=" + str(tmp_path), "-nprod", cwd=tmp_path, input=b"a")
    for calls in kubectl.call_args_list, kubectl.mock_calls, [kubectl.call_args]:
        assert call("apply", ...) in calls
        assert (
            call(b"apply", "-f", tmp_path, "-n", EndsWith("rod"), cwd=tmp_path, stdin="a") in calls
        )
        assert call("apply", ..., cwd="/") not in calls
        assert call("delete", ...) not in calls
        assert calls == [call("apply", ...)] and calls != [call("delete", ...)]


@pytest.mark.parametrize(
    "expected",
    [call(["tool", "scale", "3"]), call("scale", 3), call("scale 3"), call(..., check=True)],
)
def test_a_call_that_could_never_be_in_the_list_is_refused(expected):
    with patch("tool") as tool:
        out("tool", "scale", "3")
    with pytest.raises(TypeError):
        assert expected not in tool.call_args_list


def test_the_keywords_of_subprocess_are_not_claimed_to_be_absent():
    with patch("tool") as tool:
        subprocess.run("tool", shell=True)
    with pytest.raises(TypeError, match="shell"):
        tool.call_args.kwargs.get("shell")


def test_records_copy_and_pickle_as_plain_ones():
    with patch("tool") as tool:
        out("tool", "a")
        copied = copy.copy(tool.call_args_list)
        out("tool", "b")
    assert copied == [call("a")]
    assert pickle.loads(pickle.dumps((tool.call_args.args, tool.calls))) == (("b",), tool.calls)


def test_a_matcher_sees_only_the_values_that_it_is_about():
    class Over:
        def __eq__(self, other):
            return int(other) > 2

    with patch("tool") as tool:
        out("sh", "-c", "tool get pods; tool scale web 3; tool scale web 1 x")
    tool.assert_any_call("scale", ANY, Over())
    tool.assert_any_call(..., re.compile("w.b"), ...)
    tool.assert_not_called("scale", "web", Over(), "x")
    with pytest.raises(AssertionError, match=r"EndsWith\('.yaml'\)"):
        tool.assert_called_with("scale", EndsWith(".yaml"), ...)


@pytest.mark.parametrize("value", [3, None, object(), Decimal(3)])
def test_an_object_that_equals_no_text_is_no_matcher(value):
    with patch("tool") as tool:
        out("tool", "3")
    with pytest.raises(TypeError, match="matcher"):
        tool.assert_not_called(value)


def test_assertions_take_folder_environment_and_stdin(tmp_path):
    with patch("tool", read_stdin=True, log_env=["A", "B"]) as tool:
        run("tool", cwd=tmp_path, env={**os.environ, "A": "one"}, input=b'{"a": 1, "b": 2}')
    right = {"cwd": tmp_path, "env": {"A": EndsWith("ne"), "B": None}, "stdin": {"has": {"a": 1}}}
    wrong = {"cwd": EndsWith("?"), "env": {"A": None}, "stdin": EndsWith(b"?")}
    tool.assert_called_once_with(**right)
    for name in right:
        tool.assert_not_called(**{name: wrong[name]})
        with pytest.raises(AssertionError):
            tool.assert_has_calls([call(**right | {name: wrong[name]})])
        with pytest.raises(AssertionError):
            tool.assert_not_called(**{name: right[name]})


def test_what_was_not_logged_proves_nothing():
    with patch("a") as a, patch("b", log_env=["UNSET"]) as b:
        run("b", input=b"secret")
    with patch("a") as a:
        run("a")
    assert "UNSET" not in b.calls[0].env
    for check in [
        lambda: "TOKEN" in b.calls[0].env,
        lambda: a.calls[0].env.get("TOKEN"),
        lambda: a.calls[0].env == {},
        lambda: a.calls[0].inputs.get("body"),
        lambda: b.assert_not_called(env={"TOKEN": ANY}),
        lambda: b.assert_not_called(stdin=EndsWith("secret")),
        lambda: b.assert_not_called(inputs={"body": "x"}),
        lambda: call(stdin="secret") in b.call_args_list,
    ]:
        with pytest.raises(cmdshim.Error, match="logged"):
            check()


@pytest.mark.parametrize(
    "args", [("delete", ...), ("delete ...",), ("delete ns *",), (..., "prod")]
)
def test_assert_not_called_takes_arguments_or_a_pattern(args):
    with patch("tool") as tool:
        out("tool", "get", "ns")
        tool.assert_not_called(*args)
        out("tool", "delete", "ns", "prod")
        with pytest.raises(AssertionError, match="delete ns prod"):
            tool.assert_not_called(*args)


def test_a_manager_lists_commands_among_its_other_children():
    manager = unittest.mock.Mock()
    with patch("a") as a, patch("b") as b:
        out("a", "before")
        manager.attach_mock(a, "a")
        manager.attach_mock(b, "b")
        out("sh", "-c", "b 1; a 2")
        manager.sleep(5)
        out("b", "3")
        expected = [call.b("1"), call.a(...), call.sleep(5), call.b("3")]
        assert manager.mock_calls == manager.method_calls == expected
        with pytest.raises(AssertionError):
            manager.assert_has_calls([call.a("2"), call.b("1")])
        manager.reset_mock()
        out("a", "4")
    assert manager.mock_calls == [call.a("4")]


def test_a_mock_of_a_command_can_be_the_manager():
    with patch("a") as a, patch("b") as b:
        a.attach_mock(b, "b")
        out("sh", "-c", "a 1; b 2; a 3")
    a.assert_has_calls([call("1"), call.b("2"), call("3")])
    assert (len(a.mock_calls), a.call_count) == (3, 2)


def test_when_takes_literal_arguments_one_by_one(tmp_path):
    with patch("tool", return_value="no") as tool:
        tool.when("get", "a b", tmp_path, ...).then_return("yes")
        assert (out("tool", "get", "a b", tmp_path, "x"), out("tool", "get", "a", "b")) == (
            "yes",
            "no",
        )
        with pytest.raises(TypeError, match="then_answer"):
            tool.when("get", EndsWith("s"))


def test_answers_chain_and_the_last_repeats():
    with patch("tool") as tool:
        rule = tool.when("get *")
        chain = rule.then_return("1").then_answer(lambda call: call.args[1]).then_return("3", "4")
        assert [out("tool", "get", "2") for _ in range(5)] == list("12344")
        with pytest.raises(cmdshim.Error, match="too late"):
            chain.then_return("5")
        rule.then_return("anew")
        assert out("tool", "get", "2") == "anew"


@pytest.mark.parametrize(("calls", "passes"), [(1, False), (2, True), (3, False)])
def test_the_times_of_a_when_is_due_at_the_end(calls, passes):
    verdict = nullcontext() if passes else pytest.raises(AssertionError, match="expected 2 calls")
    with verdict, patch("tool") as tool:
        tool.when("push", times=2).then_return("a").then_return("b")
        for _ in range(calls):
            out("tool", "push")


def test_a_when_with_no_answer_fails_the_patch():
    with (
        pytest.raises(cmdshim.Error, match=r"test_idioms.py:\d+ has no then_return"),
        patch("a") as a,
    ):
        a.when("push")


def test_a_patch_does_not_excuse_a_call_that_a_fixture_forbids():
    with pytest.raises(AssertionError, match="tool delete x"), cmdshim.Shims() as shims:
        shims.load({"commands": {"tool": {"delete ...": {"times": 0}}}})
        with patch("tool"):
            out("tool", "delete", "x")


@pytest.mark.parametrize("error", [RuntimeError, SystemExit])
def test_raises_around_a_patch_does_not_swallow_a_wrong_call(error):
    def deploy():
        if run("tool", "psuh").returncode:
            raise error

    with pytest.raises(AssertionError, match="psuh") as caught:  # noqa: SIM117
        with pytest.raises(error), patch("tool") as tool:
            tool.when("push").then_return(Result(exit=1))
            deploy()
    assert isinstance(caught.value.__context__, error)


def test_a_broken_pipe_points_at_read_stdin(capsys):
    with pytest.raises(BrokenPipeError) as caught, patch("tool"):  # noqa: SIM117
        with subprocess.Popen(["tool"], stdin=subprocess.PIPE, bufsize=0) as process:
            process.wait()
            process.stdin.write(b"text")
    assert "read_stdin=True" in notes(caught.value, capsys)


@pytest.mark.usefixtures("real_tool")
def test_a_command_can_be_not_installed():
    with patch("tool", side_effect=FileNotFoundError) as tool, patch("other", return_value="here"):
        assert (shutil.which("tool"), out("other")) == (None, "here")
        with pytest.raises(FileNotFoundError, match="tool"):
            run("tool", "a")
        tool.assert_called_once_with("a")

        assert run("sh", "-c", "tool").returncode == 127
        with pytest.raises(cmdshim.Error, match="may be missing"):
            tool.assert_called_once()
        tool.side_effect = None
        assert out("tool") == ""
    assert out("tool") == "real\n"


@pytest.mark.usefixtures("real_tool")
def test_an_older_path_does_not_reach_a_command_that_is_not_installed():
    with patch("tool") as tool:
        older = dict(os.environ)
        tool.side_effect = FileNotFoundError
        assert run("sh", "-c", "tool", env=older).returncode == 127
    tool.assert_called_once()


def test_subprocess_run_raises_a_listed_error_at_once():
    timeout = TimeoutExpired("tool", PATIENCE)
    with patch("tool", side_effect=[timeout, FileNotFoundError, FileNotFoundError, "ok"]) as tool:
        with pytest.raises(TimeoutExpired) as caught:
            run("tool")
        with pytest.raises(FileNotFoundError):
            subprocess.check_call(["tool"])
        assert (run("sh", "-c", "tool").returncode, out("tool")) == (127, "ok")
    assert (caught.value, tool.call_count) == (timeout, 4)


def test_any_other_caller_times_out_for_real():
    with patch("tool", side_effect=TimeoutExpired), subprocess.Popen(["tool"]) as process:
        with pytest.raises(TimeoutExpired):
            process.wait(0.3)
        process.kill()


def test_a_caller_that_would_never_time_out_fails_the_test(monkeypatch):
    monkeypatch.setattr("cmdshim._caller._GRACE", 0)
    for argv, cause in (["tool"], "sets no timeout"), (["sh", "-c", "tool"], "did not kill it"):
        with pytest.raises(AssertionError, match=cause), patch("tool", side_effect=TimeoutExpired):
            subprocess.run(argv)


def test_an_async_function_answers_on_the_tests_loop_or_beside_it():
    async def test():
        loop = asyncio.get_running_loop()

        async def answer():
            return str(asyncio.get_running_loop() is loop)

        with patch("tool", side_effect=answer):
            process = await asyncio.create_subprocess_exec("tool", stdout=subprocess.PIPE)
            return (await process.communicate())[0].decode(), out("tool")

    assert asyncio.run(test()) == ("True", "False")


def test_the_types_reject_what_cannot_be_an_answer(tmp_path):
    lines = {
        "mock.return_value = 3": False,
        "mock.side_effect = 3": False,
        "patch('a', return_value=3)": False,
        "mock.when('a').then_return(3)": False,
        "mock.return_value.returncode = 3": True,
        "mock.return_value = subprocess.CompletedProcess([], 1)": True,
        "mock.side_effect = ['a', FileNotFoundError, cmdshim.Result(returncode=1)]": True,
        "mock.when('a', 'b').then_return({'a': 1}).then_return(cmdshim.PASSTHROUGH)": True,
    }
    head = "import cmdshim, subprocess; from cmdshim import patch; mock = patch('a').start()"
    (tmp_path / "use.py").write_text("\n".join([head, *lines]))
    report = run(sys.executable, "-m", "mypy", "--strict", "use.py", cwd=tmp_path, text=True).stdout
    rejected = {int(number) for number in re.findall(r"use.py:(\d+): error", report)}
    assert rejected == {n for n, is_right in enumerate(lines.values(), 2) if not is_right}, report


@pytest.mark.parametrize("name", ["call_args_list", "mock_calls"])
def test_a_saved_list_of_calls_does_not_hide_a_later_call(name):
    with patch("tool") as tool:
        before = getattr(tool, name)
        assert getattr(tool, name) == before
        out("tool", "push")
        assert before == [call("push")]
        with pytest.raises(TypeError, match="live"):
            assert getattr(tool, name) == before
        assert getattr(tool, name) != before
        assert getattr(tool, name) == getattr(tool, name) == [call("push")]


def test_resetting_a_manager_resets_the_mocks_below_it():
    top = unittest.mock.Mock()
    with patch("a", return_value="A") as a, patch("b", return_value="B") as b:
        top.middle.attach_mock(a, "a")
        a.attach_mock(b, "b")
        out("sh", "-c", "a; b")
        top.reset_mock()
        assert (a.call_count, b.call_count, out("sh", "-c", "a; b")) == (0, 0, "AB")
        top.reset_mock(return_value=True)
        assert out("sh", "-c", "a; b") == ""


@pytest.mark.parametrize("runner", [asyncio.run, uvloop.run])
def test_an_async_function_answers_on_the_tests_loop_whoever_starts_the_process(runner):
    async def answer():
        return str(id(asyncio.get_running_loop()))

    async def test():
        process = await asyncio.create_subprocess_exec("tool", stdout=subprocess.PIPE)
        answers = {(await process.communicate())[0].decode(), await asyncio.to_thread(out, "tool")}
        assert answers == {await answer()}

    async def only_in_a_thread():
        assert await asyncio.to_thread(out, "tool") == await answer()

    with patch("tool", side_effect=answer):
        runner(test())
        runner(only_in_a_thread())


@pytest.mark.parametrize("words", [("delete", "..."), ("delete", "*"), ("...", "prod")])
def test_a_wildcard_among_literal_arguments_proves_no_absence(words):
    with patch("tool") as tool:
        out("tool", "get")
        tool.assert_not_called(*words)
        out("tool", "delete", "prod")
    with pytest.raises(cmdshim.Error, match="literal"):
        tool.assert_not_called(*words)
    with pytest.raises(cmdshim.Error, match="literal"):
        assert call(*words) not in tool.call_args_list


def test_a_literal_wildcard_is_found_after_a_call_that_it_would_match():
    with patch("tool") as tool:
        out("sh", "-c", "tool add a; tool add '*'")
    assert call("add", "*") in tool.call_args_list
