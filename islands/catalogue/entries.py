"""The catalogue's files: the quantities that a field measures, and its published models."""

import functools
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Annotated, Any, Self

import yaml
from pydantic import Field, model_validator

from islands.config.validation import Section, Texts, validated
from islands.errors import IslandsError, suggestion
from operators.expressions.parsing import FormulaError, names_in, parse
from operators.expressions.program import MAX_PARAMETERS, Nodes

GENERAL = "general curves"
_COMMON = "quantities.yaml"
_Symbol = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]
_Text = Annotated[str, Field(min_length=1)]


def key_of(name: str) -> str:
    """`Ångström–Prescott` is typed as angstrom-prescott."""
    letters = (each for each in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(each))
    return "-".join(re.findall(r"[^\W_]+", re.sub("['’]", "", "".join(letters))))


class Quantity(Section):
    """Something that is measured, and how a column of it is recognised."""

    meaning: _Text
    unit: str | None = None  # None if it may be anything
    range: tuple[float, float] | None = None  # of plausible values in that unit; with none, any scale will do
    names: Texts = []  # words or abbreviations that mean little else
    symbols: Texts = []  # letters that other fields use too
    unless: Texts = []  # words that make it something else
    is_generic: bool = False  # so many fields measure it that it says little of which this is
    made_from: Texts = []  # expressions of other quantities that give it


class NamedConstant(Section):
    value: float  # a typical one, from which a fit starts
    low: float | None = None
    high: float | None = None
    meaning: str | None = None
    unit: str | None = None
    within: str | None = None  # a role whose range must hold it, or else the rows do not show the model's shape

    @model_validator(mode="before")
    @classmethod
    def _accept_a_number(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}

    @property
    def limits(self) -> tuple[float, float]:
        return -math.inf if self.low is None else self.low, math.inf if self.high is None else self.high

    @model_validator(mode="after")
    def _lie_within_limits(self) -> Self:
        if not self.limits[0] <= self.value <= self.limits[1]:
            raise ValueError(f"the value {self.value:g} is outside its limits")
        return self


class Entry(Section):
    name: _Text
    title: str | None = None  # as a sentence would name it
    formula: _Text
    gives: _Text  # a quantity
    roles: Annotated[dict[_Symbol, str], Field(min_length=1)]  # the quantity of each input
    constants: Annotated[dict[_Symbol, NamedConstant], Field(max_length=MAX_PARAMETERS)] = {}
    example: dict[_Symbol, tuple[float, float]] = {}  # ranges of the roles that suit the typical values
    source: _Text

    @model_validator(mode="after")
    def _name_every_symbol_once(self) -> Self:
        if both := sorted(self.roles.keys() & self.constants.keys()):
            raise ValueError(f"in {self.name}, {both[0]} is both a role and a constant")
        if unused := sorted({*self.roles, *self.constants} - {*names_in(self.formula)}):
            raise ValueError(f"the formula of {self.name} does not use {unused[0]}")
        return self


class FieldFile(Section):
    field: _Text
    keywords: Texts = []  # further words for --field
    quantities: dict[_Symbol, Quantity] = {}
    models: list[Entry]


@dataclass(frozen=True, eq=False)
class PublishedModel:
    entry: Entry
    field: str
    keywords: Sequence[str]
    quantities: Mapping[str, Quantity]  # all that its file may refer to

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def title(self) -> str:
        return self.entry.title or f"the {self.name} model"

    @property
    def is_general(self) -> bool:
        return self.field == GENERAL

    @property
    def is_dynamic(self) -> bool:
        return "/dt" in self.entry.formula.replace(" ", "") and "=" in self.entry.formula

    @property
    def typical_values(self) -> list[float]:
        return [constant.value for constant in self.entry.constants.values()]

    @functools.cached_property
    def nodes(self) -> Nodes:
        """Its columns are the roles, and then the constants."""
        try:
            return parse(self.entry.formula, [*self.entry.roles, *self.entry.constants])
        except FormulaError as error:
            raise IslandsError(f"catalogue: the formula of {self.name}: {error}") from None

    def is_in_field(self, word: str) -> bool:
        return _has_words(word, [self.field, *self.keywords])

    def mentions(self, word: str) -> bool:
        meanings = (self.quantities[name].meaning for name in (self.entry.gives, *self.entry.roles.values()))
        return _has_words(word, [self.name, self.field, *self.keywords, self.entry.source, *meanings])


def _has_words(wanted: str, texts: Iterable[str]) -> bool:
    """Whether each of the wanted words begins one of the texts' words."""
    words = [word for text in texts for word in key_of(text).split("-")]
    return bool(key_of(wanted)) and all(
        any(word.startswith(own) for word in words) for own in key_of(wanted).split("-")
    )


def _read(*path: str) -> Any:
    text = resources.files(__package__).joinpath(*path).read_text(encoding="utf-8")
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


@functools.cache
def _common_quantities() -> dict[str, Quantity]:
    return {name: Quantity.model_validate(values) for name, values in _read(_COMMON).items()}


def models_in(content: Mapping[str, Any]) -> list[PublishedModel]:
    """Those of one file. It may use the common quantities, and its own take their place."""
    try:
        file = validated(FieldFile, content)
    except IslandsError as error:
        raise IslandsError(f"catalogue: {error}") from None
    quantities = _common_quantities() | file.quantities
    used = [name for entry in file.models for name in (entry.gives, *entry.roles.values())]
    used += [name for own in file.quantities.values() for text in own.made_from for name in names_in(text)]
    if unknown := [name for name in used if name not in quantities and name != "pi"]:
        raise IslandsError(f"catalogue: there is no quantity {unknown[0]!r}. {suggestion(unknown[0], quantities)}")
    return [PublishedModel(entry, file.field, file.keywords, quantities) for entry in file.models]


@functools.cache
def _built_in() -> list[PublishedModel]:
    names = sorted(path.name for path in resources.files(__package__).joinpath("fields").iterdir())
    models = [model for name in names if name.endswith(".yaml") for model in models_in(_read("fields", name))]
    return sorted(models, key=lambda model: not model.is_general)


def catalogue(own_files: Sequence[Mapping[str, Any]] = (), with_dynamic: bool = False) -> list[PublishedModel]:
    """The built-in models and the user's, which replace any of the same name."""
    models = [*_built_in(), *(model for content in own_files for model in models_in(content))]
    return list({key_of(model.name): model for model in models if with_dynamic or not model.is_dynamic}.values())


def model_named(name: str, models: Sequence[PublishedModel]) -> PublishedModel:
    by_key = {key_of(model.name): model for model in models}
    if (model := by_key.get(key_of(name))) is None:
        hint = suggestion(key_of(name), by_key)
        raise IslandsError(f"there is no published model {name!r}. {hint} `islands models` lists them all.")
    return model
