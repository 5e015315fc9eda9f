"""Reading users' YAML within limits, and remembering the line that each key is on.

Every scalar stays text until a setting's type says what it is. YAML's own guesses would turn a
camera called `no` into False, `010` into 8, and leave `1e-3` a string.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from camweave.core import limits
from camweave.core.encoding import NOT_UTF8, read_lines, undecoded
from camweave.core.errors import InputError
from camweave.core.text import hide_passwords, quoted

Key = tuple[str | int, ...]
"""The way to a value: ("cameras", "door", "crop", 2)."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(frozen=True)
class Document:
    path: Path
    content: Any
    lines: dict[str, int]  # by dotted key, in lower case

    def error(self, key: Key, cause: str) -> InputError:
        """An error that names the file, the line and the key."""
        known = (self.lines.get(_dotted(key[:n]).casefold()) for n in range(len(key), 0, -1))
        line = next(filter(None, known), None)
        parts = [str(self.path), line and f"line {line}", _dotted(key), cause]
        return InputError(hide_passwords(": ".join(part for part in parts if part)))


def read_yaml(path: Path) -> Document:
    """A file's mappings, lists, strings and Nones."""
    return parse_yaml(path, read_text(path))


def parse_yaml(path: Path, text: str) -> Document:
    builder = _Builder(path, yaml.parse(_without_tabs(path, text), _LOADER))
    try:
        return Document(path, builder.document(), builder.lines)
    except yaml.MarkedYAMLError as error:
        # Not str(error): it quotes the line, where a password may be.
        line = error.problem_mark.line + 1
        began = error.context_mark and error.context_mark.line + 1
        context = f" {error.context} from line {began}" if began and began != line else ""
        raise InputError(f"{path}: line {line}: not valid YAML: {error.problem}{context}") from None
    except (yaml.YAMLError, ValueError):
        raise InputError(f"{path}: not valid YAML: it holds control characters") from None


def read_text(path: Path) -> str:
    """Within the limit on size."""
    lines, size = [], 0
    for number, line in enumerate(read_lines(path), 1):
        if (size := size + len(line) + 1) > limits.YAML_BYTES:
            raise InputError(f"{path}: is over the limit of {limits.YAML_BYTES:,} bytes")
        if undecoded(line):
            line = re.split(r"(?:^|\s)#", line)[0]  # harmless in a comment
            if undecoded(line):
                raise InputError(f"{path}: line {number}: {NOT_UTF8}")
        lines.append(line.replace("\u00a0", " "))  # comes with text pasted from a web page
    return "\n".join(lines)


def _without_tabs(path: Path, text: str) -> str:
    indented: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if line[:1].isspace() and line.strip()[:1] not in ("", "#"):
            indented.setdefault(line[0], number)
    if indented.keys() >= {" ", "\t"}:
        tab, spaces = indented["\t"], indented[" "]
        raise InputError(f"{path}: line {tab}: is indented by a tab, but line {spaces} by spaces")
    return text.replace("\t", "  ")


class _Builder:
    """Builds values from the parser's events, so that it can stop as soon as a limit is passed."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self.lines: dict[str, int] = {}
        self._path = path
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # value, its size and its depth
        self._size = 0
        self._deepest = 0

    def document(self) -> Any:
        content = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                if content is not None and getattr(event, "value", None) != "":
                    raise self._error(event, "a second document begins; remove the `---`")
                value = self._value(event, ())
                content = value if content is None else content
        return content

    def _value(self, event: Any, key: Key) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias {quoted(event.anchor)} is not yet defined")
            value, size, depth = self._anchors[event.anchor]
            self._grow(event, size, len(key) + depth)
            return value
        size_before, deepest_before, self._deepest = self._size, self._deepest, 0
        self._grow(event, 1, len(key))
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in _NULLS and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._item(item, (*key, n)) for n, item in enumerate(self._children())]
        else:
            value = self._mapping(key)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - size_before, self._deepest - len(key)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _mapping(self, key: Key) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            place = (*key, event.value)
            if event.value in own:
                first = self.lines[_dotted(place).casefold()]
                raise self._error(event, f"{_dotted(place)}: is given twice; first on line {first}")
            self.lines[_dotted(place).casefold()] = event.start_mark.line + 1
            own[event.value] = self._value(next(self._events), place)
            if event.value == "<<" and not all(isinstance(v, dict) for v in _listed(own["<<"])):
                raise self._error(event, "`<<` must name a mapping")
        inherited = reversed(_listed(own.pop("<<", [])))
        return {name: value for parent in inherited for name, value in parent.items()} | own

    def _item(self, event: Any, key: Key) -> Any:
        if not isinstance(event, yaml.ScalarEvent):
            self.lines[_dotted(key).casefold()] = event.start_mark.line + 1
        return self._value(event, key)

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _grow(self, event: Any, size: int, depth: int) -> None:
        self._size += size
        self._deepest = max(self._deepest, depth)
        if depth > limits.YAML_DEPTH:
            raise self._error(event, f"nested more than {limits.YAML_DEPTH} deep")
        if self._size > limits.YAML_VALUES:
            raise self._error(event, f"over {limits.YAML_VALUES:,} values, aliases included")

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(
            hide_passwords(f"{self._path}: line {event.start_mark.line + 1}: {cause}")
        )


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _dotted(key: Key) -> str:
    """`cameras.door.crop[2]`, on one line and of a sensible length whatever the keys hold."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{_printable(step)}" for step in key)
    return "".join(steps).removeprefix(".")


def _printable(name: str) -> str:
    return name if name.isprintable() and len(name) <= limits.NAME_CHARACTERS else quoted(name)
