"""terraform, whose subcommands use Go's flag package."""

import re

from .model import Flag, Level, Route, as_written
from .tool import UNKNOWN, Tool

# Help leaves these out for some subcommands, or refers to the help of another.
COMMON = """
    -auto-approve -backup -compact-warnings -destroy -ignore-remote-version -input -json -lock
    -lock-timeout -parallelism -refresh -refresh-only -replace -state -state-out -target -var
    -var-file
"""
LISTS = """
    -backend-config -filter -fs-mirror -invoke -net-mirror -platform -plugin-dir -replace -target
    -var -var-file
"""


def derive(tool: Tool) -> Level:
    def undefined(*args: str) -> str | None:
        found = re.search(
            r"not\s+defined:\s+(-[\w-]+)", " ".join(tool.ask(*args).replace("│", "").split())
        )
        return found[1] if found else None

    def walk(route: Route) -> Level:
        help_text = tool.ask(*route, "-help")
        level = Level(ordered=["-var -var-file"])
        for name in subcommands(help_text):
            level.subcommands[name] = walk((*route, name))
        if undefined(*route, *UNKNOWN) != UNKNOWN[0][1:]:
            return level if level.subcommands else as_written()
        level.keys = {"positionals": True} if level.subcommands else {}
        level.keys["stop_after"] = 1
        listed = re.findall(r"^ {1,4}(-[a-z][\w-]+)", help_text, re.MULTILINE)
        for name in sorted({*listed, *COMMON.split()} - {"-no-color"}):
            refused = undefined(*route, name, *UNKNOWN)
            if refused != name:
                arity = "switch" if refused == UNKNOWN[0][1:] else "value"
                traits = set() if name in LISTS.split() else {"last"}
                level.flags.append(Flag([name, f"-{name}"], arity, traits))
        # This one is taken out before the flags are parsed.
        level.flags.append(Flag(["-no-color"], "switch", {"last"}))
        return level

    root = Level({"parser": "nested"}, flags=[Flag(["-chdir"], "optional")])
    root.flags += [Flag([f"-{verb}-autocomplete"], "switch") for verb in ("install", "uninstall")]
    root.global_flags = [
        Flag(["-help", "--help", "-h"], "switch", {"exact"}),
        Flag(["-version", "--version", "-v"], "switch", {"exact"}),
    ]
    for name in subcommands(tool.ask("-help")):
        root.subcommands["workspace env" if name == "workspace" else name] = walk((name,))
    return root


def subcommands(help_text: str) -> list[str]:
    sections = re.findall(r"commands:\n((?:  .*\n)+)", help_text)
    return re.findall(r"^ {2,4}([a-z][\w-]*)  ", "".join(sections), re.MULTILINE)
