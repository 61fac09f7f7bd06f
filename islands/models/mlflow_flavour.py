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


def save(model_path: Path, destination: Path, identity: Any = None) -> None:
    """`identity` is an mlflow.models.Model that names the run and the logged model."""
    import mlflow.pyfunc
    from mlflow.models import ModelSignature
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType

    models = ModelFile.load(model_path)
    used = {column for model in models.models for column in model.chosen.variables.values()}
    ranges = {name: ends for name, ends in models.models[0].ranges.items() if name in used or not used}
    routing = [models.routing.group, models.routing.date if models.routing.is_seasonal else None]
    columns = dict.fromkeys([*(origin_of(name, models.columns)[0] for name in ranges), *filter(None, routing)])
    signature = ModelSignature(
        Schema([ColSpec(AnyType(), name) for name in columns]),  # MLflow would refuse 17 for a double
        Schema([ColSpec("double", f"{target}_predicted") for target in dict.fromkeys(m.target for m in models.models)]),
    )
    # Islands itself is not listed: a package of that name on a public index would be someone else's.
    mlflow.pyfunc.save_model(
        destination,
        loader_module=__name__,
        data_path=str(model_path),
        signature=signature,
        mlflow_model=identity,
        pip_requirements=["mlflow"],
    )
