"""model.json: all the models of a run, and predictions from them."""

import logging
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from islands.config.tables import Reading
from islands.data.columns import labels, numbers, origin_of
from islands.data.files.cells import MISSING
from islands.data.recipes.derivation import derived_for_predicting, moments_for_predicting
from islands.data.recipes.recipe import FILE, Recipe
from islands.data.routing import Routing
from islands.data.series.timing import step_column
from islands.errors import IslandsError, shell_word, suggestion
from islands.models.classes import probability_column
from islands.models.model import Model, Overall
from islands.storage import FORMAT, read_document
from operators.expressions.program import Array
from operators.expressions.text import plain_spaces

log = logging.getLogger("islands")

ObjectiveName = Literal["regression", "classification", "own fitness", "dynamic"]


def _class_columns(target: str, classes: list[str], chances: Array) -> dict[str, Any]:
    likeliest = np.array(classes, object)[chances.argmax(axis=0)]
    likeliest[np.isnan(chances[0])] = None
    return {f"{target}_predicted": likeliest} | {
        probability_column(target, label): own for label, own in zip(classes, chances)
    }


class ModelFile(BaseModel):
    """All the models of a run, with what is needed to apply them to a raw table."""

    format: int = FORMAT
    objective: ObjectiveName = "regression"
    routing: Routing = Routing()
    columns: list[str] = []  # those of the table that the features come from
    missing: list[str] = []  # the user's marks for a gap
    reading: Reading = Reading()  # how the training file had to be read
    recipe: Recipe | None = None
    models: list[Model] = Field(min_length=1)
    overall: list[Overall] = []
    split: str | None = None  # how the test rows were chosen

    @classmethod
    def load(cls, path: Path) -> "ModelFile":
        """Read the file itself, or that of a run folder."""
        if path.is_dir() and not (path / "model.json").exists():
            if (path / "config.json").exists():
                raise IslandsError(f"{path} has no model yet. Continue it with: islands resume {shell_word(path)}")
            raise IslandsError(f"{path} is not a run folder")
        return read_document(path / "model.json" if path.is_dir() else path, cls)

    def select(self, target: str | None, group: str | None) -> list[Model]:
        """Return the models of a target and a group. None stands for all."""
        models = self.models
        for what, wanted in (("target", target), ("group", group and plain_spaces(group))):
            known = [name for model in models if (name := getattr(model, what)) is not None]
            if wanted is not None and wanted not in known:
                raise IslandsError(
                    f"there is no model for the {what} {wanted!r}. {suggestion(wanted, known) if known else ''}"
                )
            models = [model for model in models if wanted in (None, getattr(model, what))]
        return models

    def _used(self) -> list[str]:
        """The columns, derived or not, that predictions need."""
        inputs = [name for model in self.models for name in model.chosen.variables.values()]
        routing = [self.routing.group, self.routing.date if self.routing.is_seasonal else None]
        return list(dict.fromkeys([*(origin_of(name, self.columns)[0] for name in inputs), *filter(None, routing)]))

    def recipe_lines(self) -> list[str]:
        return self.recipe.lines([*self._used(), *(model.target for model in self.models)]) if self.recipe else []

    def raw_columns(self) -> list[str]:
        """Those of a file that predictions need, but for the clock's."""
        sources = self.recipe.sources if self.recipe else {}
        return list(dict.fromkeys(own for name in self._used() for own in sources.get(name, [name])))

    def simulation_columns(self) -> list[str]:
        """Those beside the inputs that a dynamic model reads if a table has them: the time, labels and the target."""
        dynamics = [model.chosen.dynamics for model in self.models if model.chosen.dynamics]
        names = [name for own in dynamics for name in (step_column(own.clock), own.run_column, FILE)]
        return list(dict.fromkeys([*filter(None, names), *(model.target for model in self.models if dynamics)]))

    def _as_pandas(self, table: Any) -> pd.DataFrame:
        if not isinstance(table, pd.DataFrame) and hasattr(table, "to_arrow"):  # polars
            table = table.to_arrow().to_pandas(date_as_object=False)
        if "kinds" not in table.attrs:
            table = table.infer_objects()
            table.attrs["dates"] = self.reading.dates
        return table

    def _prepared_with_moments(
        self, table: pd.DataFrame, source: object, with_targets: bool
    ) -> tuple[pd.DataFrame, pd.Series | None]:
        """With each row's date and time, if the model steps by those."""
        optional = [*self.simulation_columns(), *(model.target for model in self.models if with_targets)]
        prepared, dynamics = self._prepared(table, source, optional), self.models[0].chosen.dynamics
        if dynamics is None or dynamics.clock is not None or self.recipe is None:
            return prepared, None
        if self.recipe.resample:
            return prepared, prepared[self.recipe.time_column]
        return prepared, moments_for_predicting(table, self.recipe, source)

    def _prepared(self, table: pd.DataFrame, source: object, optional: list[str]) -> pd.DataFrame:
        if self.recipe is None:
            return table
        sources = {name: self.recipe.sources.get(name, [name]) for name in optional}
        wanted = [
            *self._used(),
            *(name for name, own in sources.items() if name in table or {*own} <= {*table.columns}),
        ]
        group = self.routing.group
        found = set(labels(table, group, source).dropna()) if group and group in table else set()
        before = len(table.attrs.get("notes", []))
        table = derived_for_predicting(table, self.recipe, source, wanted, found.pop() if len(found) == 1 else None)
        for note in table.attrs["notes"][before:]:
            log.warning("%s: %s", source, note)
        return table

    def _groups_of(self, table: pd.DataFrame, source: object) -> pd.Series | None:
        if (groups := self.routing.labels(table, source)) is None:
            return None
        known = list(dict.fromkeys(str(model.group) for model in self.models))
        if (unseen := groups.notna() & ~groups.isin(known) & ~groups.str.lower().isin(MISSING)).any():
            raise IslandsError(
                f"{source}: row {unseen.idxmax()} belongs to {groups[unseen].iloc[0]!r}, a group that was "
                f"not in the training rows. There are models for: {'; '.join(known[:30])}."
            )
        return groups

    def _has_new_label(self, model: Model, table: pd.DataFrame, source: object) -> Array:
        """Rows whose text input has a label that no indicator stands for."""
        known: dict[str, list[str]] = {}
        for column, _, label in (origin_of(name, self.columns or model.ranges) for name in model.ranges):
            known.setdefault(column, []).extend([plain_spaces(label)] if label else [])
        used = {origin_of(name, known)[0] for name in model.chosen.variables.values()}
        new = [
            ~labels(table, column, source).isin(known[column])
            for column in used
            if len(known[column]) > 1 and column in table
        ]
        return np.any([np.zeros(len(table), bool), *new], axis=0)

    def predict(
        self,
        table: pd.DataFrame,
        source: object = "the table",
        interval: float | None = None,
        keep_columns: bool = False,
    ) -> pd.DataFrame:
        """Return a column of predictions for each target, with NaN where an input or the result is missing.

        An `interval` such as 0.9 adds TARGET_low and TARGET_high. A classification gives the likeliest class, and
        TARGET_probability_LABEL for each. A model of resampled rows gives a row for each period, after the columns
        that say which it is. `keep_columns` puts the table's columns first, with the derived inputs and targets.
        """
        if interval is not None and self.objective in ("classification", "own fitness"):
            raise IslandsError(f"an interval is for measured values, and this model comes from {self.objective}")
        given = self._as_pandas(table)
        table, moments = self._prepared_with_moments(given, source, keep_columns)
        groups = self._groups_of(table, source)
        endings = ["predicted"] if interval is None else ["predicted", "low", "high"]
        predictions = {own.target: np.full((len(own.classes or endings), len(table)), np.nan) for own in self.models}
        counts = {target: np.zeros(3, int) for target in predictions}  # predicted, outside the range, not finite
        for model in self.models:
            columns = list(model.chosen.variables.values())
            inputs = numbers(table, columns, source)
            rows = ~np.isnan(inputs).any(axis=0) & ~self._has_new_label(model, table, source)
            rows |= model.chosen.dynamics is not None  # a simulation bridges missing inputs
            if groups is not None:
                rows &= (groups == model.group).to_numpy(bool, na_value=False)
            inputs = inputs[:, rows]
            if dynamics := model.chosen.dynamics:
                from islands.models.simulating import simulated_table

                values = simulated_table(model, table, moments, rows, source)
                others = [values + side * dynamics.half_width(interval) for side in (-1, 1) if interval]
            elif model.classes:
                values, *others = model.chosen.probabilities(inputs, columns)
            else:
                values = model.chosen.evaluate(inputs, columns)
                others = [] if interval is None else [*model.interval(inputs, columns, interval)]
            predictions[model.target][:, rows] = np.where(np.isfinite(values), [values, *others], np.nan)
            low, high = np.reshape([model.ranges[column] for column in columns], (-1, 2)).T[:, :, None]
            counts[model.target] += (
                len(values),
                ((inputs < low) | (inputs > high)).any(axis=0).sum(),
                (~np.isfinite(values)).sum(),
            )
        for target, (predicted, outside, undefined) in counts.items():
            for count, what in (
                (len(table) - predicted, "have a missing input or an unknown label, and are left empty"),
                (outside, "are outside the training range"),
                (undefined, "have no finite value, and are left empty"),
            ):
                if count:
                    log.warning("%s: %d of %d rows %s.", target, count, len(table), what)
        keys = {name: table[name].array for name in self.period_columns()}
        for kept in ([table] if keys else [given, table]) * keep_columns:
            keys |= {name: column.array for name, column in kept.items() if name not in keys}
        if interval is not None and any(not (model.chosen.band or model.chosen.dynamics) for model in self.models):
            log.warning("The model holds no errors out of fold, so its intervals are too narrow. A resume adds them.")
        results: dict[str, Any] = {}
        for target, classes in {model.target: model.classes for model in self.models}.items():
            own = predictions[target]
            names = [f"{target}_{ending}" for ending in endings]
            results |= _class_columns(target, classes, own) if classes else dict(zip(names, own))
        return pd.DataFrame(keys | results, table.index)

    def period_columns(self) -> list[str]:
        if self.recipe is None or not self.recipe.resample:
            return []
        return [self.recipe.time_column, *filter(None, [self.routing.group])]


def load_model(path: str | PathLike[str]) -> ModelFile:
    """Open a run folder or its model.json. The result's `predict` takes a DataFrame and gives one."""
    return ModelFile.load(Path(path))
