"""An experiment's YAML file."""

from pathlib import Path
from typing import Any

import yaml

from islands.config.validation import merged
from islands.data.files.decoding import decode, read_bytes
from islands.errors import IslandsError


def read_yaml(path: Path) -> dict[str, Any]:
    """An experiment's settings, with its data files found from where the YAML file is."""
    try:
        values = yaml.safe_load(decode(path, read_bytes(path), None, []))
    except (yaml.YAMLError, RecursionError) as error:
        raise IslandsError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(values, dict):
        raise IslandsError(f"{path} must hold settings, one `name: value` to a line")
    values = merged({}, {key: value for key, value in values.items() if key != "sweep"}) | {
        "sweep": values.get("sweep")
    }
    for key in ("data", "test"):
        if isinstance(values.get(key), str):
            values[key] = str(path.parent / Path(values[key]).expanduser())
    return values
