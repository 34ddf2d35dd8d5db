"""One test for each row of the manual's table of libraries."""

import asyncio
import os
import shutil
import subprocess

import git
import pytest
import sh
import uvloop
from plumbum import local

import cmdshim
from cmdshim import EscapeWarning, patch
from support import python

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def assert_is_seen_to_escape(start, command="tool"):
    with pytest.warns(EscapeWarning) as caught, patch(command) as mock:
        start()
    with pytest.raises(cmdshim.Error, match="may be missing"):
        mock.assert_not_called()
    return caught.pop(EscapeWarning)


async def output(starting, *argv, **options):
    process = await starting(*argv, stdout=subprocess.PIPE, **options)
    return (await process.communicate())[0]


def test_the_standard_library_reaches_the_stub(real):
    with patch("tool") as tool:
        subprocess.run("tool")
        os.system("tool")
        os.waitpid(os.posix_spawnp("tool", ["tool"], os.environ), 0)
        os.spawnlp(os.P_WAIT, "tool", "tool")
        asyncio.run(output(asyncio.create_subprocess_exec, "tool"))
    assert tool.call_count == 5
    assert_is_seen_to_escape(lambda: asyncio.run(output(asyncio.create_subprocess_exec, real)))


def test_uvloop_reaches_the_stub(real):
    by_exec, by_shell = asyncio.create_subprocess_exec, asyncio.create_subprocess_shell
    with patch("tool", return_value="fake") as tool:
        assert (
            uvloop.run(output(by_exec, "tool")) == uvloop.run(output(by_shell, "tool")) == b"fake"
        )
    assert tool.call_count == 2
    env = dict(os.environ)
    assert_is_seen_to_escape(lambda: uvloop.run(output(by_exec, real)))
    assert_is_seen_to_escape(lambda: uvloop.run(output(by_shell, "tool", env=env)))


def test_uvloop_is_watched_even_if_it_is_imported_during_the_patch(real):
    done = python(f"""
        import asyncio, cmdshim
        async def main():
            await (await asyncio.create_subprocess_exec({real!r})).wait()
        with cmdshim.patch("tool"):
            import uvloop
            uvloop.run(main())
    """)
    assert "EscapeWarning" in done.stderr


def test_sh_reaches_the_stub_unless_it_found_the_command_earlier(real):
    found_earlier = sh.Command("tool")
    with patch("tool", return_value="fake") as tool:
        assert sh.tool("a") == sh.Command(tool.path)("b") == "fake"
        running = sh.tool("c", _bg=True)
        assert tool.call_count == 3
        running.wait()
    assert assert_is_seen_to_escape(found_earlier).filename == __file__


def test_plumbum_reaches_the_stub_once_it_is_given_the_path(real):
    with local.env(PATH=os.environ["PATH"]):  # As if it had been imported just now.
        assert_is_seen_to_escape(lambda: local["tool"]())
        with patch("tool", return_value="fake") as tool, local.env(PATH=os.environ["PATH"]):
            assert local["tool"]("a") == "fake"
    tool.assert_called_once_with("a")


def test_gitpython_reaches_the_stub_unless_it_is_given_a_path(monkeypatch):
    with patch("git", return_value="fake\n") as mock:
        assert git.Git().status("--short") == "fake"
    mock.assert_called_once_with("status", "--short")
    monkeypatch.setattr(git.Git, "GIT_PYTHON_GIT_EXECUTABLE", shutil.which("git"))
    assert_is_seen_to_escape(git.Git().version, "git")
