"""The catalogue for readers. `python -m islands.catalogue.listing` prints the manual's page."""

import itertools
import sys
from collections.abc import Sequence
from typing import Any

from islands.catalogue.entries import NamedConstant, PublishedModel, Quantity, catalogue, key_of

_PREFACE = """# The catalogue

These are the [published models](published.md) that Islands knows. The page is generated from
`islands/catalogue/fields/`. A language model compiled the entries, mostly from memory of the literature. Tests compare
those that pvlib, SciPy, fluids, ht or chemicals have with that library. Read the source before you cite it.
"""


def record_of(model: PublishedModel) -> dict[str, Any]:
    def described(name: str) -> dict[str, str | None]:
        quantity = model.quantities[name]
        return {"meaning": quantity.meaning, "unit": quantity.unit}

    entry = model.entry
    return {
        "name": model.name,
        "field": model.field,
        "formula": entry.formula,
        "source": entry.source,
        "gives": described(entry.gives),
        "roles": {role: described(name) for role, name in entry.roles.items()},
        "constants": {name: constant.model_dump() for name, constant in entry.constants.items()},
    }


def quantity_in_words(quantity: Quantity) -> str:
    """With its unit, where the model depends on that."""
    has_unit = quantity.range is not None and quantity.unit not in (None, "1")
    return f"{quantity.meaning} ({quantity.unit})" if has_unit else quantity.meaning


def limits_in_words(name: str, constant: NamedConstant) -> str:
    if constant.low is not None and constant.high is not None:
        return f"{constant.low:g} ≤ {name} ≤ {constant.high:g}"
    if constant.low is not None:
        return f"{name} ≥ {constant.low:g}"
    return "" if constant.high is None else f"{name} ≤ {constant.high:g}"


def matching(models: Sequence[PublishedModel], word: str | None) -> list[PublishedModel]:
    return [model for model in models if word is None or model.mentions(word)]


def manual_page() -> str:
    lines = [_PREFACE]
    for field, models in itertools.groupby(catalogue(with_dynamic=True), lambda model: model.field):
        lines += [
            f"## {field[0].upper()}{field[1:]}\n",
            "| `--model` | Formula | Gives, from | Source |",
            "|---" * 4 + "|",
        ]
        for model in models:
            entry, quantities = model.entry, model.quantities
            roles = "; ".join(f"{role}, {quantity_in_words(quantities[name])}" for role, name in entry.roles.items())
            meaning = "" if model.is_general else f"{quantity_in_words(quantities[entry.gives])}, from {roles}"
            limits = ", ".join(filter(None, itertools.starmap(limits_in_words, entry.constants.items())))
            formula = f"`{' '.join(entry.formula.split())}`" + (f" with {limits}" if limits else "")
            lines.append(f"| {key_of(model.name)} | {formula} | {meaning} | {entry.source} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(manual_page().encode())
