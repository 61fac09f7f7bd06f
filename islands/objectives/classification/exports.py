"""A classification in other languages: a function for each class's probability, and the log-odds for a paper."""

from typing import Any

from islands.data.symbols import symbols_for
from islands.exports.as_written import AsWritten
from islands.exports.typesetting import equations
from islands.models.classes import probability_column
from islands.models.model import Formula, Model
from operators.expressions.parsing import parse

_LARGEST_EXPONENT = 700  # beyond it, Excel's EXP gives an error


def probability_models(model: Model) -> list[Model]:
    """Return a model for each class whose formula is its probability, so that a regression's exports can write it."""
    chosen, stem = model.chosen, "z"
    while any(symbol.startswith(stem) for symbol in chosen.variables):
        stem += "z"
    steps = [(f"{stem}{number}", part.formula) for number, part in enumerate(chosen.log_odds, 1)]
    names, models = [None, *(name for name, _ in steps)], []
    for label, own in zip(model.classes, names):
        differences = [f"{other or ''} - {own}" if own else other for other in names if other != own]
        text = f"1/(1 + {' + '.join(f'exp(Min({each}, {_LARGEST_EXPONENT}))' for each in differences)})"
        target = probability_column(model.target, label)
        formula = Formula(size=chosen.size, formula=text, variables=chosen.variables, lines=[*steps, (target, text)])
        models.append(Model(target=target, group=model.group, front=[formula], choice=0, ranges=model.ranges))
    return models


def typeset(model: Model) -> list[tuple[Any, Any]]:
    symbols, sides = symbols_for([f"P_{label}" for label in model.classes]), list[tuple[Any, Any]]()
    for symbol, part in zip(symbols[1:], model.chosen.log_odds):
        *steps, (_, right) = equations(model, part, f"u{len(sides)}_" if sides else "u")
        sides += [*steps, (AsWritten(parse(f"log({symbol}/{symbols[0]})", symbols), symbols), right)]
    return sides
