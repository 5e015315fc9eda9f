"""From a document to settings, with errors in the user's terms."""

import re
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError

from camweave.core.text import quoted, suggestion
from camweave.site.yaml_file import Document, Key

Model = TypeVar("Model", bound=BaseModel)

_CAUSES = {
    "missing": "is missing",
    "dict_type": "must hold `key: value` lines",
    "model_type": "must hold `key: value` lines",
    "tuple_type": "must be a list",
    "string_type": "must be text",
    "path_type": "must be a path",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
}


def match_keys(document: Document, value: Any, kind: Any, key: Key = ()) -> Any:
    """`value` with its keys in the letter case that `kind` has, and its empty keys left out."""
    if get_origin(kind) is dict and isinstance(value, dict):
        inner = get_args(kind)[1]
        return {k: match_keys(document, v or {}, inner, (*key, k)) for k, v in value.items()}
    if get_origin(kind) is tuple and isinstance(value, list):
        inner = get_args(kind)[0]
        return [match_keys(document, item, inner, (*key, n)) for n, item in enumerate(value)]
    model = next(filter(_is_model, (kind, *get_args(kind))), None)
    if model is None or not isinstance(value, dict) or get_origin(kind) is tuple:
        return value
    names = {name.casefold(): name for name in model.model_fields}
    matched: dict[str, Any] = {}
    for given, item in value.items():
        name = names.get(given.casefold())
        if name is None:
            hint = suggestion(given, names.values()) or f"; known: {', '.join(names.values())}"
            raise document.error((*key, given), f"unknown key{hint}")
        if name in matched:
            raise document.error((*key, given), "is given twice")
        matched[name] = match_keys(
            document, item, model.model_fields[name].annotation, (*key, name)
        )
    return {name: item for name, item in matched.items() if item is not None}


def validate(document: Document, model: type[Model], content: Any, key: Key = ()) -> Model:
    try:
        return model.model_validate(content)
    except ValidationError as errors:
        error = errors.errors()[0]
        place = (*key, *(step for step in error["loc"] if step not in ("[key]", "str", "int")))
        if error["type"] == "missing" and isinstance(place[-1], int):
            raise document.error(place[:-1], f"has too few values: {place[-1]}") from None
        raise document.error(place, _cause(error)) from None


def _is_model(kind: Any) -> bool:
    return get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)


def _cause(error: Any) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("too_long", "too_short"):
        sizes = error["ctx"]
        bound = f"at most {sizes['max_length']}" if "max_length" in sizes else ""
        return f"has {len(error['input'])} entries; it takes " + (
            bound or f"at least {sizes['min_length']}"
        )
    cause = _CAUSES.get(error["type"]) or re.sub(r"^\w+ should", "must", error["msg"])
    if not isinstance(given := error["input"], str):
        return cause
    hint = "; use a decimal point" if re.fullmatch(r"-?\d+,\d+", given) else ""
    return f"{cause}, not {quoted(given)}{hint}"
