"""What users' programs and files can depend on, one fact a line.

`python surface.py CHECKOUT` prints a release's list, with that checkout's package importable.
"""

import dataclasses
import inspect
import re
import sys
from pathlib import Path

import click

import camweave
from camweave.cli import main

SITE = Path(__file__).with_name("9fcaa42") / "site.yaml"


def surface(checkout):
    facts = [*_api(), *_site_keys(), *_messages(checkout), *_launch_arguments(checkout)]
    for name in main.COMMANDS:
        facts += _flags(name, main.camweave.get_command(None, name))
    return sorted(set(facts))


def _api():
    for name in camweave.__all__:
        yield f"api {name}"
    for record in (camweave.Person, camweave.Verdict):
        names = [field.name for field in dataclasses.fields(record)] + dir(record)
        yield from (f"api {record.__name__}.{name}" for name in names if name[0] != "_")
    tracker = camweave.Tracker
    for call in (camweave.load_site, tracker.__init__, tracker.push, tracker.finish):
        for place, argument in enumerate(inspect.signature(call).parameters.values()):
            position = "keyword" if argument.kind is argument.KEYWORD_ONLY else place
            default = "" if argument.default is argument.empty else f" = {argument.default}"
            yield f"api {call.__qualname__} {position}: {argument.name}{default}"


def _flags(path, command):
    yield f"command {path}"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    yield from (f"command {path} argument {place}" for place in range(len(arguments)))
    for option in (each for each in command.params if isinstance(each, click.Option)):
        for flag in option.opts + option.secondary_opts:
            values = [""] if option.is_flag else getattr(option.type, "choices", ["VALUE"])
            yield from (f"command {path} {flag} {value}".strip() for value in values)
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from _flags(f"{path} {name}", subcommand)


def _site_keys():
    schema = type(camweave.load_site(SITE).settings).model_json_schema()

    def keys(path, node):
        if "$ref" in node:
            node = schema["$defs"][node["$ref"].rpartition("/")[2]]
        yield f"site {path}".strip()
        yield from (f"site {path} = {value}" for value in node.get("enum", []))
        for name, child in node.get("properties", {}).items():
            yield from keys(f"{path}.{name}".lstrip("."), child)
        children = node.get("items"), node.get("additionalProperties")
        for child in (*children, *node.get("anyOf", []), *node.get("allOf", [])):
            if isinstance(child, dict):
                yield from keys(path, child)

    return keys("", schema)


def _messages(checkout):
    """One line for a whole definition, as even an added field breaks recorded bags."""
    for path in (checkout / "msg").glob("*.msg"):
        lines = (" ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines())
        yield f"message {path.stem}: {'; '.join(filter(None, lines))}"


def _launch_arguments(checkout):
    for path in (checkout / "launch").glob("*.launch.py"):
        for name in re.findall(r'DeclareLaunchArgument\(\s*"(\w+)"', path.read_text()):
            yield f"launch {path.name} {name}"


if __name__ == "__main__":
    print(*surface(Path(sys.argv[1])), sep="\n")
