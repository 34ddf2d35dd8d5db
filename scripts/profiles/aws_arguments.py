"""Print the flags of the operations named as arguments. Runs in the Python of awscli itself."""

import argparse
import importlib
import json
import sys
from typing import Any


def arguments(driver: Any, route: str) -> list[tuple[object, ...]] | None:
    command = driver
    for name in route.split():
        is_custom = hasattr(command, "subcommand_table") and command is not driver
        table = command.subcommand_table if is_custom else command._get_command_table()
        if name not in table:
            return None
        command = table[name]
    # Making this table is what gives `s3 sync` its --delete and --size-only.
    getattr(command, "subcommand_table", None)
    parser = argparse.ArgumentParser(add_help=False)
    for argument in (command.arg_table if route else driver._get_argument_table()).values():
        argument.add_to_parser(parser)
    return [
        (action.option_strings, action.nargs, action.dest, "Append" in type(action).__name__)
        for action in parser._actions
        if action.option_strings
    ]


if __name__ == "__main__":
    cli = importlib.import_module("awscli.clidriver").create_clidriver()
    found = {route: arguments(cli, route) for route in sys.argv[1:]}
    print(json.dumps({route: flags for route, flags in found.items() if flags is not None}))
