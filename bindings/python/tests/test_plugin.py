"""The plugin, as seen from a pytest run of its own."""

import os
import sys
import textwrap

import pytest

from support import run

HEADER = """\
import subprocess, pytest, cmdshim

def sh(script):
    return subprocess.run(script, shell=True, capture_output=True, text=True).stdout
"""


@pytest.fixture
def run_pytest(tmp_path):
    def run_pytest(source, *options):
        """Returns the output, and its last line without the time."""
        temporary = tmp_path / "tmp"
        temporary.mkdir()
        (tmp_path / "test_it.py").write_text(HEADER + textwrap.dedent(source))
        env = {**os.environ, "TMPDIR": str(temporary)}
        command = [sys.executable, "-m", "pytest", "-q", "-Werror", "--tb=short", *options]
        output = run(*command, cwd=tmp_path, env=env, text=True).stdout
        assert not list(temporary.glob("cmdshim*"))
        return output, output.splitlines()[-1].split(" in ")[0]

    return run_pytest


def test_what_verification_finds_is_a_failure_and_no_teardown_error(run_pytest):
    output, summary = run_pytest("""
        def test_swallowed(shims):
            shims.load({"commands": {"git": {"status": ""}}})
            sh("git surprise || true")

        def test_count(shims):
            shims.load({"commands": {"git": {"push": {"times": 1}}}})

        def test_function(shims):
            shims.patch("git", side_effect=lambda: 1 / 0)
            sh("git")
    """)
    assert summary == "3 failed"
    for text in "git surprise", "git push", "ZeroDivisionError":
        assert text in output


def test_a_failed_test_keeps_its_error_and_prints_its_calls(run_pytest):
    source = """
        def test_it(shims):
            shims.patch("docker")
            shims.patch("git").when("status").then_return("")
            sh("docker build a\\\\ b; git surprise")
            raise KeyError("mine")
    """
    output, summary = run_pytest(source)
    assert summary == "1 failed"
    assert "E   KeyError: 'mine'" in output
    assert "no rule matches" in output
    assert "docker build 'a b'" in output.split("cmdshim calls")[1]


def test_a_wider_patch_blames_only_the_test_that_called_wrongly(run_pytest):
    output, summary = run_pytest("""
        @pytest.fixture(scope="module", autouse=True)
        def git():
            with cmdshim.patch("git") as git:
                git.when("status").then_return("")
                yield git

        def test_wrong():
            sh("git surprise")

        def test_right(shims):
            sh("git status")
            assert len(shims.calls) == 1
    """)
    assert summary == "1 failed, 1 passed"
    assert "FAILED test_it.py::test_wrong" in output


def test_a_skipped_test_owes_no_calls(run_pytest):
    _, summary = run_pytest("""
        @pytest.fixture
        def loaded(shims):
            shims.load({"commands": {"git": {"push": {"times": 1}}}})

        @pytest.fixture
        def skipping(loaded):
            pytest.skip()

        def test_in_set_up(skipping):
            pass

        def test_in_the_body(loaded):
            pytest.skip()
    """)
    assert summary == "2 skipped"


def test_a_wrong_call_during_teardown_is_still_caught(run_pytest):
    output, summary = run_pytest("""
        @pytest.fixture
        def untidy(shims):
            shims.load({"commands": {"git": {}}})
            yield
            sh("git clean")

        def test_it(untidy):
            pass
    """)
    assert summary == "1 passed, 1 error"
    assert "git clean" in output


def test_xdist_workers_do_not_share_stubs(run_pytest):
    source = """
        @pytest.mark.parametrize("n", range(24))
        def test_it(shims, n):
            shims.load({"commands": {"git": {"": {"stdout": str(n), "times": 1}}}})
            docker = shims.patch("docker", side_effect=lambda: f"/{n}")
            assert sh("git; docker") == f"{n}/{n}"
            docker.assert_called_once()
    """
    assert run_pytest(source, "-n3")[1] == "24 passed"


def test_monkeypatch_and_a_patch_may_be_undone_in_either_order(run_pytest):
    _, summary = run_pytest("""
        import os
        BEFORE = os.environ["PATH"]

        def test_first(monkeypatch, shims):
            shims.patch("git")
            shims.hide("ls")
            monkeypatch.setenv("PATH", "/nowhere", prepend=":")

        def test_second():
            assert os.environ["PATH"] == BEFORE
    """)
    assert summary == "2 passed"


def test_a_damaged_sandbox_fails_its_own_test_once(run_pytest):
    output, summary = run_pytest("""
        import os, shutil

        def test_lost_shim(shims):
            os.remove(shims.patch("git").path)

        def test_lost_folder(shims):
            shutil.rmtree(shims.patch("git").path.removesuffix("/bin/git"))

        def test_next(shims):
            shims.patch("git", return_value="fake")
            assert sh("git") == "fake"
    """)
    assert summary == "2 failed, 1 passed", output


@pytest.mark.parametrize(("script", "status"), [("true", 1), ("git push", 0)])
def test_a_patch_that_is_never_stopped_is_verified_under_xdist(tmp_path, script, status):
    (tmp_path / "test_it.py").write_text(f"""{HEADER}
def test_it():
    cmdshim.patch("git").start().when("push", times=1).then_return("")
    sh({script!r})
""")
    done = run(sys.executable, "-m", "pytest", "-n1", cwd=tmp_path, text=True)
    assert (done.returncode, done.stderr.count("never stopped")) == (status, status), done
