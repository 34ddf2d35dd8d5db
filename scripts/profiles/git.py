"""git. Most subcommands list all their flags under --help-all; git_tables has the rest."""

import re

from . import git_tables as tables
from .model import Flag, Level, Route, add_flags, as_written, listed_flags
from .tool import UNKNOWN, Tool

# "    -S, --[no-]gpg-sign[=<key-id>]   ...", "    -L <range>   ..." or "    -NUM   ..."
FLAG_LINE = re.compile(
    r"^    (?:(-NUM|-[^-\s])(?:, |(?=[\s\[])))?"
    r"(?:--(\[no-\])?([\w-]+))?(\[| [^\sa-z]| [a-z]\S*$)?(.*)",
    re.MULTILINE,
)


def derive(tool: Tool) -> Level:
    tool.ask("init", "--quiet", ".")
    root = Level({"equals": "values", "parser": "nested", "abbreviations": True})
    root.flags = listed_flags(tables.GIT_FLAGS)
    root.global_flags = listed_flags("--help -h --help-all")
    root.global_flags.append(Flag(["--end-of-options"], "switch", {"fence"}))
    root.ordered = tables.GIT_ORDERED
    for flag in root.flags + root.global_flags:
        flag.traits.add("exact")
    root.mark("--git-dir --work-tree --namespace", "last")

    lists_its_flags = tool.ask("--list-cmds=parseopt").split()
    for name in tool.ask("--list-cmds=main").split() + tables.INSTALLED_APART.split():
        if "--" not in name:
            is_known = name in lists_its_flags and name not in tables.AS_WRITTEN
            root.subcommands[name] = walk(tool, (name,)) if is_known else as_written()
    add_history_commands(tool, root)
    add_default_subcommands(tool, root)
    for route, names in tables.LAST.items():
        root.at(route).mark(names, "last")
    return root


def parse_flags(help_text: str, completions: str = "") -> list[Flag]:
    flags: list[Flag] = []
    aliases = []
    help_text = re.sub(r"\n {20,}", "  ", help_text.partition("\n\n")[2])
    for short, negatable, long, mark, rest in FLAG_LINE.findall(help_text):
        names = [f"--{long}"] * bool(long) + short.split()
        takes_value = mark.startswith(" ")
        if not names or short == "-NUM" or rest.strip().startswith("opposite of --no-"):
            continue
        flag = Flag(names, "optional" if mark == "[" else "value" if takes_value else "switch")
        if long and (negatable or f"opposite of --{long} " in help_text.replace("\n", " ") + " "):
            flag.traits.add("negatable")
        # Completion adds no "=" to a flag whose value may be left out at the end of the call.
        if flag.arity == "value" and names[0] in completions.split():
            flag.arity = "trailing"
        add_flags(flags, [flag])
        aliases += [f"{target} {names[0]}" for target in re.findall(r"alias of (--[\w-]+)", rest)]
    level = Level(flags=flags)
    for pair in aliases:
        level.alias(pair)
    return level.flags


def walk(tool: Tool, route: Route) -> Level:
    name = " ".join(route)
    help_text = tool.ask(*route, "--help-all")
    if name in tables.AS_WRITTEN or not help_text.startswith("usage:"):
        return as_written()
    completions = tool.ask(*route, "--git-completion-helper-all")
    level = Level(flags=parse_flags(help_text, completions))
    level.ordered = tables.ORDERED + tables.ORDERED_IN.get(name, [])
    if name in tables.PASS_ON_FLAGS:
        level.keys = {"other_flags": "as-written", "abbreviations": False}
    if len(route) == 1 and "\n" not in completions.strip():
        for word in re.findall(r"(?:^| )([a-z][\w-]*)", completions):
            level.subcommands[word] = walk(tool, (*route, word))
    is_plain = not level.subcommands and not level.keys
    if is_plain and "unknown option" not in tool.ask(*route, "zz", UNKNOWN[0]):
        level.keys["stop_after"] = 1
    if name == "grep":
        level.mark("--context", "digits")
    return level


def add_history_commands(tool: Tool, root: Level) -> None:
    """log, diff and their relatives share two sets of flags, which their help does not list."""
    diff = parse_flags(tool.ask("diff", "--no-index", "--help-all"))
    diff = [flag for flag in diff if flag.names != ["--no-index"]]
    revisions = listed_flags(tables.REVISION_FLAGS)
    for name, (own, shared) in tables.HISTORY_COMMANDS.items():
        level = Level({"abbreviations": False}, ordered=tables.ORDERED + tables.HISTORY_ORDERED)
        add_flags(level.flags, root.at(name).flags + listed_flags(own))
        add_flags(level.flags, diff if "diff" in shared else [])
        if "revisions" in shared:
            add_flags(level.flags, revisions)
        else:
            level.keys["other_flags"] = "as-written"
        if "diff" in shared:
            level.alias("--patch -u")
        level.mark(tables.REVISION_EXACT, "exact")
        level.mark(tables.REVISION_LAST, "last")
        level.mark("--max-count", "digits")
        level.mark("--not", "fence")
        root.subcommands[name] = level


def add_default_subcommands(tool: Tool, root: Level) -> None:
    """These work without a subcommand too, or are scripts."""
    config = root.at("config")
    config.keys = {"positionals": True, "stop_after": 1}
    config.flags = parse_flags(tool.ask("config", "--global", "--help-all"))
    stash = root.at("stash")
    stash.keys, stash.flags = {"positionals": True}, stash.at("push").flags
    root.at("reflog").keys["positionals"] = True
    remote = root.at("remote")
    remote.subcommands.pop("rm", None)
    remote.subcommands["remove rm"] = remote.subcommands.pop("remove")

    submodule = Level({"abbreviations": False}, flags=listed_flags("--quiet,-q --cached"))
    for name, flags in tables.SUBMODULE.items():
        own = listed_flags(f"--quiet,-q {flags}")
        submodule.subcommands[name] = Level({"stop_after": 1}, flags=own, ordered=tables.ORDERED)
    root.subcommands["submodule"] = submodule
