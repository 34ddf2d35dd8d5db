"""aws, whose operations all have one shape: named flags, each with a list of values."""

import json
import sys
from pathlib import Path

from .model import Flag, Level, find
from .tool import Tool

# A flag of unknown arity would take the positionals of these, so their flags are listed.
WITH_POSITIONALS = [
    *(f"s3 {name}" for name in ("cp", "ls", "mb", "mv", "presign", "rb", "rm", "sync", "website")),
    "bedrock-runtime invoke-model",
    "lambda invoke",
    "logs tail",
    "s3api get-object",
]

# By the `nargs` of argparse.
ARITIES = {0: "switch", 1: "value", None: "value", "?": "optional-next"}


def derive(tool: Tool) -> Level:
    python = tool.path.read_text(errors="replace").partition("\n")[0].removeprefix("#!").split()
    program = Path(__file__).with_name("aws_arguments.py")
    said = tool.run(*python, "-I", str(program), "", *WITH_POSITIONALS)
    if not said.startswith("{"):
        sys.exit(f"derive-profiles: {tool.path} must be the Python script of awscli: {said}")

    open_ended = {"positionals": True, "other_flags": "list"}
    root = Level({"equals": "values", "abbreviations": True, **open_ended})
    for route, arguments in json.loads(said).items():
        level = root
        if route:
            service, operation = route.split()
            is_whole = service == "s3"
            root.subcommands.setdefault(service, Level({} if is_whole else dict(open_ended)))
            level = Level({} if is_whole else {"other_flags": "list"})
            root.at(service).subcommands[operation] = level
        flags = level.flags if route else level.global_flags
        targets: dict[str, list[str]] = {}
        for names, nargs, target, appends in arguments:
            arity = ARITIES.get(nargs, "list")
            if not find(flags, names[0]):
                flags.append(Flag(names, arity, set() if appends else {"last"}))
            targets.setdefault(target, []).append(names[0])
        level.ordered = [" ".join(names) for names in targets.values()]
    root.at("s3").subcommands["help"] = Level()
    return root
