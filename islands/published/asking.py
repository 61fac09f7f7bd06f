"""What the user asks of the catalogue: files of their own, and one model as the run's form."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from islands.catalogue.entries import PublishedModel, Quantity, catalogue, model_named, models_in
from islands.catalogue.matching import (
    Match,
    Reading,
    Recogniser,
    casts_for,
    columns_in,
    field_matches,
    placeholder,
    substituted,
)
from islands.catalogue.recognition import Column, Conversion, conversion_for
from islands.config.settings import RunConfig, Settings
from islands.config.validation import split_commas, split_outside_brackets
from islands.data.columns import kind_of, numbers
from islands.data.files.yaml_files import read_mapping
from islands.data.series.equations import equations_in
from islands.data.symbols import aliases_for, column_called, symbols_for
from islands.errors import IslandsError, suggestion
from islands.published.named_formula import apart_from
from operators.expressions.parsing import names_in

Kind = TypeVar("Kind", bound=Settings)


def read_catalogues(files: Sequence[str | Mapping[str, Any]]) -> list[dict[str, Any]]:
    contents = []
    for file in files:
        contents.append(dict(read_mapping(Path(file).expanduser()) if isinstance(file, str) else file))
        try:
            for model in models_in(contents[-1]):
                _ = equations_in(model.entry.formula) if model.is_dynamic else model.nodes
        except IslandsError as error:
            raise IslandsError(f"{file}: {error}" if isinstance(file, str) else str(error)) from None
    return contents


def with_catalogues_read(settings: Kind) -> Kind:
    """With each file's content in place of its name, so that a run folder needs no other file."""
    if not (settings.catalogue or settings.field):
        return settings
    if settings.field and not settings.published:
        raise IslandsError("--field asks for published models, and --no-published for none")
    contents = read_catalogues(settings.catalogue)
    field_matches(catalogue(contents), [], Column("y", 0.0, 0.0), settings.field)  # refuses an unknown word
    return settings.model_copy(update={"catalogue": contents})


def model_asked_for(text: str, models: Sequence[PublishedModel]) -> tuple[PublishedModel, dict[str, str]]:
    """The model in `faiman(G=poa, v=wind)`, and what is given for its roles."""
    call = re.fullmatch(r"([^=]*?)\(([^()=]*=.*|\s*)\)\s*", text, re.DOTALL)
    model, given = model_named(call[1] if call else text, models), {}
    for part in split_outside_brackets(call[2]) if call and call[2].strip() else ():
        role, equals, value = (each.strip() for each in part.partition("="))
        if not (equals and value) or role in given:
            raise IslandsError(f"model: give each role once, as ROLE=COLUMN; not {part!r}")
        if role not in model.entry.roles:
            raise IslandsError(f"model: {model.title} has no role {role!r}. {suggestion(role, model.entry.roles)}")
        given[role] = value
    return model, given


def _typed(value: str, quantity: Quantity, inputs: Sequence[Column]) -> Reading:
    """A column, which is converted to the role's unit if need be, or an expression of columns, which is not."""
    names = [column.name for column in inputs]
    places = {alias: names.index(column) for alias, column in aliases_for(names).items()}
    if (place := places.get(value.strip("`"))) is not None:
        return Reading(placeholder(place), 0, conversion_for(inputs[place], quantity) or Conversion())
    for name in names_in(value):
        if name != "pi" and name.strip("`") not in places:
            raise IslandsError(f"model: {name!r} is not an input. {suggestion(name, names)}")
    value = re.sub("`([^`]+)`", lambda name: placeholder(places[name[1]]), value)
    return Reading(substituted(value, {alias: placeholder(place) for alias, place in places.items()}), 0)


def _cast(model: PublishedModel, given: Mapping[str, str], inputs: Sequence[Column], target: Column) -> Match:
    roles = model.entry.roles
    typed = {role: _typed(value, model.quantities[roles[role]], inputs) for role, value in given.items()}
    matches = casts_for(model, Recogniser(inputs, target, model.quantities), True, typed)
    if len({tuple(match.roles.values()) for match in matches}) == 1:
        return matches[0]
    meanings = "; ".join(f"{role}, the {model.quantities[name].meaning}" for role, name in roles.items())
    example = ", ".join(f"{role}={given.get(role, 'COL')}" for role in roles)
    raise IslandsError(
        f"model: the columns' names do not settle the inputs of {model.title} ({meanings}). "
        f"Give them as --model '{model.name}({example})'."
    )


def _dynamic_form(match: Match, constants: Mapping[str, str], symbols: Sequence[str]) -> str:
    """Its first equation is the target's, which is the last of `symbols`."""
    equations = equations_in(match.model.entry.formula)
    target, *hidden = (str(name) for name, _, _ in equations)
    states = {target: symbols[-1]} | dict(zip(hidden, apart_from(hidden, {*symbols, *constants.values()})))
    columns = {placeholder(place): symbol for place, symbol in enumerate(symbols)}
    meanings = {role: substituted(text, columns) for role, text in match.roles.items()} | states | dict(constants)
    return "; ".join(
        ("d{}/dt ={}" if is_rate else "{} ={}").format(states[str(name)], substituted(text, meanings))
        for name, is_rate, text in equations
    )


def with_model_as_form(settings: Kind, inputs: Sequence[Column], target: Column) -> Kind:
    """The model that the settings name becomes their form, with its constants' limits."""
    if settings.model is None:
        return settings
    if settings.form is not None or settings.guess:
        raise IslandsError("give a published model, or a form or guesses, not both")
    model, given = model_asked_for(settings.model, catalogue(read_catalogues(settings.catalogue), with_dynamic=True))
    if model.is_dynamic != settings.dynamic:
        raise IslandsError(f"{model.title} is {'dynamic: add' if model.is_dynamic else 'static: leave out'} --dynamic")
    match, constants, columns = _cast(model, given, inputs, target), model.entry.constants, [*inputs, target]
    names = dict(zip(constants, apart_from(list(constants), aliases_for([column.name for column in columns]))))
    symbols = symbols_for([column.name for column in columns])
    form = substituted(match.formula, names | {placeholder(at): symbols[at] for at in columns_in(match.formula)})
    if model.is_dynamic:
        form = _dynamic_form(match, names, symbols)
    limits = {
        names[name]: (own.low, own.high) for name, own in constants.items() if (own.low, own.high) != (None, None)
    }
    return settings.model_copy(update={"form": form, "limit": limits | settings.limit})


def with_model_for_table(config: RunConfig, table: pd.DataFrame) -> RunConfig:
    """`with_model_as_form`, for a table whose inputs have yet to be chosen."""
    if config.model is None:
        return config
    if len(config.target) > 1:
        raise IslandsError("a published model has one target")
    others = {*config.target, config.group, config.uncertainty, config.leave_out, config.step}
    asked = [column_called(name, table.columns) for text in config.features or [] for name in split_commas(text)]
    names = [name for name in table.columns if name not in others and kind_of(table, name) == "number"]
    names = [*([name for name in names if name in asked] or names), *config.target]
    units = {column_called(name, table.columns): unit for name, unit in config.units.items()}
    values = pd.DataFrame(numbers(table, names, config.data).T, columns=names)
    *inputs, target = (Column(name, values[name].min(), values[name].max(), units.get(name)) for name in names)
    return with_model_as_form(config, inputs, target)
