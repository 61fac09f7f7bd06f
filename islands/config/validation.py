"""How settings are read, combined and checked, whichever they are."""

import functools
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from islands.errors import IslandsError, suggestion


def split_commas(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def split_outside_brackets(value: Any) -> Any:
    """Also mends a list that was split inside them, as YAML splits [add, hypot(a, b) = sqrt(a^2 + b^2)]."""
    if not isinstance(parts := split_commas(value), list | tuple):
        return value
    items: list[Any] = []
    for part in parts:
        if items and isinstance(items[-1], str) and items[-1].count("(") > items[-1].count(")"):
            items[-1] += f", {part}"
        else:
            items.append(part)
    return items


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Texts = Annotated[list[str], BeforeValidator(listed)]
Share = Annotated[float, Field(ge=0, le=1)]
Item = TypeVar("Item")
CommaList = Annotated[list[Item], BeforeValidator(split_commas), Field(min_length=1)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _know_every_key(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        given = {str(key).replace("-", "_"): value for key, value in given.items()}
        if unknown := sorted(given.keys() - cls.model_fields.keys()):
            raise ValueError(f"there is no setting {unknown[0]!r}. {suggestion(unknown[0], cls.model_fields)}")
        return given


Config = TypeVar("Config", bound=Section)


def validated(kind: type[Config], values: Mapping[str, Any]) -> Config:
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(part for part in first["loc"] if isinstance(part, str))
        message = first["msg"].removeprefix("Value error, ")
        if first["type"] == "missing":
            message = "this setting is required"
        elif first["type"] != "value_error":
            message = f"{message[0].lower()}{message[1:]}, not {first['input']!r}"
        raise IslandsError(f"{place}: {message}" if place else message) from None


def part_of(kind: type[Config], values: Mapping[str, Any]) -> Config:
    return validated(kind, {key: value for key, value in values.items() if key in kind.model_fields})


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it. A key such as `gp.rates.crossover` reaches into sections."""
    result = dict(base)
    for path, value in changes.items():
        key, *inner = str(path).replace("-", "_").split(".")
        if key in ("units", "derive") and (inner or isinstance(value, Mapping)):  # keys are names, dots and all
            earlier = result[key] if isinstance(result.get(key), Mapping) else {}
            result[key] = {**earlier, **({path.partition(".")[2]: value} if inner else value)}
            continue
        value = functools.reduce(lambda nested, name: {name: nested}, reversed(inner), value)
        if isinstance(value, Mapping):
            value = merged(result[key] if isinstance(result.get(key), Mapping) else {}, value)
        result[key] = value
    return result
