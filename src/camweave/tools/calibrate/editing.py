"""Setting cameras' keys in a site file's text, leaving the rest as the user wrote it."""

import json
from collections.abc import Mapping
from typing import Any

import yaml


def set_camera_keys(text: str, camera: str, values: Mapping[str, Any]) -> str:
    """The text with these keys of one camera replaced or added.

    Raises ValueError for a layout that cannot be edited in place.
    """
    for key, value in values.items():
        try:
            text = _set_key(text, camera, key, value)
        except yaml.YAMLError as error:
            raise ValueError("it is not plain YAML") from error
    return text


def _set_key(text: str, camera: str, key: str, value: Any) -> str:
    cameras = _child(yaml.compose(text, yaml.BaseLoader), "cameras", ignore_case=True)
    found = cameras and _child(cameras[1], camera, ignore_case=False)
    if not cameras or not found:
        raise ValueError(f"{camera} is not written out under `cameras:`")
    name, entry = found
    newline = "\r\n" if "\r\n" in text else "\n"
    inline = bool(getattr(entry, "flow_style", False) or cameras[1].flow_style)
    pairs = entry.value if isinstance(entry, yaml.MappingNode) else []
    column = pairs[0][0].start_mark.column if pairs else name.start_mark.column + 2
    margin = newline + " " * column
    line = f"{key}: {_flow(value)}" if inline else _block(key, value, margin)

    if old := _child(entry, key, ignore_case=True):
        start, end = old[0].start_mark.index, _end(old[1])
    elif not pairs:
        start, end = name.end_mark.index, _end(entry)
        line = f": {{{line}}}" if inline else f":{margin}{line}"
    elif inline:
        start = end = _end(pairs[-1][1])
        line = f", {line}"
    else:  # on a line of its own, after any comment on the last one
        start = end = (text + newline).index(newline, _end(entry))
        line = margin + line
    if not name.start_mark.index < start <= end:
        raise ValueError(f"{camera} takes its keys from a YAML alias")
    return text[:start] + line + text[end:]


def _child(node: Any, key: str, ignore_case: bool) -> tuple[Any, Any] | None:
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    for name, value in pairs:
        if key == (str(name.value).casefold() if ignore_case else name.value):
            return name, value
    return None


def _end(node: Any) -> int:
    """Where a value's own text ends. A block's mark runs on over the comments that follow it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return int(node.end_mark.index)
    last = node.value[-1]
    # The value of an alias lies where its anchor is, before its key.
    return max(map(_end, last)) if isinstance(node, yaml.MappingNode) else _end(last)


def _block(key: str, value: Any, margin: str) -> str:
    if not isinstance(value, dict):
        return f"{key}: {_flow(value)}"
    return f"{key}:" + "".join(f"{margin}  {name}: {_flow(item)}" for name, item in value.items())


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name}: {_flow(item)}" for name, item in value.items()) + "}"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    return str(yaml.safe_dump([value], default_flow_style=True, width=2**30)).strip()[1:-1]
