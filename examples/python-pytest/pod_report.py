"""Print how many pods are not running in each namespace."""

from __future__ import annotations

import json
import subprocess
from typing import Any


def kubectl_items(*args: str) -> list[dict[str, Any]]:
    output = subprocess.check_output(["kubectl", *args, "-o", "json"])
    return list(json.loads(output)["items"])


def unhealthy_pods() -> dict[str, int | None]:
    """Counts by namespace; None where we may not look."""
    counts: dict[str, int | None] = {}
    for namespace in kubectl_items("get", "namespaces"):
        name = namespace["metadata"]["name"]
        try:
            pods = kubectl_items("get", "pods", "-n", name)
        except subprocess.CalledProcessError:
            counts[name] = None
        else:
            counts[name] = sum(pod["status"]["phase"] != "Running" for pod in pods)
    return counts


if __name__ == "__main__":
    for name, count in unhealthy_pods().items():
        print(name, "forbidden" if count is None else count)
