import random
import unittest.mock
from pathlib import Path
from subprocess import CalledProcessError

import pytest

from cmdshim import ANY, DEFAULT, call, patch
from support import EndsWith, out, run

WORDS = ["get", "get", "pods", "-n", "a b", "", "*", "...", "<x>", "'", "\n", "é", "\udcff"]


def verdict(method, *args, **kwargs):
    try:
        method(*args, **kwargs)
    except AssertionError:
        return False
    return True


class Twins:
    """A cmdshim mock and a unittest.mock.Mock, which get the same random treatment."""

    def __init__(self, ours, seed):
        self.ours, self.theirs = ours, unittest.mock.Mock(return_value="first")
        self.both = (self.ours, self.theirs)
        self.random = random.Random(seed)
        self.habits = [self.words() for _ in range(3)]
        self.verdicts = set()
        self.held = []

    def words(self):
        return self.random.choices(WORDS, k=self.random.randrange(4))

    def act(self):
        dice, text = self.random.random(), str(self.random.random())
        if dice < 0.1:
            for mock in self.both:
                mock.reset_mock(side_effect=dice < 0.04)
        elif dice < 0.2:
            for mock in self.both:
                mock.return_value = text
        elif dice < 0.35:
            failure = CalledProcessError(2, "tool")
            effects = [None, failure, [text, failure] * 50, [DEFAULT, text] * 50]
            effect = self.random.choice([*effects, lambda *args: ascii(args) if args else DEFAULT])
            for mock in self.both:
                mock.side_effect = effect
        else:
            args = self.random.choice(self.habits)
            assert self.answer(out, "tool", *args) == self.answer(self.theirs, *args)

    @staticmethod
    def answer(function, *args):
        try:
            return function(*args)
        except CalledProcessError as error:
            return error.returncode

    def expectation(self):
        args = self.random.choice([*self.habits, self.words()])
        loose = [ANY, EndsWith("s"), EndsWith("")]
        return [self.random.choice(loose) if self.random.random() < 0.3 else arg for arg in args]

    def compare(self):
        for ours, theirs in self.held:
            assert (len(ours), list(ours), ours) == (len(theirs), theirs, theirs)
        if self.random.random() < 0.2:
            self.held.append([mock.call_args_list for mock in self.both])
        for name in "called", "call_count", "call_args", "call_args_list", "mock_calls":
            ours, theirs = (getattr(mock, name) for mock in self.both)
            assert (ours, repr(ours)) == (theirs, repr(theirs))
            assert isinstance(ours, type(theirs))
        for name in "assert_called", "assert_called_once", "assert_not_called":
            self.agree(name)
        for name in "assert_called_with", "assert_called_once_with", "assert_any_call":
            self.agree(name, *self.expectation())
        calls = [call(*self.expectation()) for _ in range(self.random.randrange(4))]
        for wanted in call(*self.expectation()), calls:
            for name in "call_args_list", "mock_calls":
                ours, theirs = (wanted in getattr(mock, name) for mock in self.both)
                assert ours == theirs, (wanted, self.theirs.call_args_list)
                self.verdicts.add(("in", ours))
        for any_order in False, True:
            self.agree("assert_has_calls", calls, any_order=any_order)

    def agree(self, name, *args, **kwargs):
        ours, theirs = (verdict(getattr(mock, name), *args, **kwargs) for mock in self.both)
        assert ours == theirs, (name, args, kwargs, self.theirs.call_args_list)
        self.verdicts.add((name, *kwargs.values(), ours))


def test_every_attribute_and_assertion_agrees_with_unittest_mock():
    verdicts = set()
    for seed in range(4):
        with patch("tool", return_value="first") as tool:
            twins = Twins(tool, seed)
            for _ in range(20):
                twins.compare()
                twins.act()
        twins.compare()
        verdicts |= twins.verdicts
    assert len(verdicts) == 18, "each of the nine checks should have passed and failed"


@pytest.fixture
def tool():
    with patch("tool") as tool:
        out("tool", "get", "pods")
        out("tool", "apply", "-f", "a.yaml")
        yield tool


def test_call_args_unpack_and_compare_as_in_unittest_mock(tool):
    args, kwargs = tool.call_args
    assert (args, kwargs) == (tool.call_args.args, {}) == (("apply", "-f", "a.yaml"), {})
    assert tool.call_args[0][0] == "apply"
    assert call("get", ANY) in tool.call_args_list
    assert [call("get", "pods"), call("apply", ANY, ANY)] in tool.call_args_list
    tool.assert_has_calls(tool.call_args_list)
    tool.assert_has_calls([ANY, call("apply", ANY, ANY)])


def test_an_expected_argument_may_be_bytes_a_path_or_an_ellipsis(tool):
    tool.assert_called_with(b"apply", "-f", Path("a.yaml"))
    tool.assert_any_call("get", ...)
    assert not verdict(tool.assert_any_call, "delete", ...)


def test_an_expectation_that_no_command_line_could_meet_is_a_type_error(tool):
    with pytest.raises(TypeError, match="one by one"):
        tool.assert_called_with(["get", "pods"])
    with pytest.raises(TypeError, match="not 3"):
        tool.assert_any_call("scale", 3)
    with pytest.raises(TypeError, match="positional arguments only"):
        tool.assert_has_calls([call("get", check=True)])


@pytest.mark.parametrize("name", ["assert_caled", "assert_called_twice", "called_once_with"])
def test_a_misspelt_assertion_raises(tool, name):
    with pytest.raises(AttributeError, match=name):
        getattr(tool, name)


@pytest.mark.parametrize(
    "check",
    [
        lambda tool: tool.assert_called_with("apply", "-f", "b.yaml"),
        lambda tool: tool.assert_any_call("apply", "-f", "b.yaml"),
        lambda tool: tool.assert_has_calls([call("get", "pods"), call("apply", "-f", "b.yaml")]),
        lambda tool: tool.assert_has_calls([call("apply", "-f", "b.yaml")], any_order=True),
    ],
)
def test_a_failed_assertion_shows_what_was_expected_and_what_was_called(tool, check):
    with pytest.raises(AssertionError) as caught:
        check(tool)
    assert "tool apply -f b.yaml" in str(caught.value)
    assert "tool apply -f a.yaml" in str(caught.value)


def test_calls_hold_stdin_folder_and_status(tmp_path):
    with patch("tool", read_stdin=True, side_effect=CalledProcessError(3, "tool")) as tool:
        run("tool", "apply", input=b"\xff\n", cwd=tmp_path)
    [record] = tool.calls
    assert (record.command, record.args, record.exit) == ("tool", ("apply",), 3)
    assert (record.stdin, record.cwd) == (b"\xff\n", str(tmp_path))


def test_stdin_is_left_alone_by_default():
    with patch("tool") as tool:
        out("sh", "-c", 'while read l; do tool "$l"; done', input=b"a\nb\n")
    assert [(each.args, each.stdin) for each in tool.calls] == [(("a",), None), (("b",), None)]


def test_reset_mock_forgets_only_its_own_calls_and_keeps_answers_unless_told():
    with patch("a", return_value="value") as a, patch("b") as b:
        out("sh", "-c", "a; b")
        a.reset_mock()
        assert (a.call_count, b.call_count, out("a")) == (0, 1, "value")
        a.reset_mock(return_value=True)
        assert (a.return_value, out("a")) == (DEFAULT, "")


def test_reset_mock_does_not_forgive_a_wrong_call():
    with pytest.raises(AssertionError, match="tool wrong"), patch("tool") as tool:
        tool.when("right").then_return("")
        run("tool", "wrong")
        tool.reset_mock()
