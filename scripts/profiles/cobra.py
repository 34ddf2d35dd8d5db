"""kubectl, gh and docker, which are built on the Cobra library."""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from . import cobra_hidden as hidden
from .model import Flag, Level, Route, add_flags, as_written, find, listed_flags
from .tool import UNKNOWN, Tool

DOCKER_PLUGINS = ["docker-buildx", "docker-compose"]

# The types, as help names them, that hold one value.
SCALAR = re.compile(r"string|u?int\d*|float\d*|decimal|duration|bytes")


def help_flag() -> Flag:
    return Flag(["--help", "-h"], "switch", {"last"})


@dataclass
class Walker:
    """Visits every subcommand. The three tools differ in how their help is laid out."""

    tool: Tool
    flags: Callable[[Route, str], list[Flag]]
    # The names of a subcommand, given its help, and the route that it is a shortcut for.
    names: Callable[[Route, str], tuple[list[str], str | None]]
    hidden: dict[str, str]

    def walk(self, route: Route, help_text: str) -> Level:
        level = Level(flags=[f for f in self.flags(route, help_text) if f.names[0] != "--help"])
        words = self.hidden.get(" ".join(route), "").split()
        for word in words + self.hidden.get("*", "").split() * bool(level.flags):
            if word.startswith("-"):
                self.add_hidden_flag(level, route, word.split(","))
        listed = self.tool.ask("__complete", *route, "") if has_subcommands(help_text) else ""
        names = listed_subcommands(help_text) + re.findall(
            r"^([a-z][\w-]*)\t", listed, re.MULTILINE
        )
        for name in names + [word for word in words if not word.startswith("-")]:
            if name != "help" and not level.key_of(name):
                self.add_subcommand(level, (*route, name), help_text)
        self.share_flags(level, route)
        return level

    def add_subcommand(self, parent: Level, route: Route, parents_help: str) -> None:
        text = self.tool.ask(*route, "--help")
        if text == parents_help or re.search(r"unknown (command|help topic)", text[:200]):
            return
        names, target = self.names(route, text)
        names = [name for name in dict.fromkeys(names) if not parent.key_of(name)]
        parent.subcommands[" ".join(names)] = target or self.walk(route, text)

    def add_hidden_flag(self, level: Level, route: Route, names: list[str]) -> None:
        unlisted = [name for name in names if not find(level.flags, name)]
        arities = {name: arity(self.tool, route, name) for name in unlisted}
        accepted = [name for name in names if arities.get(name, "listed")]
        kind = next(filter(None, arities.values()), None)
        if kind and len(accepted) == len([name for name in unlisted if arities[name]]):
            level.flags.append(Flag(accepted, kind, {"last"} if kind == "switch" else set()))
        level.alias(" ".join(accepted))

    def share_flags(self, level: Level, route: Route) -> None:
        """Help repeats an inherited flag for most subcommands. List it once instead."""
        children = {
            key: child for key, child in level.subcommands.items() if isinstance(child, Level)
        }
        for flag in list(level.flags):
            silent = [key for key, c in children.items() if flag not in c.flags + c.global_flags]
            answers = (arity(self.tool, (*route, key.split()[0]), flag.names[0]) for key in silent)
            if 2 * len(silent) < len(children) and all(answers):
                for owner in (level, *children.values()):
                    owner.flags = [other for other in owner.flags if other != flag]
                    owner.global_flags = [other for other in owner.global_flags if other != flag]
                level.global_flags.append(flag)


def arity(tool: Tool, route: Route, name: str) -> str | None:
    """Ask the parser about one flag. None if it does not know the flag."""
    said = tool.ask(*route, "--help", name)
    if re.search(r"unknown (shorthand )?flag", said):
        return None
    if re.search(r"flag needs an argument|file is not found", said):
        return "value"
    is_switch = "invalid argument" in tool.ask(*route, "--help", f"{name}=zz")
    return "switch" if is_switch else "optional"


def has_subcommands(help_text: str) -> bool:
    return bool(listed_subcommands(help_text))


def listed_subcommands(help_text: str) -> list[str]:
    """The names under every heading such as "Management Commands:" or "CORE COMMANDS"."""
    heading = r"^[\w ]*(?:Commands(?: \(\w+\))?:|(?<!ALIAS )COMMANDS|HELP TOPICS)\n((?:  .*\n)+)"
    sections = "".join(re.findall(heading, help_text, re.MULTILINE))
    return re.findall(r"^  ([a-z][\w-]*)[*:]?\s", sections, re.MULTILINE)


def listed_aliases(help_text: str) -> list[str]:
    found = re.search(r"^(?:Aliases:|ALIASES)\n *(.+)", help_text, re.MULTILINE)
    return found[1].split(", ") if found else []


def typed_flags(help_text: str, is_single: Callable[[str], bool]) -> list[Flag]:
    """Read lines such as "  -o, --output string   ...". `is_single` judges the other types."""
    flags: list[Flag] = []
    line = r"^  (?:(-\w), |    )?(--[\w.-]+)( (?:\S+ )*?\S+?)??(\[=\S*\])?(?:  |$)"
    sections = re.findall(r"^[\w ]*(?:Options:|FLAGS)\n((?:  .*\n)+)", help_text, re.MULTILINE)
    for short, long, kind, default in re.findall(line, "".join(sections), re.MULTILINE):
        is_last = not kind or SCALAR.fullmatch(kind.strip()) or is_single(long)
        takes = "optional" if default else "value" if kind else "switch"
        add_flags(flags, [Flag([long, *short.split()], takes, {"last"} if is_last else set())])
    return flags


def derive_kubectl(tool: Tool) -> Level:
    arities: dict[tuple[str, str], str] = {}

    def flags(route: Route, help_text: str) -> list[Flag]:
        found = []
        line = r"^    (?:(-\w), )?(--[\w-]+)=(.*):$"
        for short, long, default in re.findall(line, help_text, re.MULTILINE):
            # Help prints --dry-run, whose value is optional, just as it prints --output.
            if (long, default) not in arities:
                is_switch = default in ("true", "false")
                asked = "switch" if is_switch else arity(tool, route, long)
                arities[long, default] = asked or "value"
            is_last = default != "" and not default.startswith("[")
            traits = {"last"} if is_last else set()
            found.append(Flag([long, *short.split()], arities[long, default], traits))
        return found

    def names(route: Route, help_text: str) -> tuple[list[str], None]:
        return listed_aliases(help_text) or [route[-1]], None

    root = Walker(tool, flags, names, hidden.KUBECTL).walk((), tool.ask("--help"))
    root.keys = {"equals": "always", "parser": "cobra", "underscores": True}
    root.global_flags = [*flags((), tool.ask("options")), help_flag()]
    root.subcommands |= {"help": Level(), "options": Level()}
    root.merge(Level(subcommands={"kuberc": Level(subcommands={"set": Level(), "view": Level()})}))
    for route, newer in hidden.KUBECTL_NEWER.items():
        add_flags(root.at(route).flags, listed_flags(newer))
    # Since 1.36 it waits for each condition, and not only for the last.
    for flag in root.at("wait").flags:
        if "--for" in flag.names:
            flag.traits.discard("last")
    return root


def derive_gh(tool: Tool) -> Level:
    def flags(route: Route, help_text: str) -> list[Flag]:
        def is_single(name: str) -> bool:
            # Help hides the type, but completion offers a flag again only if it can be repeated.
            if name == "--repo":
                return True
            offered = tool.ask("__complete", *route, f"{name}=1", "--")
            return "--help" in offered and f"{name}\t" not in offered

        return typed_flags(help_text, is_single)

    def names(route: Route, help_text: str) -> tuple[list[str], str | None]:
        if route == ("co",):
            return ["co"], "pr checkout"
        aliases = [alias.split()[1:] for alias in listed_aliases(help_text)]
        return [route[-1], *(alias[-1] for alias in aliases if len(alias) == len(route))], None

    root = Walker(tool, flags, names, hidden.GH).walk((), tool.ask("--help"))
    root.keys = {"equals": "always", "parser": "cobra"}
    root.global_flags = [help_flag()]
    root.subcommands["help"] = Level()
    # These hand their arguments to another program.
    root.at("extension").subcommands["exec"] = as_written()
    if root.key_of("copilot"):
        root.subcommands["copilot"] = as_written()
    return root


def walk_docker(tool: Tool, start: Route) -> Level:
    def flags(route: Route, help_text: str) -> list[Flag]:
        found = typed_flags(help_text, lambda _: False)
        # Help leaves out what the daemon may lack, and completion does not.
        offered = re.findall(r"^(--[\w.-]+)\t", tool.ask("__complete", *route, "--"), re.MULTILINE)
        for name in offered if route else []:
            kind = None if name == "--help" or find(found, name) else arity(tool, route, name)
            found += [Flag([name], kind)] if kind else []
        return found

    def names(route: Route, help_text: str) -> tuple[list[str], str | None]:
        # Aliases are whole routes, the main one first: "docker container ls, docker ps".
        routes = [tuple(alias.split()[1:]) for alias in listed_aliases(help_text)]
        siblings = [alias[-1] for alias in routes if alias[:-1] == route[:-1]]
        is_shortcut = routes and routes[0][:-1] != route[:-1] and not start
        own = siblings if route[-1] in siblings else [route[-1], *siblings]
        return own, " ".join(routes[0]) if is_shortcut else None

    def find_stops(level: Level, route: Route) -> None:
        if not level.subcommands and "unknown flag" not in tool.ask(
            *route, "--help", "x", UNKNOWN[0]
        ):
            level.keys["stop_after"] = 1
        for key, child in level.subcommands.items():
            if isinstance(child, Level):
                find_stops(child, (*route, key.split()[0]))

    level = Walker(tool, flags, names, hidden.DOCKER).walk(start, tool.ask(*start, "--help"))
    find_stops(level, start)
    return level


def derive_docker(tool: Tool) -> Level:
    root = walk_docker(tool, ())
    root.keys = {"equals": "always", "parser": "nested"}
    root.global_flags = [help_flag()]
    root.subcommands["help"] = Level()
    return root


def add_docker_plugins(root: Level, docker: Tool, plugins: dict[Path, str]) -> str:
    """`plugins` has the version of each, or "" to ask for it. Return these versions."""
    folder = docker.home / ".docker/cli-plugins"
    folder.mkdir(parents=True, exist_ok=True)
    versions = []
    for plugin, version in plugins.items():
        name = plugin.name.removeprefix("docker-")
        (folder / plugin.name).unlink(missing_ok=True)
        (folder / plugin.name).symlink_to(plugin)
        root.merge(Level(subcommands={name: walk_docker(docker, (name,))}))
        said = re.search(r"\d+\.\d+\.\d+", version or docker.ask(name, "version"))
        if not said or said[0] == "0.0.0":
            sys.exit(f"derive-profiles: {plugin.name} does not know its version; add =VERSION")
        versions.append(f"{name} {said[0]}")
    if root.key_of("buildx"):
        # With buildx, docker hands these subcommands to it.
        buildx, builder = root.at("buildx"), root.at("builder")
        add_flags(root.at("image build").flags, buildx.at("build").flags + buildx.global_flags)
        add_flags(builder.at("prune").flags, buildx.at("prune").flags + buildx.global_flags)
        for key in buildx.subcommands:
            if not any(map(builder.key_of, key.split())):
                builder.subcommands[key] = f"buildx {key.split()[0]}"
        root.subcommands["bake"] = "buildx bake"
    return ", ".join(versions)
