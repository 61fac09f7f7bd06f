"""model.json as an MLflow pyfunc model: data and a loader's name, with no pickle."""

from pathlib import Path
from typing import Any

from islands.data.columns import origin_of
from islands.models.model_file import ModelFile


class _Pyfunc:
    def __init__(self, models: ModelFile) -> None:
        self.models = models

    def predict(self, table: Any, params: Any = None) -> Any:
        return self.models.predict(table)


def _load_pyfunc(data_path: str) -> _Pyfunc:
    """Saved models name this function, so it must stay here."""
    return _Pyfunc(ModelFile.load(Path(data_path)))


def save(model_path: Path, destination: Path) -> None:
    import mlflow.pyfunc
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType

    models = ModelFile.load(model_path)
    used = {column for model in models.models for column in model.chosen.variables.values()}
    ranges = {name: ends for name, ends in models.models[0].ranges.items() if name in used or not used}
    # MLflow refuses integers for a double, so a column that may hold whole numbers takes any type.
    fractional = {name for name, ends in ranges.items() if not all(end.is_integer() for end in ends)}
    routing = [models.routing.group, models.routing.date if models.routing.is_seasonal else None]
    columns = dict.fromkeys([*(origin_of(name, models.columns)[0] for name in ranges), *filter(None, routing)])
    signature = ModelSignature(
        Schema([ColSpec("double" if name in fractional else AnyType(), name) for name in columns]),
        Schema([ColSpec("double", f"{target}_predicted") for target in dict.fromkeys(m.target for m in models.models)]),
    )
    # Islands itself is not listed: a package of that name on a public index would be someone else's.
    mlflow.pyfunc.save_model(
        destination, loader_module=__name__, data_path=str(model_path), signature=signature, pip_requirements=["mlflow"]
    )
