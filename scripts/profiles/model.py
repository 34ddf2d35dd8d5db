"""A profile in the making. docs/dev/profile-format.md describes the format."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

Route = tuple[str, ...]


@dataclass
class Flag:
    names: list[str]
    arity: str
    traits: set[str] = field(default_factory=set)

    def add_names(self, names: Iterable[str]) -> None:
        self.names += [name for name in names if name not in self.names]


def listed_flags(text: str) -> list[Flag]:
    """Read "--all,-a --name= --color[=]": a switch with two names, a value, an optional value."""
    arities = {"": "switch", "=": "value", "[=]": "optional"}
    words = re.findall(r"([^\s=\[]+)(=|\[=\])?", text)
    return [Flag(names.split(","), arities[mark]) for names, mark in words]


def find(flags: Iterable[Flag], name: str) -> Flag | None:
    return next((flag for flag in flags if name in flag.names), None)


def opposite_of(name: str) -> str:
    return f"--{name[5:]}" if name.startswith("--no-") else f"--no-{name[2:]}"


def add_flags(flags: list[Flag], others: Iterable[Flag]) -> None:
    """Add what `others` accept. Where the two disagree about a name, `flags` is right."""
    for other in others:
        free = [name for name in other.names if not find(flags, name)]
        longs = [name for name in other.names if len(name) > 2] or other.names
        same = next(filter(None, (find(flags, name) for name in longs)), None)
        opposite = find(flags, opposite_of(other.names[0]))
        if not same and opposite and "negatable" in opposite.traits & other.traits:
            continue
        if not same:
            flags.append(Flag(free, other.arity, set(other.traits)))
        elif same.arity == other.arity or {same.arity, other.arity} == {"switch", "optional"}:
            same.add_names(free)
            same.traits |= other.traits & {"negatable"}
            if other.arity == "optional" and same.arity == "switch":
                same.arity = "optional-long"


@dataclass
class Level:
    """A tool or one of its subcommands."""

    keys: dict[str, object] = field(default_factory=dict)
    global_flags: list[Flag] = field(default_factory=list)
    flags: list[Flag] = field(default_factory=list)
    # Groups of names. Those that the level lacks are left out when it is written.
    ordered: list[str] = field(default_factory=list)
    # Under their names, separated by spaces. A string is a shortcut.
    subcommands: dict[str, "Level | str"] = field(default_factory=dict)

    def key_of(self, name: str) -> str | None:
        return next((key for key in self.subcommands if name in key.split()), None)

    def at(self, route: str) -> "Level":
        level = self
        for name in route.split():
            child = level.subcommands[level.key_of(name) or name]
            assert isinstance(child, Level), f"{route} is a shortcut"
            level = child
        return level

    def mark(self, names: str, trait: str) -> None:
        for flag in self.flags + self.global_flags:
            if set(flag.names) & set(names.split()):
                flag.traits.add(trait)

    def alias(self, names: str) -> None:
        """Make these names one flag, if the level has any of them."""
        same = [flag for flag in self.flags if set(flag.names) & set(names.split())]
        for flag in same[1:]:
            self.flags.remove(flag)
            same[0].add_names(flag.names)
        if same:
            same[0].add_names(names.split())

    def merge(self, older: "Level") -> None:
        """Accept what an older version does as well."""
        add_flags(self.global_flags, (f for f in older.global_flags if not self.lists(f)))
        add_flags(self.flags, (f for f in older.flags if not find(self.global_flags, f.names[0])))
        self.ordered = self.ordered + [
            group for group in older.ordered if group not in self.ordered
        ]
        for names, theirs in older.subcommands.items():
            key = next(filter(None, map(self.key_of, names.split())), "")
            free = [name for name in names.split() if not self.key_of(name)]
            ours = self.subcommands.pop(key, theirs)
            if ours is not theirs and isinstance(ours, Level) and isinstance(theirs, Level):
                ours.merge(theirs)
            self.subcommands[" ".join([*key.split(), *free])] = ours

    def lists(self, flag: Flag) -> bool:
        return find(self.flags, flag.names[0]) is not None

    def groups(self) -> list[str]:
        groups: list[str] = []
        for group in self.ordered:
            members: list[str] = []
            for member in group.split():
                name, equals, start = member.partition("=")
                flag = find(self.flags + self.global_flags, name)
                if flag or member == "*":
                    members.append(flag.names[0] + equals + start if flag else member)
            members = list(dict.fromkeys(members))
            if len(members) > 1 and " ".join(members) not in groups:
                groups.append(" ".join(members))
        return groups

    def to_json(self) -> dict[str, object]:
        def written(flags: list[Flag]) -> dict[str, str]:
            pairs = ((" ".join(f.names), " ".join([f.arity, *sorted(f.traits)])) for f in flags)
            return dict(sorted(pairs))

        members = {
            "global_flags": written(self.global_flags),
            "flags": written(self.flags),
            "ordered": self.groups(),
            "subcommands": {
                names: level if isinstance(level, str) else level.to_json()
                for names, level in sorted(self.subcommands.items())
            },
        }
        return self.keys | {key: value for key, value in members.items() if value}


def as_written() -> Level:
    """A level whose flags are not known."""
    return Level({"other_flags": "as-written"})
