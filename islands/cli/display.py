"""Results, on standard output."""

import sys
from collections.abc import Sequence
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table

from operators.expressions.text import printable
from operators.fitness.metrics import as_text
from operators.fitness.metrics import without_rounding_noise as shown

if TYPE_CHECKING:
    from islands.models.left_out import LeftOut
    from islands.models.model import Constant, Formula, Model
    from islands.models.model_file import ModelFile
    from islands.objectives.interface import Account
    from islands.runs.folder import RunFolder
    from operators.fitness.metrics import Metrics

    Parts = dict[str, Metrics]

# A formula that goes to a file or a pipe must stay on one line.
console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1_000_000)

_MOST_WRAPPED_ROWS = 300  # rich takes a millisecond a row
_ALTERNATIVES, _LONGEST_ALTERNATIVE = 4, 120  # in a brief result
_PUBLISHED_RIVALS = 5  # in a brief result
_MOST_NOISE_REMARKS = 6
_MOST_LEFT_OUT = 20
_LABELS = {"rmse": "RMSE", "mae": "MAE", "mbe": "MBE", "mape": "MAPE %", "r2": "R²", "correlation": "r"}
_ENDINGS = {
    "epochs": "its epochs were done",
    "time": "its time was up",
    "generations": "its generations were done",
    "threshold": "the threshold was met",
    "plateau": "more search had stopped paying",
    "form": "the form has no hole to search for",
    "exact fit": "the fit was exact",
    "failure": "no formula could be scored",
}


def figure(value: float | None) -> str:
    return "-" if value is None else as_text(value)


def say(text: str = "", style: str | None = None) -> None:
    console.print(printable(text), style=style, soft_wrap=True)


def say_paragraph(text: str, style: str | None = None) -> None:
    say(text, style)
    say()


def show_table(headings: Sequence[str], rows: Sequence[Sequence[str]], text_columns: Sequence[int] = (0,)) -> None:
    if len(rows) > _MOST_WRAPPED_ROWS:
        cells = [list(map(printable, row)) for row in (headings, *rows)]
        widths = [max(map(len, column)) for column in zip(*cells)]
        layout = "  ".join(f"{{:{'<' if at in text_columns else '>'}{width}}}" for at, width in enumerate(widths))
        print("\n".join(layout.format(*row).rstrip() for row in cells))
        return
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


def _with_error(constant: "Constant") -> str:
    value, error = constant.rounded()
    return f"{value} (not determined)" if error is None else f"{value} ± {error}"


def _show_guesses(model: "Model") -> None:
    for guess in (guess for guess in model.guesses if guess.name or guess.constants):
        constants = ", ".join(f"{constant.name} = {_with_error(constant)}" for constant in guess.constants)
        name = (guess.name or guess.baseline) + ("" if model.group is None else f" [{model.group}]")
        say(f"{name}: {guess.typed}" + (f", with {constants}" if constants else ""))


def _show_symbols(model: "Model") -> None:
    for symbol, column in model.chosen.variables.items():
        if symbol != column:
            say(f"  where {symbol} is {column}")


def _show_constants(models: Sequence["Model"]) -> None:
    """A row for each group."""
    parts = [part for part in ("train", "test") if any(model.chosen.metrics[part] for model in models)]
    own = [constant.name for constant in models[0].chosen.constants if not constant.is_common]
    show_table(
        ["target" if models[0].group is None else "group", *own, *(f"{part} RMSE" for part in parts)],
        [
            [model.group or model.target, *(_with_error(each) for each in model.chosen.constants if not each.is_common)]
            + [figure(model.chosen.metrics[part].get("rmse")) for part in parts]
            for model in models
        ],
    )
    if common := [constant for constant in models[0].chosen.constants if constant.is_common]:
        say(f"Common to all: {', '.join(f'{each.name} = {_with_error(each)}' for each in common)}")
    say()


def _pooled_rmse(members: Sequence["Formula"], part: str) -> float | None:
    figures = [member.metrics[part] for member in members if member.metrics.get(part)]
    if any(own["mse"] is None for own in figures):
        return None
    return (
        sum((own["mse"] or 0) * (own["rows"] or 0) for own in figures) / sum(own["rows"] or 0 for own in figures)
    ) ** 0.5


def _show_noise_of_groups(models: Sequence["Model"]) -> None:
    """Of the first few whose noise grows or has outliers, or else of the first group."""
    from islands.analysis.remarks import noise_remark

    noisy = [model for model in models if model.noise]
    notable = [model for model in noisy if model.noise and (model.noise.knee or model.noise.outliers)]
    listed = (notable or noisy[:1])[:_MOST_NOISE_REMARKS]
    for model in listed:
        say(f"{model.title}: {noise_remark(model)}")
    if len(listed) < len(noisy):
        say("The noise of the others is in result.json and the report.")
    if listed:
        say()


def _nearest(count: int, choice: int, is_brief: bool) -> range:
    """The places on the front that are shown."""
    first = max(min(choice - _ALTERNATIVES // 2, count - 1 - _ALTERNATIVES), 0)
    return range(first, min(first + _ALTERNATIVES + 1, count)) if is_brief else range(count)


def _show_front(
    title: str, headings: Sequence[str], rows: Sequence[Sequence[str]], choice: int, is_brief: bool
) -> None:
    """The last cell of a row is its formula."""
    if is_brief and len(rows) == 1:
        return
    places = _nearest(len(rows), choice, is_brief)
    cells = [["*" * (place == choice), *rows[place]] for place in places]
    for row in cells if is_brief else ():
        row[-1] = row[-1] if len(row[-1]) <= _LONGEST_ALTERNATIVE else f"{row[-1][:_LONGEST_ALTERNATIVE]}…"
    say(f"{'Alternatives' if is_brief else 'Front'} for {title} (* is chosen)", "bold")
    show_table(["", *headings], cells, text_columns=(len(headings),))
    if is_brief:
        say(f"`islands show RUN` has all {len(rows)}, and `islands choose RUN --size N` takes one.")
    say()


def _show_shared(models: Sequence["Model"], verdicts: Sequence[str], is_brief: bool) -> None:
    from islands.analysis.remarks import choice_remark

    first, parts = models[0], [part for part in ("train", "test") if any(own.chosen.metrics[part] for own in models)]
    targets = ", ".join(dict.fromkeys(model.target for model in models))
    say(f"{targets} = {first.chosen.shared_form}", "bold")
    _show_symbols(first)
    if remark := choice_remark(first, of_all_groups=True):
        say(remark, "yellow")
    say()
    _show_constants(models)
    for text in verdicts:
        say_paragraph(text)
    _show_noise_of_groups(models)
    for model in models:
        _show_guesses(model)
    rows = [
        [str(members[0].size), *(figure(_pooled_rmse(members, part)) for part in parts), str(members[0].shared_form)]
        for members in zip(*(model.front for model in models))
    ]
    title = f"{targets}, shared by {len(models)} {'targets' if first.group is None else 'groups'}"
    _show_front(title, ["size", *(f"{part} RMSE" for part in parts), "formula"], rows, first.choice, is_brief)


def _show_answer(model: "Model") -> None:
    from islands.analysis.remarks import choice_remark, form_remark

    chosen = model.chosen
    *groups, (_, result) = chosen.in_groups or [(model.target, chosen.formula)]
    say(f"{model.title} = {result}", "bold")
    for name, definition in groups:
        say(f"  with {name} = {definition}")
    if chosen.with_own_primitives:
        say(f"  that is {chosen.with_own_primitives}, with {' and '.join(chosen.own_primitives)}")
    if remark := form_remark(model):
        say(f"  {remark}")
    _show_symbols(model)
    if remark := choice_remark(model):
        say(remark, "yellow")
    if chosen.constants:
        rows = [
            [each.name, value, error or "not determined"]
            for each in chosen.constants
            for value, error in [each.rounded()]
        ]
        say()
        show_table(["constant", "value", "standard error"], rows)
    if len(chosen.lines) > 1 or chosen.chromosome:
        say("As a GMDH network:")
        for name, definition in chosen.lines:
            say(f"  {name} = {definition}")
    if chosen.chromosome:
        letters = ", ".join(f"{letter} = {name}" for letter, name in zip(ascii_lowercase, model.ranges))
        say(f"  chromosome {chosen.chromosome} ({letters})")
    say()


def _show_model(model: "Model", verdict: str | None, is_brief: bool) -> None:
    """A group has no verdict of its own."""
    from islands.analysis.remarks import noise_remark, poor_form_remark, sureness_remarks

    _show_answer(model)
    if verdict:
        say_paragraph(verdict)
    if remark := poor_form_remark(model):
        say_paragraph(remark, "yellow")
    _show_ranking(model, is_brief)
    show_errors(model.chosen.metrics, model.by_name(model.baselines), with_baselines=not model.ranking)
    _show_left_out(model.left_out, model)
    shares = ", ".join(f"{name} {share:.0%}" for name, share in model.importance.items() if share >= 0.005)
    importance = f"Importance of the inputs: {shares}." if shares and len(model.chosen.variables) > 1 else None
    for remark in (*filter(None, [importance, noise_remark(model)]), *sureness_remarks(model)):
        say(remark)
    _show_guesses(model)
    say()
    parts = [part for part in ("train", "test") if model.chosen.metrics[part]]
    rows = [
        [str(member.size), *(figure(shown(member.metrics.get(part, {})).get("rmse")) for part in parts), member.shown]
        for member in model.front
    ]
    _show_front(model.title, ["size", *(f"{part} RMSE" for part in parts), "formula"], rows, model.choice, is_brief)


def show_errors(metrics: "Parts", baselines: "dict[str, Parts]", with_baselines: bool = True) -> None:
    from islands.analysis.remarks import IN_RANGE, warnings_about
    from islands.config.settings import LEARNERS

    beside = {name: own for name, own in baselines.items() if with_baselines or name in LEARNERS}
    parts = {part: shown(figures) for part, figures in metrics.items() if figures}
    show_table(
        ["", "rows", *_LABELS.values(), *(f"{method} RMSE" for method in beside)],
        [
            [part.replace("_", "-"), f"{figures['rows']:.0f}", *(figure(figures[name]) for name in _LABELS)]
            + [figure(shown(baseline[part])["rmse"]) for baseline in beside.values()]
            for part, figures in parts.items()
        ],
    )
    for part, figures in parts.items():
        if "loss" in figures:
            say(f"Under the chosen weights and loss, the typical training error is {figure(figures['loss'])}.")
        if figures["mape_skipped_rows"] and part != IN_RANGE:
            say(f"MAPE skips {figures['mape_skipped_rows']:.0f} {part} rows whose measured value is 0.")
    for warning in warnings_about(metrics, baselines):
        say(warning, "yellow")
    say()


def _show_ranking(model: "Model", is_brief: bool) -> None:
    from islands.analysis.ranking_table import ranking_table

    if table := ranking_table(model):
        rows = [["*" * (place == table.chosen), *row] for place, row in enumerate(table.rows)]
        if is_brief:  # the regressions and a user's own guesses always stay
            published = [place for place, rank in enumerate(model.ranking) if rank.kind == "published"]
            rows = [row for place, row in enumerate(rows) if place not in published[_PUBLISHED_RIVALS:]]
        last = len(table.headings)
        say(f"Rivals for {model.title} (* is chosen)", "bold")
        show_table(["", *table.headings], rows, text_columns=(1, last - 1, last))
        say(table.note + f" `islands show RUN` has all {len(table.rows)}." * (len(rows) < len(table.rows)))
        say()


def _show_left_out(left_out: "LeftOut | None", model: "Model") -> None:
    from islands.analysis.remarks import left_out_remark

    if left_out is None:
        return
    labels = left_out.labels if len(left_out.labels) <= _MOST_LEFT_OUT else left_out.worst(_MOST_LEFT_OUT)
    say(left_out_remark(left_out))
    show_table(
        [left_out.column, "rows", "RMSE", "MBE", *(f"{method} RMSE" for method in model.by_name(labels[0].baselines))],
        [
            [
                each.label,
                f"{each.metrics['rows']:.0f}",
                *(figure(shown(each.metrics)[name]) for name in ("rmse", "mbe")),
            ]
            + [figure(shown(baseline)["rmse"]) for baseline in each.baselines.values()]
            for each in labels
        ],
    )
    if len(labels) < len(left_out.labels):
        say(f"These are the worst of {len(left_out.labels)}. The others are in result.json and the report.")
    say()


def _show_account(account: "Account", is_brief: bool) -> None:
    say(account.title, "bold")
    for left, right in account.equations:
        say(f"{left} = {right}", "bold")
    for note in account.notes:
        say(f"  {note}")
    say()
    say_paragraph(" ".join(account.verdict))
    for table in account.tables:
        if table.chosen is None:
            say(table.title, "bold")
            show_table(table.headings, table.rows, table.text_columns)
            say()
        else:
            _show_front(account.title, table.headings, table.rows, table.chosen, is_brief)


def show_models(models: "ModelFile", is_brief: bool = False) -> None:
    """Print the answer first. A brief result has only a few alternatives from the front."""
    from islands.analysis.verdict import verdict
    from islands.models.model import by_target, have_same_constants, sharing_a_form
    from islands.objectives.registry import OBJECTIVES

    for account in OBJECTIVES[models.objective].accounts(models):
        _show_account(account, is_brief)
    if models.objective != "regression":
        return
    pairs = list(zip(models.overall, by_target(models.models)))
    verdicts = {overall.target: " ".join(verdict(overall, own, models.split)) for overall, own in pairs}
    for own in sharing_a_form(models.models):
        targets = dict.fromkeys(model.target for model in own)
        _show_shared(own, [f"{name}: " * (len(targets) > 1) + verdicts[name] for name in targets], is_brief)
    for model in (model for model in models.models if not model.chosen.shared_form):
        _show_model(model, verdicts.get(model.target) if model.group is None else None, is_brief)
    for overall, own in pairs if models.models[0].group is not None else ():
        if not own[0].chosen.shared_form and have_same_constants(own):
            say(f"The form's constants for {overall.target}", "bold")
            _show_constants(own)
        say(f"{overall.target}, over all groups", "bold")
        if not own[0].chosen.shared_form:
            say_paragraph(verdicts[overall.target])
        show_errors(overall.metrics, own[0].by_name(overall.baselines))
        _show_left_out(overall.left_out, own[0])


def show_sweep(summary: Sequence[dict[str, Any]]) -> None:
    headings = [heading.replace("_median", "").replace("_iqr", " IQR") for heading in summary[0]] if summary else []
    say("Medians and interquartile ranges over the seeds", "bold")
    show_table(
        headings, [[cell if isinstance(cell, str) else figure(cell) for cell in row.values()] for row in summary]
    )


def show_ending(folder: "RunFolder") -> None:
    result = folder.read_result()
    if "sweep" in result:
        show_sweep(result["sweep"])
        if winner := result.get("winner"):
            best = ", ".join(f"{name} = {value}" for name, value in winner["settings"].items())
            say(f"Best: {best or 'the only setting'}. Its median run is {winner['run']}: {winner['formula']}")
    else:
        seconds = result["seconds"]
        say(
            f"Stopped after {result['epochs']} epochs, as {_ENDINGS[result['stopped_by']]}: "
            f"{seconds['search'] + seconds['finishing']:.1f} s, plus {seconds['start_up']:.1f} s of start-up"
            + (
                f" and {seconds['last_pass']:.1f} s for a last pass over all rows."
                if seconds["last_pass"] > 0.1
                else "."
            )
        )
    say(f"Run folder: {folder.path}")
    if (folder.path / "report.html").exists():
        say(f"Report: {folder.path / 'report.html'}")
    if result["mlflow_run_id"]:
        say(f"MLflow run: {result['mlflow_run_id']} (see it with `islands ui`)")
