"""model.json: all the models of a run, and predictions from them."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import BaseModel, Field

from islands.data.columns import numbers
from islands.data.routing import Routing
from islands.errors import IslandsError, suggestion
from islands.models.model import Model, Overall
from islands.runs.storage import FORMAT, read_document
from operators.parsing import FormulaError


class ModelFile(BaseModel):
    format: int = FORMAT
    routing: Routing = Routing()
    models: list[Model] = Field(min_length=1)
    overall: list[Overall] = []

    @classmethod
    def load(cls, path: Path) -> "ModelFile":
        """From the file itself, or from a run folder."""
        if path.is_dir() and not (path / "model.json").exists():
            if (path / "config.json").exists():
                raise IslandsError(f"{path} has no model yet. Continue it with: islands resume {path}")
            raise IslandsError(f"{path} is not a run folder")
        return read_document(path / "model.json" if path.is_dir() else path, cls)

    def select(self, target: str | None, group: str | None) -> list[Model]:
        models = self.models
        for what, wanted in (("target", target), ("group", group)):
            known = [name for model in models if (name := getattr(model, what)) is not None]
            if wanted is not None and wanted not in known:
                raise IslandsError(
                    f"there is no model for the {what} {wanted!r}. {suggestion(wanted, known) if known else ''}"
                )
            models = [model for model in models if wanted in (None, getattr(model, what))]
        return models

    def _groups_of(self, table: pd.DataFrame, source: object) -> pd.Series | None:
        groups, known = (
            self.routing.labels(table, source),
            list(dict.fromkeys(str(model.group) for model in self.models)),
        )
        if groups is not None and len(unseen := np.flatnonzero(groups.notna() & ~groups.isin(known))):
            raise IslandsError(
                f"{source}: row {unseen[0] + 1} belongs to {groups.iloc[unseen[0]]!r}, a group that was "
                f"not in the training rows. There are models for: {'; '.join(known[:30])}."
            )
        return groups

    def predict(self, table: pd.DataFrame, source: object = "the table") -> pd.DataFrame:
        """A column per target, with NaN where an input is missing or the formula has no finite value."""
        groups = self._groups_of(table, source)
        predictions = {model.target: np.full(len(table), np.nan) for model in self.models}
        for model in self.models:
            columns = list(model.chosen.variables.values())
            inputs = numbers(table, columns, source)
            rows = ~np.isnan(inputs).any(axis=0)
            if groups is not None:
                rows &= (groups == model.group).to_numpy(bool, na_value=False)
            try:
                values = model.chosen.evaluate(inputs[:, rows], columns)
            except FormulaError as error:
                raise IslandsError(f"the model of {model.title} is damaged: {error}") from None
            predictions[model.target][rows] = np.where(np.isfinite(values), values, np.nan)
        return pd.DataFrame({f"{target}_predicted": values for target, values in predictions.items()})
