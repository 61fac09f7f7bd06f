"""How a run was made, for a paper: its settings, a paragraph of methods, and the command that repeats it."""

import json
from collections import Counter
from typing import Any

from islands.config.settings import PLACEMENT, RunConfig
from islands.data.dataset import Dataset
from islands.data.splits import CHRONOLOGICAL, FILE, LAST_OF_EACH_CLASS
from islands.errors import shell_word
from islands.runs.folder import RunRecord

_KINDS = {
    "gp": "tree genetic programming",
    "gep": "gene expression programming",
    "gmdh": "the group method of data handling",
}
_NOT_REPEATED = {*PLACEMENT, "out", "experiment", "report", "data", "more_data", "time", "objective"}
_OPTIONS = (
    "target features where test test_size group date folds leave_out form "
    "model step prefer max_size islands epochs seed"
)
_TEST_ROWS = {CHRONOLOGICAL: "the last", LAST_OF_EACH_CLASS: "the last of each class", FILE: "from a separate file"}
_FITS = {
    "regression": "Constants were fitted by least squares or the stated loss, and the formula was chosen by its "
    "estimated error on held-out blocks of the training rows",
    "classification": "The formula is the log-odds, fitted by penalised maximum likelihood, and was chosen by its "
    "cross-validated log loss on the training rows",
    "dynamic": "Constants were fitted to the free run by the Levenberg-Marquardt method, and the model was chosen by "
    "its free runs on held-out periods of the training rows",
    "own fitness": (
        "Constants were tuned by line searches and the Nelder-Mead method, and the formula was chosen by its value"
    ),
}


def _changed(config: RunConfig, epochs: int) -> dict[str, Any]:
    """The settings that differ from the defaults, with the epochs that ran in place of a time."""
    values = config.model_dump(mode="json", exclude_defaults=True, exclude=_NOT_REPEATED)
    values |= {"seed": config.seed} | ({"epochs": epochs} if epochs else {})
    values |= {"test_size": config.test_size} if config.folds or config.leave_out else {}
    made_by_the_run = {"form", "limit"} if config.model else set()
    made_by_the_run |= {"features"} if config.form else set()
    made_by_the_run |= {"target"} if config.objective else set()
    return {name: value for name, value in values.items() if name not in made_by_the_run}


def command_for(config: RunConfig, epochs: int) -> str:
    words = ["evolve", config.objective] if config.objective else ["fit", config.data, *config.more_data]
    for name, value in _changed(config, epochs).items():
        option = "--variables" if config.objective and name == "features" else f"--{name.replace('_', '-')}"
        if name == "features" and not any("," in each for each in value):
            words += [option, ",".join(value)]
        elif name in _OPTIONS.split():
            words += [word for each in (value if isinstance(value, list) else [value]) for word in (option, str(each))]
        else:
            words += ["--set", f"{name}={json.dumps(value, ensure_ascii=False)}"]
    return " ".join(["islands", *map(shell_word, words)])


def _islands(config: RunConfig) -> Counter[str]:
    return Counter(map(config.kind_of, range(config.islands or 1)))


def settings_of(config: RunConfig, epochs: int) -> dict[str, str]:
    """Return what a paper lists of the search, and then every other setting that was changed."""
    kinds = _islands(config)
    values: dict[str, Any] = {
        "islands": ", ".join(f"{count} {kind.upper()}" for kind, count in kinds.items()),
        "epochs": epochs,
    }
    values |= {"functions": ", ".join(config.primitives), "most nodes": config.max_size}
    values["migration"] = f"{config.topology}, {config.migrants} migrants every {config.migration_interval} epochs"
    for kind in (kind for kind in kinds if kind in _KINDS and not config.scores_whole_formulas):
        own = getattr(config, kind)
        values[f"{kind.upper()} population"] = f"{own.population}, {own.selection} selection, {own.elites} elites"
        if kind == "gep":
            values["GEP chromosome"] = f"{own.genes} genes with a head of {own.head}, linked by {own.linking}"
        rates = own.rates.model_dump().items()
        values[f"{kind.upper()} rates"] = ", ".join(
            f"{name.replace('_', ' ')} {rate:g}" for name, rate in rates if rate
        )
    listed = {"islands", "epochs", "primitives", "max_size", "gp", "gep", "gmdh", "catalogue"}
    values |= {name.replace("_", " "): value for name, value in _changed(config, epochs).items() if name not in listed}
    return {
        name: ", ".join(map(str, value)) if isinstance(value, list) else str(value) for name, value in values.items()
    }


def paragraph(record: RunRecord, dataset: Dataset, epochs: int) -> str:
    config, versions = record.config, dict(record.versions)
    program = f"Islands {versions.pop('islands', '')}".strip()
    program += f" ({', '.join(f'{name} {version}' for name, version in versions.items())})" if versions else ""
    kinds = ", ".join(f"{count} of {_KINDS.get(kind, kind)}" for kind, count in _islands(config).items())
    if config.form:
        sentences = [f"The constants of {config.form} were fitted with {program}, from the seed {config.seed}."]
    else:
        plainness = ", with a penalty for length and unusual structure" if config.prefer == "plain" else ""
        chosen = "The formula with the least training error was chosen" if config.choice == "best" else None
        sentences = [
            f"The model was found by symbolic regression with {program}, from the seed {config.seed}.",
            f"The search ran {config.islands} populations, called islands ({kinds}), for {epochs} epochs"
            + (", without migration." if config.topology == "none" else ", with migration of their best formulas."),
            f"{chosen or _FITS[config.objective_name] + plainness}.",
        ]
    if len(dataset.test):
        sentences.append(
            f"There were {len(dataset.train)} training rows and {len(dataset.test)} test rows "
            f"({_TEST_ROWS.get(record.split or '', 'drawn at random')}); the search never saw the test rows."
        )
    elif len(dataset.train):
        sentences.append(f"All {len(dataset.train)} rows were used for training.")
    if config.folds or config.leave_out:
        how = (
            f"leaving out each {config.leave_out}"
            if config.leave_out
            else "leaving out each row"
            if config.folds == "loo"
            else f"{config.folds} folds"
        )
        sentences.append(f"The whole procedure was cross-validated by {how}.")
    return " ".join(sentences)
