#!/usr/bin/env python3
"""Report the pods of every namespace that carries a label: report.py [LABEL]."""

from __future__ import annotations

import json
import subprocess
import sys
from typing import Any


def get(*args: str) -> list[dict[str, Any]]:
    """Return the items that `kubectl get ARGS` lists."""
    output = subprocess.check_output(["kubectl", "get", *args, "-o", "json"])
    items: list[dict[str, Any]] = json.loads(output)["items"]
    return items


def main(label: str = "team=shop") -> None:
    for namespace in get("namespaces", "-l", label):
        name = namespace["metadata"]["name"]
        pods = get("pods", "-n", name)
        unwell = [pod for pod in pods if pod["status"]["phase"] != "Running"]
        print(f"{name}: {len(pods) - len(unwell)} of {len(pods)} pods running")
        for pod in unwell:
            print(f"  {pod['metadata']['name']} is {pod['status']['phase']}")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:2])
    except subprocess.CalledProcessError as error:
        sys.exit(f"report: {' '.join(error.cmd)} exited with {error.returncode}")
