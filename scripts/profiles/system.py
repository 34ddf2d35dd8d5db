"""systemctl, sudo and ssh, which use getopt."""

import re

from .model import Flag, Level, add_flags, find, listed_flags
from .tool import UNKNOWN, Tool

# From the source of systemctl: what its help leaves out, and what versions after 252 added.
SYSTEMCTL_VERBS = [
    "is-active check",
    "stop condstop",
    "try-restart condrestart",
    "try-reload-or-restart reload-or-try-restart force-reload condreload",
    *("clear-jobs", "list-paths", "sleep", "soft-reboot", "whoami"),
]
SYSTEMCTL_FLAGS = """
    -P= -i --capsule,-C= --drop-in= --image-policy= --kill-subgroup= --kill-value= --no-warn --stdin
    --verbose,-v --when=
"""
SYSTEMCTL_LISTS = {"--type", "--property", "-P", "--state", "--what"}
SYSTEMCTL_ORDERED = [
    "--system --user --global --capsule",
    "--host --machine --capsule",
    "--job-mode --fail --irreversible --ignore-dependencies",
    "--check-inhibitors --ignore-inhibitors -i",
    "--legend --no-legend",
    "--reverse --after --before",
    "--property -P",
]

# Flags that set one thing. ssh also takes most of its flags as options: -p 22 is -o Port=22.
# The first user counts, and the host can name one.
SSH_ORDERED = [
    *("-4 -6", "-A -a", "-K -k", "-X -x -Y", "-i -o=IdentityFile", "-w -o=Tunnel"),
    *("-p -o=Port", "-l -o=User *", "-J -o=Proxy", "-S -o=ControlPath", "-M -o=ControlMaster"),
    *("-q -v -o=LogLevel", "-t -T -N -W -o=RequestTTY", "-s -N -W -o=SessionType"),
    *("-L -D -o=LocalForward -o=DynamicForward", "-R -o=RemoteForward"),
]


def long_flags(tool: Tool, help_text: str) -> list[Flag]:
    """Every long flag, hidden or not: getopt lists them all when asked for an empty name."""
    shorts = {long: short for short, long in re.findall(r"^  (-\w),? (--[\w-]+)", help_text, re.M)}
    flags = []
    for name in re.findall(r"'(--[\w-]+)'", tool.ask("--=x")):
        takes_none = "doesn't allow an argument" in tool.ask(f"{name}=1", *UNKNOWN)
        is_optional = (
            not takes_none and UNKNOWN[0] + "'" in tool.ask(name, *UNKNOWN).partition("option")[2]
        )
        arity = "switch" if takes_none else "optional-long" if is_optional else "value"
        flags.append(Flag([name, *shorts.get(name, "").split()], arity))
    return flags


def derive_systemctl(tool: Tool) -> Level:
    help_text = tool.ask("--help")
    root = Level({"equals": "values", "abbreviations": True}, ordered=SYSTEMCTL_ORDERED)
    root.global_flags = long_flags(tool, help_text)
    add_flags(root.global_flags, listed_flags(SYSTEMCTL_FLAGS))
    for flag in root.global_flags:
        if flag.arity == "value" and flag.names[0] not in SYSTEMCTL_LISTS:
            flag.traits.add("last")
    for names in SYSTEMCTL_VERBS + re.findall(r"^  ([a-z][\w-]*)\s", help_text, re.MULTILINE):
        if not root.key_of(names):
            root.subcommands[names] = Level()
    return root


def derive_sudo(tool: Tool) -> Level:
    root = Level({"equals": "values", "abbreviations": True, "stop_after": 1})
    root.flags = long_flags(tool, tool.ask("--help").replace("  -h, ", "      "))
    # -h alone asks for help, and before a word it names a host.
    root.flags.append(Flag(["-h"], "trailing"))
    for names in ("--auth-type -a", "--login-class -c", "--no-update -N"):
        root.alias(names)
    return root


def derive_ssh(tool: Tool) -> Level:
    usage = tool.ask()
    # Flags are read before and after the host, up to the first word of the command.
    root = Level({"equals": "never", "stop_after": 2}, ordered=SSH_ORDERED)
    switches = "".join(re.findall(r"ssh \[-(\w\w+)\]", usage)) + "2"
    root.flags = [Flag([f"-{letter}"], "switch") for letter in switches]
    for name in re.findall(r"\[(-\w) ", usage):
        if not find(root.flags, name):
            root.flags.append(Flag([name], "value"))
    return root
