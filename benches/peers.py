"""Stubs a command with each of cmdshim's peers, and runs the benchmark while they are live.

Usage: peers.py BATS_MOCK_FOLDER BENCHMARK [ARG...]
"""

import importlib
import logging
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack

CALL = "get pods -n prod -o json"

# bats-mock rereads its plan on every call, so the plan is no longer than the calls that it gets.
PLAN_LENGTH = 101


def bats_mock(folder: str, scratch: str) -> str:
    """Stubs `batsmock`, and takes over the variables that its stub needs."""
    script = 'source "$0/stub.bash"; stub batsmock "$@"; env -0'
    plan = [f"{CALL} : echo ok"] * PLAN_LENGTH
    environment = {**os.environ, "BATS_TMPDIR": scratch}
    listing = subprocess.check_output(
        ["bash", "-c", script, folder, *plan], env=environment, text=True
    )
    for entry in filter(None, listing.split("\0")):
        name, _, value = entry.partition("=")
        os.environ[name] = value
    return "batsmock"


def testpath(stack: ExitStack) -> str:
    module = importlib.import_module("testpath")
    stack.enter_context(module.MockCommand.fixed_output("testpathmock", stdout="ok\n"))
    return "testpathmock"


def cmd_mox(stack: ExitStack) -> str:
    # Its server logs an error for its own probe of whether it is up.
    logging.disable()
    mox = stack.enter_context(importlib.import_module("cmd_mox").CmdMox())
    mox.stub("cmdmox").returns(stdout="ok\n")
    mox.replay()
    return "cmdmox"


def main() -> int:
    folder, *benchmark = sys.argv[1:]
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        names = {
            "bats-mock": bats_mock(folder, scratch),
            "testpath": testpath(stack),
            "cmd-mox": cmd_mox(stack),
        }
        peers = [f"peer:{label}={shutil.which(name)}" for label, name in names.items()]
        return subprocess.call([*benchmark, *peers])


if __name__ == "__main__":
    sys.exit(main())
