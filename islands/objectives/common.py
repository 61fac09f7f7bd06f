"""What the objectives beside regression share."""

from collections.abc import Collection, Sequence

from islands.analysis.remarks import choice_remark
from islands.config.settings import KINDS, Knowledge, Settings
from islands.errors import IslandsError
from islands.models.model import Model
from islands.objectives.interface import Table
from operators.fitness.metrics import as_text

_FOR_REGRESSION = [
    *(name for name in Knowledge.model_fields if name != "published"),
    *("stop_at", "choice", "shared_form", "uncertainty"),
]


def refuse_settings_of_regression(settings: Settings, what: str, served: Collection[str] = ()) -> None:
    """Raise if a setting that only regression has, and that is not among those `served`, has been changed."""
    changed = settings.model_dump(exclude_defaults=True)
    if wrong := [name for name in _FOR_REGRESSION if name in changed and name not in served]:
        raise IslandsError(f"the setting {wrong[0]!r} is for regression, and cannot go with {what}")
    if changed.get("seasons") == "auto":
        raise IslandsError(f"--seasons auto cannot go with {what}. Name the seasons.")


def refuse_what_only_kernels_serve(settings: Settings, what: str) -> None:
    """For the objectives that score whole formulas."""
    if {*settings.kinds} - {*KINDS} or settings.kind_of(0) == "gmdh":
        raise IslandsError(f"{what} needs GP or GEP islands, since other kinds fit their formulas by least squares")
    if settings.own_primitives:
        raise IslandsError(f"primitives of your own cannot go with {what}. Name the functions that they are made of.")


def figure(value: float | None, digits: int = 4) -> str:
    return "-" if value is None else as_text(value, digits)


def symbol_notes(model: Model) -> list[str]:
    return [f"{symbol} is {column}" for symbol, column in model.chosen.variables.items() if symbol != column]


def choice_notes(model: Model) -> list[str]:
    return [remark] if (remark := choice_remark(model)) else []


def front_table(model: Model, name: str, label: str, parts: Sequence[str] = ("train", "test")) -> Table:
    """Return the best formula at each size, with the metric of that name."""
    parts = [part for part in parts if model.chosen.metrics.get(part)]
    headings = [f"{part} {label}" for part in parts] if model.baselines else [label]
    rows = [
        [str(member.size), *(figure(member.metrics.get(part, {}).get(name)) for part in parts), member.shown]
        for member in model.front
    ]
    return Table("The best formula at each size", ["size", *headings, "formula"], rows, (len(parts) + 1,), model.choice)
