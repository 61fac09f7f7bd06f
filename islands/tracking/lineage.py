"""What goes into an MLflow run and what comes out: its datasets and its logged model."""

import hashlib
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from islands.runs.folder import RunFolder, RunRecord
from islands.tracking.keys import table_name

_DIGEST_TAG = "islands.model_digest"
_MOST_DESCRIBED_COLUMNS = 500  # MLflow limits a schema's length


def log_datasets(client: Any, run_id: str, folder: RunFolder, record: RunRecord) -> None:
    import pyarrow.parquet
    from mlflow.entities import Dataset, DatasetInput, InputTag

    inputs = []
    for part, context in (("train", "training"), ("test", "testing")):
        path = folder.path / "data" / f"{part}.parquet"
        if not path.exists() or not (rows := pyarrow.parquet.read_metadata(path).num_rows):
            continue
        columns = [field for field in pyarrow.parquet.read_schema(path) if not field.name.startswith("__")]
        schema = [
            {"type": "double" if pyarrow.types.is_floating(field.type) else "string", "name": field.name}
            for field in columns[:_MOST_DESCRIBED_COLUMNS]
        ]
        dataset = Dataset(
            name=table_name(record, part),
            digest=record.data_digests[path.name][:8],
            source_type="local",
            source=json.dumps({"uri": str(path)}),
            schema=json.dumps({"mlflow_colspec": schema}),
            profile=json.dumps({"num_rows": rows, "num_elements": rows * len(columns)}),
        )
        inputs.append(DatasetInput(dataset, [InputTag("mlflow.data.context", context)]))
    if inputs:
        client.log_inputs(run_id, inputs)


def log_model(client: Any, run_id: str, folder: RunFolder, metrics: Sequence[Any], name: str) -> None:
    """Once for each model that a run has had. The run's own artifact `model` is always the latest."""
    from mlflow.entities import LoggedModelOutput, Metric
    from mlflow.models import Model

    from islands.models import mlflow_flavour

    run, digest = client.get_run(run_id), hashlib.sha256(folder.model.read_bytes()).hexdigest()
    outputs = run.outputs.model_outputs if run.outputs else []
    experiment, is_this = [run.info.experiment_id], f"tags.`{_DIGEST_TAG}` = '{digest}' AND source_run_id = '{run_id}'"
    logged = next(iter(client.search_logged_models(experiment, is_this)), None)
    is_output = logged is not None and logged.model_id in {output.model_id for output in outputs}
    if is_output and run.data.tags.get(_DIGEST_TAG) == digest:  # a resume may have come back to an earlier model
        return
    logged = logged or client.create_logged_model(*experiment, name, run_id, {_DIGEST_TAG: digest})
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch) / "model"
        mlflow_flavour.save(folder.model, saved, Model(run_id=run_id, model_id=logged.model_id))
        client.log_artifacts(run_id, str(saved), "model")
        client.set_tag(run_id, _DIGEST_TAG, digest)
        if is_output:
            return
        client.log_model_artifacts(logged.model_id, str(saved))
    own = [Metric(each.key, each.value, each.timestamp, each.step, logged.model_id, run_id=run_id) for each in metrics]
    client.log_batch(run_id, metrics=own)
    client.finalize_logged_model(logged.model_id, "READY")
    client.log_outputs(run_id, [LoggedModelOutput(logged.model_id, step=metrics[0].step if metrics else 0)])
