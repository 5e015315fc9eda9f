"""Write site-file.md from the settings. Run it after changing one: `python docs/site_file.py`."""

from pathlib import Path
from typing import Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from camweave.site.settings.calibration import Calibration
from camweave.site.settings.camera import Camera
from camweave.site.settings.site import Link, SiteSettings

PAGE = Path(__file__).with_name("site-file.md")

_INTRODUCTION = """\
<!-- Written by docs/site_file.py from src/camweave/site/settings/. Edit those, not this. -->
# The site file

A site file is YAML. Only `cameras` is required, paths are relative to the file, and command-line
flags override it. [config/](../config) has examples, [Your own cameras](cameras.md) explains the
inputs, and `camweave check SITE` validates it all.
"""
_SIGNS = {"gt": ">", "ge": "≥", "lt": "<", "le": "≤"}


def page() -> str:
    groups = {"Top level": SiteSettings, "`cameras.<name>`": Camera}
    groups |= {"`cameras.<name>.calibration`": Calibration, "Each of `links`": Link}
    for key, field in SiteSettings.model_fields.items():
        if isinstance(field.default, BaseModel) and type(field.default).model_fields:
            groups[f"`{key}`"] = type(field.default)
    return "\n".join([_INTRODUCTION, *(_section(*group) for group in groups.items())])


def _section(title: str, model: type[BaseModel]) -> str:
    lines = [f"## {title}", "", "| key | default | unit | allowed | meaning |", "|---" * 5 + "|"]
    for key, field in model.model_fields.items():
        if not isinstance(field.default, BaseModel):
            unit, meaning = field.json_schema_extra["unit"], field.description.replace("|", r"\|")
            lines.append(
                f"| `{key}` | {_default(field)} | {unit} | {_allowed(field)} | {meaning} |"
            )
    return "\n".join(lines) + "\n"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    if field.default in (None, (), {}):
        return ""
    value = list(field.default) if isinstance(field.default, tuple) else field.default
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(f"`{choice}`" for choice in get_args(field.annotation))
    return ", ".join(
        f"{sign} {getattr(bound, name):g}"
        for name, sign in _SIGNS.items()
        for bound in field.metadata
        if hasattr(bound, name)
    )


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
