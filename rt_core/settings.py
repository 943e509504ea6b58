"""The base of every table in a scenario or vehicle file, and the kinds of value they hold."""

from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from rt_core.errors import choices

# Wide enough for orbits in SI, narrow enough that squares and reciprocals stay finite.
_LARGEST = 1e24

Number = Annotated[float, Field(strict=True, ge=-_LARGEST, le=_LARGEST)]
Positive = Annotated[float, Field(strict=True, gt=0, le=_LARGEST)]
NonNegative = Annotated[float, Field(strict=True, ge=0, le=_LARGEST)]
Share = Annotated[float, Field(strict=True, ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=0, lt=2**63)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9_-]{0,31}$")]


class Settings(BaseModel):
    """An immutable table of settings that refuses unknown keys and non-finite numbers.

    The docstring after each field is what `airbed settings` says of that key.
    """

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                context = {"key": key, "choices": choices(key, written_keys(cls))}
                raise PydanticCustomError("unknown_key", "no such key. {choices}", context)
        return table


def written_keys(model: type[Settings]) -> list[str]:
    """The keys that a file may give. Any other holds a Python object."""
    return [name for name, field in model.model_fields.items() if not field.exclude]


def models_in(annotation: Any) -> list[type[Settings]]:
    """The tables that a field of this type can hold, in unions, lists or mappings."""
    if members := get_args(annotation):
        return [model for member in members for model in models_in(member)]
    return [annotation] if isinstance(annotation, type) and issubclass(annotation, Settings) else []
