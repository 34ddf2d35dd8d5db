"""uvloop starts processes from C and raises no audit event, so its two methods are wrapped."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

from ._children import Process, Unknown

__tracebackhide__ = True

OnStart = Callable[[Any, Any, Any, Process], Any]
"""Gets the command line, the folder, the environment and the process. Gives the environment."""


def watch(on_start: OnStart) -> None:
    loop = getattr(sys.modules.get("uvloop"), "Loop", None)
    if isinstance(loop, type) and "subprocess_exec" not in vars(loop):
        _wrap(loop, "subprocess_exec", [], on_start)
        _wrap(loop, "subprocess_shell", ["/bin/sh", "-c"], on_start)


def _wrap(loop: type, name: str, shell: list[str], on_start: OnStart) -> None:
    method = getattr(loop, name)

    @functools.wraps(method)
    async def watched(self: object, *args: Any, **options: Any) -> Any:
        named = [options[key] for key in ("program", "cmd") if key in options]
        argv, process = [*shell, *args[1:], *named], Unknown()
        if argv:
            argv[0] = options.get("executable") or argv[0]
            options["env"] = on_start(argv, options.get("cwd"), options.get("env"), process)
        transport, protocol = await method(self, *args, **options)
        process.pid = transport.get_pid()
        return transport, protocol

    setattr(loop, name, watched)
