"""model.json as an MLflow pyfunc model: data and a loader's name, with no pickle."""

import os
from pathlib import Path, PureWindowsPath
from typing import Any

from islands.data.files.table import UNNAMED
from islands.models.classes import probability_column
from islands.models.model_file import ModelFile


class _Pyfunc:
    def __init__(self, models: ModelFile) -> None:
        self.models = models

    def predict(self, table: Any, params: Any = None) -> Any:
        return self.models.predict(table)


def _load_pyfunc(data_path: str) -> _Pyfunc:
    """Saved models name this function, so it must stay here."""
    # Earlier releases wrote this path with a backslash on Windows.
    return _Pyfunc(ModelFile.load(Path(os.fspath(data_path).replace("data\\model.json", "data/model.json"))))


def save(model_path: Path, destination: Path, identity: Any = None) -> None:
    """`identity` is an mlflow.models.Model that names the run and the logged model."""
    import mlflow.pyfunc
    from mlflow.models import Model, ModelSignature
    from mlflow.types import ColSpec, Schema
    from mlflow.types.schema import AnyType

    models = ModelFile.load(model_path)
    columns = models.raw_columns() or models.columns[:1]
    clock = [name for name in models.recipe.clock if name not in columns] if models.recipe else []
    clock += ["Unnamed: 0"] if f"{UNNAMED} 1" in clock else []
    clock += [name for name in models.simulation_columns() if name not in (*columns, *clock)]
    inputs = [ColSpec(AnyType(), name, required=name in columns) for name in (*columns, *clock)]
    outputs = [ColSpec(AnyType(), name) for name in models.period_columns()]
    for target, classes in {model.target: model.classes for model in models.models}.items():
        outputs += [ColSpec("string" if classes else "double", f"{target}_predicted")]
        outputs += [ColSpec("double", probability_column(target, label)) for label in classes]
    signature = ModelSignature(Schema(inputs), Schema(outputs))  # of any type, or MLflow would refuse 17 for a double
    # Islands itself is not listed: a package of that name on a public index would be someone else's.
    mlflow.pyfunc.save_model(
        destination,
        loader_module=__name__,
        data_path=str(model_path),
        signature=signature,
        mlflow_model=identity,
        pip_requirements=["mlflow"],
    )
    # On Windows, MLflow writes the data's path with a backslash, which no other system follows.
    description = Model.load(destination / "MLmodel")
    flavour = description.flavors[mlflow.pyfunc.FLAVOR_NAME]
    flavour["data"] = PureWindowsPath(flavour["data"]).as_posix()
    description.save(destination / "MLmodel")
