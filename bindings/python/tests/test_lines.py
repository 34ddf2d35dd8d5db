"""The line that made a call, and the coverage of Bash scripts."""

import asyncio
import dataclasses
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import sh
import uvloop

import cmdshim
from cmdshim import patch
from support import out, run

SCRIPT = '#!/bin/bash\nif [[ $1 == a ]]; then\n  tool a\nelse\n  tool "$1"\nfi\n'


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "job.sh"
    path.write_text(SCRIPT)
    path.chmod(0o755)
    return path


async def in_a_coroutine():
    child = await asyncio.create_subprocess_exec("tool")
    await child.wait()


STARTS = {
    "run": lambda: subprocess.run(["tool"], cwd="/"),
    "iterator": lambda: subprocess.call(iter(["tool"])),
    "shell": lambda: subprocess.run("tool | cat", shell=True),
    "env": lambda: subprocess.run(["tool"], env={b"PATH": os.environb[b"PATH"]}),
    "system": lambda: os.system("tool"),
    "sh": lambda: sh.Command("tool")(),
}


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_a_call_has_the_innermost_line_outside_libraries(start, monkeypatch):
    monkeypatch.chdir(os.path.dirname(__file__))
    monkeypatch.setattr("threading.active_count", lambda: 1)  # Earlier tests may leave threads.
    with patch("tool") as tool:
        start()
    data = json.loads(json.dumps(dataclasses.asdict(tool.calls[0])))
    line = start.__code__.co_firstlineno
    assert data["at"] == [{"file": "test_lines.py", "line": line, "function": "<lambda>"}]


@pytest.mark.parametrize("loop", [asyncio, uvloop])
def test_a_coroutine_is_named(loop):
    with patch("tool") as tool:
        loop.run(in_a_coroutine())
    assert tool.calls[0].at[0]["function"] == "in_a_coroutine"


def test_threads_keep_their_own_lines():
    def left():
        subprocess.run(["tool", "left"])

    def right():
        subprocess.run(["tool", "right"])

    with patch("tool") as tool, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda start: start(), [left, right] * 20))
    assert [call.at[0]["function"] for call in tool.calls] == [call.args[0] for call in tool.calls]


def test_a_report_shows_the_line_without_its_secret():
    with pytest.raises(AssertionError) as failure, patch("tool") as tool:
        tool.when("push").then_return("")
        subprocess.run(["tool", "--password", "hunter2hunter2"], capture_output=True)
    assert '| subprocess.run(["tool"' in str(failure.value)
    assert "hunter2" not in str(failure.value)


def test_other_children_see_nothing_and_a_stub_loses_nothing():
    os.putenv("ONLY_IN_C", "1")
    try:
        with patch("tool", log_env=["ONLY_IN_C"]) as tool:
            os.system("tool")
            subprocess.run(["tool"])
            assert "CMDSHIM_AT" not in out("env")
    finally:
        os.unsetenv("ONLY_IN_C")
    assert tool.calls[1].env["ONLY_IN_C"] == "1"


def test_bash_tells_its_lines_until_the_shims_end(script):
    before = dict(os.environ)
    with patch("tool") as tool:
        with cmdshim.Shims() as shims:
            shims.log_lines()
            subprocess.run([script, "a"])
        subprocess.run([script, "a"])
    traced, plain = tool.calls
    assert traced.at[0] == {"file": "job.sh", "line": 3, "function": None}
    assert traced.at[1]["file"] == __file__
    assert (plain.at, dict(os.environ)) == ([], before)


def test_a_script_with_its_own_env_is_traced_and_keeps_its_bash_env(script, shims, tmp_path):
    (tmp_path / "own").write_text("echo own\n")
    tool = shims.patch("tool")
    shims.log_lines()
    assert out(script, "b", env={"PATH": os.environ["PATH"], "BASH_ENV": "./own"}) == "own\n"
    assert tool.calls[0].at[0]["line"] == 5


@pytest.mark.parametrize("flags", [[], ["-n2"]])
def test_one_variable_adds_up_a_suites_coverage(script, tmp_path, flags):
    (tmp_path / "test_job.py").write_text(
        "import subprocess, cmdshim, pytest\n"
        "@pytest.mark.parametrize('word', 'aabbb')\n"
        "def test_job(word, monkeypatch, tmp_path):\n"
        "    monkeypatch.chdir(tmp_path)\n"
        f"    with cmdshim.patch('tool'), cmdshim.patch('b'): subprocess.run(['{script}', word])\n"
    )
    env = {**os.environ, "CMDSHIM_COVERAGE": "lcov.info"}
    run(sys.executable, "-m", "pytest", *flags, env=env, check=True)
    assert "DA:2,5\nDA:3,2\nDA:5,3\n" in (tmp_path / "lcov.info").read_text()


def test_a_file_that_is_not_lcov_is_refused_and_leaves_no_patch(script, monkeypatch):
    monkeypatch.setenv("CMDSHIM_COVERAGE", str(script))
    with pytest.raises(cmdshim.Error, match="cannot add coverage"):
        patch("tool").start()
    assert script.read_text() == SCRIPT
