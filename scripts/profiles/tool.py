"""Runs one installed version of a tool where it can reach nothing."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

VERSION_ARGS = {"kubectl": ("version", "--client"), "ssh": ("-V",)}

# No tool has these flags. A parser that complains of the first has accepted all before it. One
# that complains of the second took the first for a value. Either way, nothing runs.
UNKNOWN = ("--zz-first", "--zz-second")


class Tool:
    def __init__(self, name: str, path: Path, scratch: Path) -> None:
        self.name = name
        self.path = path
        self.home = Path(tempfile.mkdtemp(dir=scratch))

    def ask(self, *args: str) -> str:
        """Return what the tool prints, on either stream and whatever its status."""
        return self.run(str(self.path), *args)

    def run(self, *command: str) -> str:
        env = {
            "PATH": os.environ["PATH"],
            "HOME": str(self.home),
            "DOCKER_HOST": f"unix://{self.home}/missing.sock",
            "BUILDX_EXPERIMENTAL": "1",
            "CHECKPOINT_DISABLE": "1",
            "GH_NO_UPDATE_NOTIFIER": "1",
        }
        unshare = ["unshare", "--net"] + ([] if os.geteuid() == 0 else ["--map-root-user"])
        return subprocess.run(
            [*unshare, *command],
            cwd=self.home,
            env=env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=120,
            check=False,
        ).stdout

    def version(self) -> str:
        said = self.ask(*VERSION_ARGS.get(self.name, ("--version",)))
        found = re.search(r"\d+(\.\d+)+|(?<=systemd )\d+", said)
        if not found or said.startswith("unshare:"):
            sys.exit(f"derive-profiles: {self.path} did not print its version: {said}")
        return found[0]

    def version_numbers(self) -> list[int]:
        return [int(part) for part in self.version().split(".")]
