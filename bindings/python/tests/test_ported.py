"""Lines that were written for a mock of `subprocess`, and would pass here for the wrong reason."""

import copy
import json
from subprocess import TimeoutExpired
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from cmdshim import DEFAULT, call, patch
from support import notes, out, run


@pytest.fixture
def pushed():
    with patch("tool") as tool:
        out("tool", "push", "--force")
    return tool


@pytest.mark.parametrize(
    "check",
    [
        lambda m: "--force" not in m.call_args[0][0],
        lambda m: m.call_args.args[0] != ["tool", "push", "--force"],
        lambda m: ["tool", "push", "--force"] not in [c.args[0] for c in m.call_args_list],
        lambda m: "--force" not in m.call_args,
        lambda m: ["tool", "push", "--force"] not in m.call_args_list,
        lambda m: "push" not in m.mock_calls,
        lambda m: call("push ...") not in m.call_args_list,
        lambda m: call("tool push --force") not in m.call_args_list,
        lambda m: call("push", ...) not in m.calls,
        lambda m: ["tool", "push", "--force"] not in m.calls,
        lambda m: m.assert_called_with(..., cwd=None),
        lambda m: m.assert_called_with(..., env={}),
    ],
)
def test_a_check_that_could_not_fail_is_refused(pushed, check):
    with pytest.raises(TypeError, match=r"args|call|one by one"):
        check(pushed)


def test_the_first_argument_is_otherwise_plain_text(pushed):
    first = pushed.call_args.args[0]
    assert ("us" in first, "pull" in first, first != "push") == (True, False, False)
    assert (json.dumps({first: first[1:]}), list(str(first))) == ('{"push": "ush"}', list("push"))
    assert type(copy.deepcopy(first)) is str


def test_iterating_over_the_first_argument_works_and_warns(pushed):
    with pytest.warns(UserWarning, match="not the command line"):
        assert " ".join(pushed.call_args.args[0]) == "p u s h"


def test_a_mock_may_name_the_status_as_a_result_does():
    with patch("tool", return_value=MagicMock(exit=3)):
        assert run("tool").returncode == 3


def test_arguments_compare_with_a_list(pushed):
    assert pushed.call_args.args == ["push", "--force"]
    assert pushed.call_args.args != ["push"]


def test_a_function_that_takes_its_first_argument_for_the_command_line_fails():
    def fake_run(command, *args, **kwargs):
        assert "--force" not in command

    with pytest.raises(TypeError, match="not the command line"), patch("a", side_effect=fake_run):
        run("a", "push", "--force")


@pytest.mark.parametrize("kind", [MagicMock, SimpleNamespace])
def test_a_stand_in_for_a_process_can_be_filled_in_after_it_is_assigned(kind):
    process = kind(stdout="out")
    with patch("tool", return_value=process):
        for status in 1, 2:
            process.returncode = status
            assert run("tool").returncode == status


@pytest.mark.parametrize(
    "answer",
    [
        lambda: MagicMock(**{"__enter__.return_value.returncode": 1}),
        lambda: MagicMock(return_value="text"),
        lambda: MagicMock(side_effect=OSError),
        lambda: TimeoutExpired("tool", 1),
    ],
)
def test_an_answer_that_would_only_succeed_in_silence_is_refused(answer):
    with pytest.raises(TypeError, match="cannot answer"), patch("tool", return_value=answer()):
        pass


@pytest.mark.parametrize("name", ["subprocess", "app.subprocess", "app.Popen", "json.decoder"])
def test_a_module_is_no_command(name):
    for patcher in patch, lambda name: patch.multiple(name, run=DEFAULT):
        with pytest.raises(TypeError, match="Python name"):
            patcher(name)


@pytest.mark.parametrize("option", ["return_value", "side_effect", "spec"])
def test_multiple_does_not_take_an_option_for_a_command(option):
    with pytest.raises(TypeError, match=option):
        patch.multiple("tool", **{option: "text"})


def test_mocking_the_read_of_a_stream_points_at_the_answer():
    with patch("tool") as tool, pytest.raises(AttributeError, match="assign the text"):
        tool.return_value.stdout.read.return_value = b"text"


def test_an_error_that_no_command_can_raise_points_at_those_that_it_can(capsys):
    def version():
        return run("tool").stdout.split()[-1]

    with pytest.raises(OSError, match="no tool") as caught:  # noqa: SIM117
        with patch("tool", side_effect=OSError("no tool")):
            version()
    assert "use FileNotFoundError" in notes(caught.value, capsys)


def test_the_traceback_of_a_function_starts_in_that_function(capsys):
    def answer():
        raise OSError("a bug")

    with pytest.raises(AssertionError) as caught, patch("tool", side_effect=answer):
        assert run("tool").returncode == 0
    report = notes(caught.value, capsys)
    assert "in answer" in report
    assert "cmdshim/_" not in report and "FileNotFoundError" not in report
