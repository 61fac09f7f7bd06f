"""Results, on standard output."""

import shlex
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table

if TYPE_CHECKING:
    from islands.models.model import Model
    from islands.models.model_file import ModelFile
    from islands.runs.folder import RunFolder

# A formula that goes to a file or a pipe must stay on one line.
console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1_000_000)

_LABELS = {"rmse": "RMSE", "mae": "MAE", "mbe": "MBE", "mape": "MAPE %", "r2": "R²", "correlation": "r"}
_ENDINGS = {
    "epochs": "its epochs were done",
    "time": "its time was up",
    "plateau": "the error had stopped falling",
    "exact fit": "the fit was exact",
}


def printable(text: str) -> str:
    """Control characters in a user's text must not reach the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.4g}"


def say(text: str = "", style: str | None = None) -> None:
    console.print(printable(text), style=style, soft_wrap=True)


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Sequence[int] = (0,)) -> None:
    table = Table(box=None, pad_edge=False)
    for number, heading in enumerate(headings):
        is_text = number in text_columns
        table.add_column(
            printable(heading), justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text
        )
    for row in rows:
        table.add_row(*map(printable, row))
    with console.capture() as drawn:
        console.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def _show_model(model: "Model") -> None:
    chosen = model.chosen
    parts = [part for part, metrics in chosen.metrics.items() if metrics]
    say(f"Front for {model.title} (* is chosen)", "bold")
    show_table(
        ["", "size", *(f"{part} RMSE" for part in parts), "formula"],
        [
            ["*" * (member is chosen), str(member.size)]
            + [*(figure(member.metrics.get(part, {}).get("rmse")) for part in parts), member.formula]
            for member in model.front
        ],
        text_columns=(len(parts) + 2,),
    )
    say()
    say(f"{model.title} = {chosen.formula}", "bold")
    for symbol, column in chosen.variables.items():
        if symbol != column:
            say(f"  where {symbol} is {column}")
    if chosen.lines:
        say("As a GMDH network:")
        for name, definition in chosen.lines:
            say(f"  {name} = {definition}")
    say()
    show_table(
        ["", "rows", *_LABELS.values()],
        [
            [
                part,
                f"{chosen.metrics[part]['rows']:.0f}",
                *(figure(chosen.metrics[part][name]) for name in _LABELS),
            ]
            for part in parts
        ],
    )
    for part in parts:
        if undefined := chosen.metrics[part].get("undefined_rows"):
            say(f"The formula has no finite value on {undefined:.0f} {part} rows.")
    say()


def show_models(models: "ModelFile") -> None:
    for model in models.models:
        _show_model(model)


def show_ending(folder: "RunFolder") -> None:
    result = folder.read_result()
    if result["status"] == "interrupted":
        command = f"islands resume {shlex.quote(str(folder.path))}"
        print(f"Interrupted after {result['epochs']} epochs. To continue: {command}", file=sys.stderr)
        return
    seconds = result["seconds"]
    say(
        f"Stopped after {result['epochs']} epochs, as {_ENDINGS[result['stopped_by']]}: "
        f"{seconds['search'] + seconds['finishing']:.1f} s, plus {seconds['start_up']:.1f} s of start-up"
        + (f" and {seconds['last_pass']:.1f} s for a last pass over all rows." if seconds["last_pass"] > 0.1 else ".")
    )
    say(f"Run folder: {folder.path}")
    if result["mlflow_run_id"]:
        say(f"MLflow run: {result['mlflow_run_id']} (see it with `islands ui`)")
