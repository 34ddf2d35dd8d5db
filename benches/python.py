"""What one Python test costs: stub a command, call it once, assert on the call, and clean up.

Usage: python.py [ROUNDS]

It needs a release build of cmdshim installed, with pytest-subprocess, testpath and cmd-mox. All
take turns in one process, and each figure is a ratio to a bare `subprocess.run(["true"])`.
"""

import importlib
import logging
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

import cmdshim

ARGV = ["kubectl-bench", "get", "pods"]
TESTS_IN_A_TURN = 20


def bare() -> None:
    subprocess.run(["true"], check=True)


def with_cmdshim() -> None:
    with cmdshim.patch(ARGV[0]) as mock:
        subprocess.run(ARGV, check=True)
    mock.assert_called_once_with(*ARGV[1:])


def with_a_function() -> None:
    with cmdshim.patch(ARGV[0], side_effect=lambda *args: None) as mock:
        subprocess.run(ARGV, check=True)
    mock.assert_called_once_with(*ARGV[1:])


def with_pytest_subprocess() -> None:
    with importlib.import_module("pytest_subprocess").FakeProcess() as fake:
        fake.register(ARGV)
        subprocess.run(ARGV, check=True)
        assert fake.call_count(ARGV) == 1


def with_testpath() -> None:
    with importlib.import_module("testpath").assert_calls(ARGV[0], ARGV[1:]):
        subprocess.run(ARGV, check=True)


def with_cmd_mox() -> None:
    with importlib.import_module("cmd_mox").CmdMox() as mox:
        mox.mock(ARGV[0]).with_args(*ARGV[1:]).returns()
        mox.replay()
        subprocess.run(ARGV, check=True, stdin=subprocess.DEVNULL)


CASES: dict[str, tuple[Callable[[], None], int]] = {
    "true": (bare, TESTS_IN_A_TURN),
    "cmdshim": (with_cmdshim, TESTS_IN_A_TURN),
    "cmdshim, a function answers": (with_a_function, TESTS_IN_A_TURN),
    "pytest-subprocess (starts no process)": (with_pytest_subprocess, TESTS_IN_A_TURN),
    "testpath": (with_testpath, 1),
    "cmd-mox": (with_cmd_mox, 1),
}


def turn(test: Callable[[], None], count: int) -> float:
    """Seconds for each test."""
    start = time.perf_counter()
    for _ in range(count):
        test()
    return (time.perf_counter() - start) / count


def main() -> None:
    rounds = int(sys.argv[1]) if sys.argv[1:] else 30
    logging.disable()  # cmd-mox logs an error for its own probe of whether its server is up.
    first = turn(with_cmdshim, 1)
    times: dict[str, list[float]] = {name: [] for name in CASES}
    for _ in range(rounds):
        for name, case in CASES.items():
            times[name].append(turn(*case))

    print(f"{'one test with':<40}{'ms':>8}{'x true':>8}   (medians of {rounds} rounds)")
    for name, seconds in times.items():
        ratio = statistics.median(ours / base for ours, base in zip(seconds, times["true"]))
        print(f"{name:<40}{statistics.median(seconds) * 1000:>8.2f}{ratio:>8.2f}")
    print(f"The first test of a process, which starts the engine, took {first * 1000:.1f} ms.")


if __name__ == "__main__":
    main()
