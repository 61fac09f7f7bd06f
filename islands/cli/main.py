"""The commands. Each imports what it needs when it runs, so that `--help` is instant."""

import functools
import gc
import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from islands.cli import options
from islands.cli.arguments import FormulaCommand, command_line, matching_files
from islands.cli.help import Headed
from islands.errors import IslandsError, RunFailed

if TYPE_CHECKING:
    from islands.models.model_file import ModelFile

_PATH = click.Path(path_type=Path)
_size = click.option("--size", type=int, metavar="N", help="Use the front's largest member of at most N nodes.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="islands")
def commands() -> None:
    """Find a short, accurate formula for a table of measurements."""


def _watched(run: Callable[..., Any], *arguments: Any) -> None:
    from islands.cli import display, progress
    from islands.workflow.runner import Watcher

    with progress.Progress() as shown:

        def show_result(models: "ModelFile") -> None:
            shown.stop()
            display.show_models(models, is_brief=True)
            sys.stdout.flush()

        outcome = run(*arguments, Watcher(shown.show_epoch, show_result))
    if outcome.folder.read_status()["status"] == "interrupted":
        sys.exit(128 + (outcome.signal or 2))
    display.show_ending(outcome.folder)


def _start(values: dict[str, Any]) -> None:
    from islands.config.settings import RunConfig
    from islands.config.validation import validated
    from islands.tracking.mirror_process import mirror_in_waiting

    grid = values.pop("sweep", None)
    config = validated(RunConfig, values)
    with mirror_in_waiting():
        from islands.workflow import runner, sweeps

        _watched(*((sweeps.start, config, grid) if grid else (runner.start, config)))


@commands.command(cls=Headed)
@click.argument("data", nargs=-1, required=True, callback=matching_files)
@options.search
def fit(**given: Any) -> None:
    """Search for a formula in the table DATA. Several are stacked, with their names in the column `file`."""
    from islands.config.validation import merged

    _start(merged({}, options.given(given)))


@commands.command(cls=Headed)
@click.argument("objective", metavar="MODULE:FUNCTION")
@options.evolution
def evolve(**given: Any) -> None:
    """Search for the formula f that makes FUNCTION(f) lowest. There is no table."""
    from islands.config.validation import merged

    _start(merged({}, options.given(given)))


@commands.command(cls=Headed)
@click.argument("experiment_file", metavar="EXPERIMENT.yaml", type=_PATH)
@click.option("--data", metavar="FILE", help="Another table than the file names.")
@options.search
def run(experiment_file: Path, **given: Any) -> None:
    """Run the experiment in a YAML file. Options override its settings."""
    from islands.config.validation import merged
    from islands.workflow.experiment_file import read_yaml

    overrides = options.given(given)
    budget = dict.fromkeys(("epochs", "time", "generations"))  # a new budget replaces the file's whole
    overrides = budget | overrides if budget.keys() & overrides.keys() else overrides
    values = merged(read_yaml(experiment_file), overrides)
    if isinstance(values["sweep"], dict):  # an option fixes a setting that the file sweeps
        values["sweep"] = {
            key: each for key, each in values["sweep"].items() if str(key).replace("-", "_") not in overrides
        }
    _start(values)


@commands.command()
@click.argument("folder", metavar="RUN", type=_PATH)
@click.option("--epochs", type=int, metavar="TOTAL", help="Go on to this many epochs in all.")
@click.option("--time", type=float, metavar="MORE_SECONDS", help="Go on for this much longer.")
@options.placement
def resume(folder: Path, **given: Any) -> None:
    """Continue a run from its last checkpoint, or extend a finished one."""
    from islands.runs.folder import RunFolder
    from islands.workflow import runner, sweeps

    is_sweep = RunFolder(folder).read_record().sweep is not None
    _watched(sweeps.resume if is_sweep else runner.resume, folder, options.given(given))


@commands.command()
@click.argument("source", metavar="RUN", type=_PATH)
def show(source: Path) -> None:
    """Print all of a run's results, with the best formula at each size."""
    from islands.cli import display
    from islands.models.model_file import ModelFile
    from islands.runs.folder import RunFolder

    if (source / "summary.csv").exists():
        display.show_sweep(RunFolder(source).read_result().get("sweep", []))
    else:
        display.show_models(ModelFile.load(source))


@commands.command()
@click.argument("folder", metavar="RUN", type=_PATH)
@_size
@click.option("--name", metavar="NAME", help="Use this published model, guess, or regression such as linear.")
@click.option("--undo", is_flag=True, help="Go back to the run's own choice.")
@options.selection
def choose(folder: Path, size: int | None, name: str | None, undo: bool, target: str | None, group: str | None) -> None:
    """Make another formula a run's model, for its report, predictions, exports and MLflow."""
    from islands.analysis.user_choices import Wish
    from islands.cli import display
    from islands.cli.progress import show_messages
    from islands.workflow import choosing

    if (size is not None) + (name is not None) + undo != 1:
        raise IslandsError("give one of --size N, --name NAME and --undo. `islands show RUN` lists the formulas.")
    if size is not None and size < 1:
        raise IslandsError(f"a formula has at least one node, so --size cannot be {size}")
    show_messages()
    choosing.choose(
        folder, None if undo else Wish(size, name), target, group, functools.partial(display.show_models, is_brief=True)
    )


@commands.command()
@click.argument("source", metavar="RUN|MODEL.json", type=_PATH)
@click.argument("data", type=_PATH)
@_size
@click.option("--group", metavar="NAME", help="The group of all the rows, if DATA has no column for it.")
@click.option(
    "--interval", type=click.FloatRange(0, 1, True, True), metavar="0.9", help="Add TARGET_low and TARGET_high."
)
@click.option("--keep-columns", is_flag=True, help="Also write the time, the inputs and the measurements.")
@options.site
@options.reading
def predict(
    source: Path,
    data: Path,
    size: int | None,
    group: str | None,
    interval: float | None,
    keep_columns: bool,
    **given: Any,
) -> None:
    """Write predictions for the rows of DATA, as CSV."""
    from islands.cli.prediction import predictions_for
    from islands.cli.progress import show_messages
    from islands.models.model_file import ModelFile
    from islands.storage import as_text_cell

    show_messages()
    models = ModelFile.load(source)
    models.models = [model.with_size(size) for model in models.models]
    table = predictions_for(models, data, group, interval, options.given(given), keep_columns)
    for name in (name for name, column in table.items() if column.dtype.kind == "O"):
        table[name] = table[name].map(lambda cell: as_text_cell(str(cell)), na_action="ignore")
    table.rename(columns=as_text_cell).to_csv(sys.stdout, index=False, lineterminator="\n")


@commands.command()
@click.argument("data", type=_PATH)
@click.option("--json", "as_json", is_flag=True, help="For programs.")
@options.derivation
@options.reading
def inspect(data: Path, as_json: bool, **given: Any) -> None:
    """Show how the file DATA is read."""
    from islands.cli.inspection import show_reading
    from islands.config.tables import Derivation, Reading
    from islands.config.validation import part_of
    from islands.data.files.reading import read_table
    from islands.data.loading import derived

    values = options.given(given)
    derivation, reading = part_of(Derivation, values), part_of(Reading, values)
    show_reading(derived(read_table(data, reading), derivation, str(data))[0], data, as_json)


@commands.command("models")
@click.argument("word", required=False)
@click.option("--json", "as_json", is_flag=True, help="For programs.")
@options.catalogue
def list_models(word: str | None, as_json: bool, catalogue: tuple[str, ...]) -> None:
    """List the published models, or those that mention WORD."""
    from islands.cli.published import show_catalogue

    show_catalogue(word, catalogue, as_json)


@commands.command(cls=FormulaCommand)
@click.argument("formula")
@click.argument("data")
@click.option("--target", required=True, metavar="COL", help="The column that the formula predicts.")
@click.option("--json", "as_json", is_flag=True, help="For programs.")
@options.where
@options.derivation
@options.reading
def score(formula: str, as_json: bool, **given: Any) -> None:
    """Print the errors of FORMULA on the rows of DATA."""
    from islands.cli.inspection import show_score
    from islands.cli.progress import show_messages
    from islands.config.settings import RunConfig
    from islands.config.validation import validated

    show_messages()
    show_score(validated(RunConfig, options.given(given)), formula, as_json)


@commands.command()
@click.argument("source", metavar="RUN", type=_PATH)
@click.option("--format", "language", required=True, type=click.Choice(["python", "c", "matlab", "excel", "latex"]))
@_size
@click.option("--front", is_flag=True, help="With latex: the whole front, as a table.")
@options.selection
def export(source: Path, language: str, size: int | None, front: bool, target: str | None, group: str | None) -> None:
    """Print a run's formulas in another language."""
    from islands.exports.code import Export
    from islands.models.model_file import ModelFile
    from islands.objectives.registry import OBJECTIVES

    if front and language != "latex":
        raise IslandsError("--front goes with --format latex. For one member in another language, give its --size.")
    saved = ModelFile.load(source)
    saved.models = models = [model.with_size(size) for model in saved.select(target, group)]
    objective = OBJECTIVES[saved.objective]
    if language == "latex":
        click.echo("\n".join(objective.latex(saved, front)))
    else:
        click.echo("\n".join(objective.code(Export(models, saved.routing, saved.recipe_lines()), language)))


@commands.command()
@click.argument("folders", metavar="RUN RUN ...", nargs=-1, required=True, type=_PATH, callback=matching_files)
def compare(folders: tuple[Path, ...]) -> None:
    """Set runs side by side."""
    from islands.cli.inspection import show_comparison

    show_comparison(folders)


@commands.command()
@click.argument("folder", metavar="RUN", type=_PATH)
def report(folder: Path) -> None:
    """Write report.html for a run that has none, such as an interrupted one, and give it to MLflow."""
    from islands.cli.progress import show_messages
    from islands.workflow import runner

    show_messages()
    click.echo(runner.report(folder))


@commands.command()
@click.argument("folder", metavar="RUN", type=_PATH)
@click.option("--maximize/--minimize", default=None, help="Which way is better, for each target by itself.")
@click.option("--goal", "goals", multiple=True, metavar="TARGET=min|max", help="Several give the Pareto set.")
@click.option(
    "--subject-to",
    "conditions",
    multiple=True,
    metavar="CONDITION",
    help="On inputs and targets, such as 'dP <= 200' or 'a + b = 1'.",
)
@click.option("--fix", multiple=True, metavar="COL=VALUE", help="Hold an input at a value.")
@click.option("--bound", multiple=True, metavar="COL=LOW:HIGH", help="Let an input range over these values.")
@click.option("--keep-levels", is_flag=True, help="An input that had at most 12 values takes only those.")
@click.option("--anywhere", is_flag=True, help="Allow combinations of inputs that are far from every training row.")
@click.option("--json", "as_json", is_flag=True, help="For programs.")
@options.selection
def optimize(folder: Path, fix: tuple[str], bound: tuple[str], as_json: bool, **given: Any) -> None:
    """Find the best design according to a run's models."""
    from islands.cli.designs import show_designs
    from islands.cli.progress import show_messages
    from islands.workflow.designing import Request, answers_to

    show_messages()
    show_designs(answers_to(Request(limits=options.limits(fix, bound), **given), folder), as_json)


@commands.command()
@click.argument("folder", metavar="RUN", type=_PATH)
@options.tracking_uri
def sync(folder: Path, tracking_uri: str | None) -> None:
    """Fill in what MLflow missed of a run."""
    from islands.runs.folder import RunFolder
    from islands.workflow import runner, sweeps

    run, paths = RunFolder(folder), [folder]
    if (record := run.read_record()).sweep:
        paths += [child.path for child, _ in sweeps.children(run, record) if child.result.exists()]
    for path in paths:
        click.echo(f"MLflow run {runner.sync(path, tracking_uri)} is up to date.")


@commands.command()
@options.tracking_uri
@click.option("--port", type=click.IntRange(1, 65535), default=5000, show_default=True)
def ui(tracking_uri: str | None, port: int) -> None:
    """Open MLflow's UI on the store that runs go to."""
    from islands.tracking import server
    from islands.tracking.stores import resolve_store, without_password

    store = resolve_store(tracking_uri, Path.cwd())
    if store.startswith(("http://", "https://")):
        click.echo(f"Runs go to a server, which has its own UI: {without_password(store)}")
        return
    server.check_store(store)
    click.echo(f"Open http://127.0.0.1:{port} in a browser. Ctrl-C stops the server.", err=True)
    server.become(store, port)


def main() -> None:
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # the matrices are tiny, and the cores belong to the islands
    gc.set_threshold(50_000)  # otherwise a tenth of the start-up goes to looking for cycles among the imports
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # whatever the locale, a name such as °C must not end a run
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        commands(command_line(), prog_name="islands", windows_expand_args=False)
    except (IslandsError, RunFailed) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, IslandsError) else 1)
    except OSError as error:
        click.echo(f"Error: {error.filename}: {error.strerror}" if error.filename else f"Error: {error}", err=True)
        sys.exit(
            2 if isinstance(error, FileNotFoundError | IsADirectoryError | NotADirectoryError | PermissionError) else 1
        )
