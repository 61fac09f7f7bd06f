"""A file's predictions, for `islands predict`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from islands.config.tables import Derivation, Reading
from islands.config.validation import part_of
from islands.data.files.reading import read_table
from islands.data.loading import label_of, log_notes, with_label
from islands.data.recipes.recipe import FILE
from islands.errors import IslandsError
from islands.models.model_file import ModelFile


def _predicted(
    models: ModelFile, path: Path, group: str | None, interval: float | None, reading: Reading, keep_columns: bool
) -> pd.DataFrame:
    table, column = read_table(path, reading), models.routing.group
    if group is not None and column is None:
        raise IslandsError("--group is for a model that has groups")
    if column is not None and (group is not None or (column == FILE and FILE not in table)):
        table = with_label(table, column, group or label_of(path))
    predictions = models.predict(table, path, interval, keep_columns)
    log_notes(table, path)
    return predictions


def predictions_for(
    models: ModelFile,
    path: Path,
    group: str | None,
    interval: float | None,
    given: Mapping[str, Any],
    keep_columns: bool = False,
) -> pd.DataFrame:
    """The training file's layout is tried only if the file fails without it, since it would misread a plain one."""
    if models.recipe is not None:
        site = part_of(Derivation, given)
        models.recipe = models.recipe.model_copy(update=site.model_dump(exclude_unset=True))
    marks = {
        "missing": [*models.missing, *given.get("missing", ())],
        "keep": [*models.reading.keep, *given.get("keep", ())],
    }
    plain, trained = (part_of(Reading, {**own, **given, **marks}) for own in ({}, models.reading.model_dump()))
    try:
        return _predicted(models, path, group, interval, plain, keep_columns)
    except IslandsError as error:
        if trained == plain:
            raise
        try:
            return _predicted(models, path, group, interval, trained, keep_columns)
        except IslandsError:
            raise error from None
