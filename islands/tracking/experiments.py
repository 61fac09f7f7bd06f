"""The MLflow experiment that a run goes to, and how its table of runs looks."""

import json
from pathlib import Path
from typing import Any

from islands.tracking.stores import ARTIFACTS, BESIDE_TAG

VIEW_TAG = "mlflow.sharedViewState.islands"

_WIDTHS = {
    "metrics.`0_error`": 90,
    "tags.`error`": 200,
    "metrics.`size`": 70,
    "tags.`swept`": 220,
    "tags.`formula`": 500,
}
_FIRST_COLUMNS = [
    "metrics.`test_rmse`",
    "metrics.`train_rmse`",
    "metrics.`size`",
    "tags.`formula`",
]  # of formats 1 and 2
_VIEW = {"selectedColumns": list(_WIDTHS), "columnWidths": _WIDTHS, "columnOrder": list(_WIDTHS)}
_TAGS = {
    "mlflow.experimentKind": "custom_model_development",  # or it opens on the page for traces, which lists no runs
    VIEW_TAG: json.dumps(_VIEW),
}


def experiment_named(client: Any, name: str, database: Path | None) -> str:
    """Its ID. It is made if need be."""
    from mlflow.exceptions import MlflowException

    experiment = client.get_experiment_by_name(name)
    if experiment is not None and experiment.lifecycle_stage == "deleted":
        _free_name(client, experiment)
    elif experiment is not None:
        return dress(client, experiment)
    artifacts, beside = ((database.parent / ARTIFACTS).as_uri(), {BESIDE_TAG: "true"}) if database else (None, {})
    try:
        return client.create_experiment(name, artifacts, _TAGS | beside)
    except MlflowException as error:
        if error.error_code != "RESOURCE_ALREADY_EXISTS":
            raise
    return client.get_experiment_by_name(name).experiment_id


def dress(client: Any, experiment: Any) -> str:
    """Add the tags that it lacks, and replace an earlier release's columns."""
    is_earlier = json.dumps(_FIRST_COLUMNS) in experiment.tags.get(VIEW_TAG, "")
    for key in _TAGS.keys() - (experiment.tags.keys() - ({VIEW_TAG} if is_earlier else set())):
        client.set_experiment_tag(experiment.experiment_id, key, _TAGS[key])
    return experiment.experiment_id


def _free_name(client: Any, experiment: Any) -> None:
    """A deleted experiment keeps its name from being used, and only an active one can be renamed."""
    client.restore_experiment(experiment.experiment_id)
    try:
        client.rename_experiment(
            experiment.experiment_id, f"{experiment.name[:450]} (deleted {experiment.experiment_id})"
        )
    finally:
        client.delete_experiment(experiment.experiment_id)
