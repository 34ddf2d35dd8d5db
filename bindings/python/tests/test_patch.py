import asyncio
import contextlib
import functools
import gc
import itertools
import os
import shutil
import unittest
import unittest.mock

import pytest

import cmdshim
from cmdshim import DEFAULT, call, patch
from support import notes, out, python, run, sandbox


def call_wrongly(mock, command):
    mock.when("right").then_return("")
    run(command, "wrong")


@pytest.mark.usefixtures("real_tool")
def test_the_real_command_is_back_afterwards_and_the_mock_remembers():
    with patch("tool", return_value="fake") as tool:
        assert out("tool", "a") == "fake"
    assert out("tool", "b") == "real b\n"
    tool.assert_called_once_with("a")


@patch("a", return_value="A")
@unittest.mock.patch("os.getlogin", return_value="M")
@patch("b", return_value="B")
def test_decorators_pass_mocks_bottom_up_and_leave_fixtures_alone(b, getlogin, a, tmp_path):
    assert [each.return_value for each in (b, getlogin, a)] == [out("b"), os.getlogin(), out("a")]
    assert (b.return_value, a.return_value, tmp_path.is_dir()) == ("B", "A", True)


@patch("a", return_value="A")
@unittest.mock.patch("os.getlogin", return_value="M")
@patch.multiple("docker-compose", git="G", helm=DEFAULT)
@pytest.mark.parametrize("n", [1])
def test_multiple_passes_by_keyword_the_mocks_that_are_asked_for(getlogin, a, n, git, tmp_path):
    assert (getlogin(), a.return_value, git.return_value, n) == ("M", "A", "G", 1)
    assert (out("git"), out("helm"), out("docker-compose")) == ("G", "", "")


def test_a_decorator_joins_the_wrapper_of_unittest_mock():
    @patch.multiple("b")
    @patch("a")
    @unittest.mock.patch("os.getlogin", return_value="M")
    def function(first, getlogin, a, **rest):
        return first, getlogin(), repr(a), list(rest)

    assert function(1) == (1, "M", "<cmdshim.Mock 'a'>", ["b"])


def test_a_decorated_function_gets_a_fresh_mock_each_time():
    @patch("tool")
    def count(tool):
        out("tool")
        return tool.call_count

    assert [count(), count()] == [1, 1]


def test_an_async_function_is_patched_while_it_runs():
    @patch("tool", side_effect=lambda: "fake")
    async def function(tool):
        await asyncio.sleep(0)
        process = await asyncio.create_subprocess_exec("tool", stdout=asyncio.subprocess.PIPE)
        return (await process.communicate())[0], tool.call_count

    assert asyncio.run(function()) == (b"fake", 1)


def test_a_generator_is_refused_since_it_would_run_unpatched():
    with pytest.raises(TypeError, match="generator"):
        patch("tool")(lambda: (yield))


@patch("a", return_value="A")
class TestClassDecorator:
    def test_each_test_method_is_patched(self, a, tmp_path):
        assert out("a") == "A"
        a.assert_called_once()

    @patch("b", return_value="B")
    def test_its_mock_follows_those_of_the_method(self, b, a):
        assert (b.return_value, a.return_value) == ("B", "A")

    @staticmethod
    def test_a_static_method_stays_static(a):
        assert a.return_value == "A"


def test_test_prefix_chooses_the_methods(monkeypatch):
    monkeypatch.setattr(patch, "TEST_PREFIX", "check")

    @patch("tool")
    class Checks:
        check_data = 1

        def check_one(self, *mocks):
            return len(mocks)

        test_other = check_one

    assert (Checks().check_one(), Checks().test_other(), Checks.check_data) == (1, 0, 1)


def test_unittest_counts_a_wrong_call_as_a_failure():
    class Case(unittest.TestCase):
        def setUp(self):
            self.tool = patch("tool").start()
            self.addCleanup(patch.stopall)

        def runTest(self):
            call_wrongly(self.tool, "tool")

    result = Case().run()
    assert (len(result.failures), result.errors) == (1, [])


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_patches_may_stop_in_any_order(order):
    before = os.environ["PATH"]
    patches = [
        patch("a", return_value="0"),
        patch("b", return_value="1"),
        patch("a", return_value="2"),
    ]
    running = [0, 1, 2]
    for each in patches:
        each.start()
    for index in order:
        patches[index].stop()
        running.remove(index)
        for command, owners in ("a", {0, 2}), ("b", {1}):
            latest = [str(n) for n in running if n in owners][-1:]
            assert ([out(command)] if shutil.which(command) else []) == latest
    assert os.environ["PATH"] == before


def test_stop_without_start_does_nothing_and_stopall_spares_with_blocks():
    with patch("a", return_value="A"):
        started = patch.multiple("b", "c")
        assert list(started.start()) == ["b", "c"]
        patch.stopall()
        started.stop()
        assert (out("a"), shutil.which("b"), shutil.which("c")) == ("A", None, None)


def test_an_inner_patch_hides_the_outer_and_takes_its_calls():
    with patch("tool", side_effect=["1", "2"]) as outer:
        assert out("tool", "before") == "1"
        with pytest.raises(AssertionError, match="tool wrong"), patch("tool") as inner:
            outer.when("wrong").then_return("")
            call_wrongly(inner, "tool")
        assert out("tool", "after") == "2"
    assert outer.call_args_list == [call("before"), call("after")]
    assert inner.call_args_list == [call("wrong")]


def test_patches_active_together_share_one_log():
    with patch("a") as a, patch("b") as b:
        out("sh", "-c", "a; b; a")
    assert ([each.seq for each in a.calls], [each.seq for each in b.calls]) == ([1, 3], [2])


def test_a_patch_answers_only_for_its_own_wrong_calls():
    ended = []
    with pytest.raises(AssertionError, match="a wrong"), patch("a") as a:
        with patch("b"):
            call_wrongly(a, "a")
        ended.append("b")
    assert ended == ["b"]


def test_one_report_lists_the_wrong_calls_of_all_commands():
    with pytest.raises(AssertionError, match=r"(?s)a wrong.*b wrong"):
        for command, mock in patch.multiple("a", "b").start().items():
            call_wrongly(mock, command)
        patch.stopall()


def test_the_tests_own_exception_is_kept_with_the_report_as_a_note(capsys):
    with pytest.raises(KeyError) as caught, patch("tool") as tool:
        call_wrongly(tool, "tool")
        raise KeyError
    assert "tool wrong" in notes(caught.value, capsys)


def test_a_deleted_sandbox_is_an_error_not_a_pass():
    with pytest.raises(cmdshim.Error, match="sandbox"), patch("tool"):
        shutil.rmtree(sandbox())


@pytest.mark.parametrize("name", ["a/b", "..", ""])
def test_a_bad_name_is_refused_and_undoes_the_patches_before_it(name):
    with pytest.raises(cmdshim.Error, match="name"), patch.multiple("tool", name):
        pass
    assert shutil.which("tool") is None


def test_edits_that_the_test_makes_to_path_are_kept():
    before = os.environ["PATH"]
    with unittest.mock.patch.dict(os.environ):
        with patch("a"):
            os.environ["PATH"] = f"/first:{os.environ['PATH']}"
            with patch("b"):
                assert os.get_exec_path()[1] == "/first"
        assert os.environ["PATH"] == f"/first:{before}"


def test_a_path_saved_during_a_patch_does_not_revive_it():
    with patch("tool") as tool:
        saved = os.environ["PATH"]
    assert (shutil.which("tool", path=saved), tool.called) == (None, False)


def test_an_unset_path_is_unset_again():
    with unittest.mock.patch.dict(os.environ, clear=True):
        with patch("tool", return_value="fake"):
            assert out("sh", "-c", "tool") == "fake"
        assert "PATH" not in os.environ


def test_cmdshim_needs_neither_path_nor_an_unmocked_subprocess(tmp_path, monkeypatch):
    (tmp_path / "cmdshim").symlink_to(shutil.which("false"))
    monkeypatch.setenv("PATH", str(tmp_path))
    cmdshim._engine._binary.cache_clear()
    with unittest.mock.patch("subprocess.Popen") as popen, patch("tool") as tool:
        tool.assert_not_called()
    assert not popen.called


def test_the_sandbox_is_removed_with_its_last_mock():
    with patch("tool", side_effect=lambda: "") as tool:
        folder = sandbox()
        out("tool")
    gc.collect()
    assert tool.called
    del tool
    gc.collect()
    assert not folder.exists()


def test_the_sandbox_is_removed_at_exit_even_if_never_stopped(tmp_path):
    code = "import cmdshim; cmdshim.patch('tool', side_effect=print).start()"
    done = python(code, env={**os.environ, "TMPDIR": str(tmp_path)})
    assert (done.returncode, done.stderr, os.listdir(tmp_path)) == (0, "", [])


def test_a_forked_child_uses_the_stubs_and_leaves_them_in_place():
    done = python("""
        import os, subprocess, sys, cmdshim
        with cmdshim.patch("tool", side_effect=lambda who: who + " ") as tool:
            if os.fork() == 0:
                with cmdshim.patch("other", side_effect=lambda: "own "):
                    subprocess.run("tool child; other", shell=True)
                sys.exit()
            assert os.wait()[1] == 0
            subprocess.run(["tool", "parent"])
        print(tool.call_count)
    """)
    assert done.stdout == "child own parent 2\n", done.stderr


def test_a_deleted_shim_fails_every_check_and_the_patch():
    with pytest.raises(AssertionError, match="was removed"), patch("tool") as tool:
        calls = tool.call_args_list
        os.remove(tool.path)
        checks = [tool.assert_not_called, calls.__len__]
        for name in "calls", "called", "call_count", "call_args", "call_args_list", "mock_calls":
            checks.append(functools.partial(getattr, tool, name))
        for check in checks:
            with pytest.raises(cmdshim.Error, match="was removed"):
                check()


@pytest.mark.usefixtures("real_tool")
@pytest.mark.parametrize("clear", [False, True])
@pytest.mark.parametrize("hidden", [[], ["ls"]])
def test_the_stubs_outlast_a_patch_dict_that_began_before_them(clear, hidden):
    before = os.environ["PATH"]
    with contextlib.ExitStack() as stack:
        with unittest.mock.patch.dict(os.environ, A="1", clear=clear):
            shims = stack.enter_context(cmdshim.Shims())
            tool = shims.patch("tool", return_value="fake")
            shims.hide(*hidden)
        assert (shutil.which("tool"), out("tool", env=dict(os.environ))) == (tool.path, "fake")
        assert (shutil.which("ls") is None) == bool(hidden)
    assert os.environ["PATH"] == before


@pytest.mark.usefixtures("real_tool")
def test_the_stubs_outlast_a_monkeypatch_that_began_before_them():
    with contextlib.ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patcher:
            patcher.setenv("PATH", "/first", prepend=":")
            stack.enter_context(patch("tool", return_value="fake"))
        assert out("tool") == "fake"
