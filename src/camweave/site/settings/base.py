"""What all groups of settings have in common."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Settings(BaseModel):
    """A frozen group of settings that refuses unknown keys and values that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def setting(default: Any, meaning: str, unit: str = "", **bounds: Any) -> Any:
    """Declare a setting. `bounds` are pydantic's: `gt`, `ge`, `lt`, `le`, `max_length`."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **bounds)
