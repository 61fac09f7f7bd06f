"""Options that several commands share. None has a default here: those live in the config."""

import math
from collections.abc import Sequence
from typing import Any

import click

from islands.cli.help import Decorator, under
from islands.errors import IslandsError


def _all_of(*options: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _list_functions(context: click.Context, parameter: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    if {"help", "list", "?", "--help"} & {*given}:
        from islands.cli.functions import show_functions

        show_functions()
        context.exit()
    return given


tracking_uri = click.option("--tracking-uri", metavar="URI", help="MLflow store. Default: sqlite:///mlflow.db.")

placement = _all_of(
    click.option("--backend", metavar="ray|local", help="Ray actors (the default), or this process."),
    click.option("--workers", type=int, metavar="N", help="Ray actors to use. Default: one per core."),
    click.option("--address", metavar="ADDR", help="Join this Ray cluster instead of starting a private one."),
    click.option("--checkpoint-every", type=int, metavar="N", help="In epochs. Default: every few seconds."),
    tracking_uri,
)

selection = _all_of(
    click.option("--target", metavar="COL", help="Only this target's models."),
    click.option("--group", metavar="NAME", help="Only this group's or season's models."),
)

reading = _all_of(
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number."),
    click.option("--missing", multiple=True, metavar="CODE", help="A cell that marks a gap, such as -9999."),
    click.option("--decimal", metavar=".|,", help="The decimal mark, where the file leaves it open."),
    click.option("--dates", metavar="day-first|month-first|year-first", help="How to read 01/02/24."),
    click.option("--header-row", type=int, metavar="N", help="The row of column names; 0 if there is none."),
    click.option("--skip-top", type=int, metavar="N", help="Lines to ignore at the top."),
    click.option("--skip-bottom", type=int, metavar="N", help="Lines to ignore at the bottom."),
    click.option("--names", metavar="A,B", help="The columns' names, in place of a header."),
    click.option("--keep", multiple=True, metavar="LABEL", help="A label that is no gap, such as NA."),
    click.option("--delimiter", metavar="CHAR", help="A character, tab or space."),
    click.option("--encoding", metavar="NAME", help="Such as cp1251."),
)

site = _all_of(
    click.option("--location", metavar="LAT,LON", help="For the sun's position. Default: the file's own site."),
    click.option("--timezone", metavar="ZONE", help="Of the file's clock, such as UTC-5 or Europe/Berlin."),
    click.option("--stamps", metavar="start|middle|end|instant", help="What a row's time marks of its interval."),
)

derivation = _all_of(
    click.option(
        "--derive",
        multiple=True,
        metavar="'NAME=EXPRESSION'",
        is_eager=True,
        callback=_list_functions,
        help=(
            "Add a column, with functions such as lag, diff, moving_mean, exponential_mean, cumsum "
            "and where. Repeatable. `--derive help` lists them all."
        ),
    ),
    click.option("--resample", metavar="1h|1D|1M", help="Work on the means of such periods."),
    click.option("--completeness", type=float, metavar="SHARE", help="Of its rows, that a period needs. Default: 0.8."),
    click.option("--date", metavar="COL[,COL]", help="The column of dates, or those that together give the time."),
    click.option("--group", metavar="COL", help="Keep each value's rows apart. A fit gives each a model."),
    site,
)

where = click.option("--where", metavar="CONDITION", help="Use only these rows, as in 'G > 50'.")

catalogue = click.option("--catalogue", multiple=True, metavar="FILE", help="Published models of your own, in YAML.")

_time = click.option("--time", type=float, metavar="SECONDS", help="Default with no budget: a plateau, or 60 s.")
_out = click.option("--out", metavar="RUN", help="The run folder. Default: a new one under runs/.")
_prefer = click.option(
    "--prefer",
    metavar="plain|accurate",
    help="A formula that is easy to read (the default), or the lowest error on new rows at any length.",
)

_islands = under(
    "The search",
    click.option("--max-size", type=int, metavar="N", help="The most nodes that a formula may have."),
    click.option(
        "--primitives",
        metavar="add,mul,...",
        help="The functions that a formula may use, or your own: 'logistic(x) = 1/(1 + exp(-x))'.",
    ),
    click.option("--epochs", type=int, metavar="N", help="Run this many epochs, for a repeatable result."),
    click.option("--generations", type=int, metavar="N", help="Stop after this many on every island."),
    click.option("--seed", type=int, metavar="N", help="Default: 0."),
    click.option("--kinds", metavar="gep,gp,gmdh", help="Kinds of island. Default: all three."),
    click.option(
        "--islands", type=int, metavar="N", help="For each model. Default: enough for all workers, at least 6."
    ),
    click.option(
        "--topology", metavar="NAME", help="full (the default), ring, star, random, none, or module:function."
    ),
)

_recording = under(
    "Where it runs, and what it records",
    placement,
    click.option("--experiment", metavar="NAME", help="MLflow experiment. Default: islands."),
    click.option("--report/--no-report", default=None, help="Write report.html and its figures. Default: yes."),
    click.option("--set", multiple=True, metavar="KEY=VALUE", help="Any setting, such as gp.population=200."),
)

evolution = _all_of(
    under(
        "Everyday options",
        click.option(
            "--variables", "features", required=True, multiple=True, metavar="A,B", help="The formula's arguments."
        ),
        _time,
        _out,
        _prefer,
        click.option("--guess", multiple=True, metavar="FORMULA", help="A formula to start from. Repeatable."),
        click.option(
            "--call-timeout", type=float, metavar="SECONDS", help="Give up on a call of FUNCTION after this long."
        ),
    ),
    _islands,
    _recording,
)

search = _all_of(
    under(
        "Everyday options",
        click.option("--target", multiple=True, metavar="COL", help="The column to model. Repeat for several."),
        click.option("--features", multiple=True, metavar="A,B", help="Inputs. Default: all other numeric columns."),
        where,
        _time,
        _out,
        _prefer,
    ),
    under(
        "The kind of model",
        click.option(
            "--classify/--no-classify", default=None, help="The target holds classes. Default: if it is text."
        ),
        click.option(
            "--dynamic", is_flag=True, default=None, help="Find a differential equation, judged by a free run."
        ),
        click.option("--step", metavar="COL|10s", help="With --dynamic: the column of time, or the time between rows."),
        click.option(
            "--shared-form", is_flag=True, default=None, help="One formula for all groups, with their own constants."
        ),
        click.option("--seasons", metavar="KIND", help="A model per season: monthly, two-monthly, quarterly or auto."),
    ),
    under(
        "Testing",
        click.option("--test", metavar="FILE", help="Test rows, in a file of their own."),
        click.option("--test-size", type=float, metavar="SHARE", help="Rows held out. Default: 0.25; 0 trains on all."),
        click.option(
            "--split",
            metavar="auto|random|chronological",
            help="The test rows. Default: auto, which tests a log on its end.",
        ),
        click.option("--test-from", metavar="YYYY-MM-DD", help="Test on the rows from this date on."),
        click.option("--folds", metavar="K|loo", help="Also cross-validate the whole search."),
        click.option(
            "--leave-out", metavar="COL", help="Cross-validate by leaving out each site, specimen or run in turn."
        ),
        click.option(
            "--baselines",
            metavar="boosting,network,svr",
            help="Also fit gradient boosting, a small neural network or support-vector regression.",
        ),
        click.option("--boosting", is_flag=True, default=None, help="The same as --baselines boosting."),
    ),
    under("New columns, time and groups", derivation),
    under(
        "Published models and your own formulas",
        click.option(
            "--field", multiple=True, metavar="WORD", help="Try this field's published models, such as drying."
        ),
        click.option("--model", metavar="NAME[(ROLE=COL,...)]", help="Fit this published model. See `islands models`."),
        catalogue,
        click.option(
            "--published/--no-published", default=None, help="Whether published models compete. Default: yes."
        ),
        click.option(
            "--guess", multiple=True, metavar="[NAME=]FORMULA", help="A rival to start from and beat. Repeatable."
        ),
        click.option(
            "--form", metavar="FORMULA", help="Fit this form's named constants, and search only for its f(...)."
        ),
        click.option(
            "--start", multiple=True, metavar="NAME=VALUE", help="A starting value for a constant of the form."
        ),
        click.option("--limit", multiple=True, metavar="NAME=LOW:HIGH", help="Its limits; one may be left out."),
    ),
    under(
        "Rules that the formula must keep",
        click.option(
            "--anchor",
            multiple=True,
            metavar="'COL=VALUE: TARGET_VALUE'",
            help="What the formula must give there, as in 't=0: 1'. 't=inf: finite' makes it level off.",
        ),
        click.option("--require", multiple=True, metavar="COL", help="An input that every formula must use."),
        click.option("--forbid", multiple=True, metavar="'exp in exp'", help="A nesting that no formula may have."),
        click.option("--rising", multiple=True, metavar="COL", help="The formula never falls as this input grows."),
        click.option("--falling", multiple=True, metavar="COL", help="The formula never rises as this input grows."),
        click.option(
            "--bounds", metavar="LOW:HIGH", help="The formula's value stays within these; one may be left out."
        ),
        click.option(
            "--unit", multiple=True, metavar="COL=UNIT", help="Give every column's, for consistent formulas only."
        ),
        click.option(
            "--dimensional-constants/--dimensionless-constants",
            default=None,
            help="Whether constants may carry units. Default: they may.",
        ),
    ),
    under(
        "Weights and losses",
        click.option("--weights", metavar="COL", help="The column of row weights."),
        click.option("--uncertainty", metavar="COL", help="The column of the target's standard deviations."),
        click.option(
            "--loss",
            metavar="NAME",
            help="squared, absolute, huber, relative, quantile, module:function, or adaptive, which follows the noise. "
            "Default: auto, which is adaptive for a search and squared for a form.",
        ),
        click.option("--quantile", type=float, metavar="SHARE", help="For the quantile loss. Default: 0.5."),
        click.option("--huber-delta", type=float, metavar="X", help="Where huber turns linear. Default: estimated."),
    ),
    _islands,
    under(
        "The search",
        click.option(
            "--validation-islands",
            type=int,
            metavar="N",
            help="Further ones that hold rows out. Default: as many, up to 42.",
        ),
        click.option(
            "--stop-at", multiple=True, metavar="METRIC=VALUE", help="Stop at a training error, as in r2=0.99."
        ),
    ),
    under("Reading the file", reading),
    _recording,
)


_MAPPINGS = {"unit": ("units", "COL=UNIT"), "start": ("start", "NAME=VALUE"), "limit": ("limit", "NAME=LOW:HIGH")}


def given(options: dict[str, Any]) -> dict[str, Any]:
    """The settings that the user did name."""
    import yaml

    from islands.config.tables import Derivation
    from islands.config.validation import validated

    values = {name: value for name, value in options.items() if value is not None and value != ()}
    for assignment in (*values.pop("set", ()), *(f"stop_at.{each}" for each in values.pop("stop_at", ()))):
        key, equals, text = assignment.partition("=")
        try:
            values[key.strip()] = yaml.safe_load(text)
        except yaml.YAMLError:
            values[key.strip()] = text
        if not equals:
            raise IslandsError(f"expected KEY=VALUE, not {assignment.removeprefix('stop_at.')!r}")
    for option, (setting, shape) in _MAPPINGS.items():
        for assignment in values.pop(option, ()):
            name, _, text = assignment.rpartition("=")
            if not name:
                raise IslandsError(f"expected {shape}, not {assignment!r}")
            values[f"{setting}.{name.strip()}"] = text
    if "derive" in values:
        values["derive"] = validated(Derivation, {"derive": values["derive"]}).derive
    if "test" in values and "test_size" in values:
        raise IslandsError("give --test or --test-size, not both")
    return {"test": None} | values if "test_size" in values else values


def limits(fixed: Sequence[str], bounded: Sequence[str]) -> dict[str, tuple[float, float]]:
    """Each input's lowest and highest value; they are equal for a fixed one."""
    ends = {}
    for form, assignments in (("COL=VALUE", fixed), ("COL=LOW:HIGH", bounded)):
        for assignment in assignments:
            name, _, text = assignment.rpartition("=")
            try:
                values = [float(part) for part in text.split(":")]
            except ValueError:
                values = []
            if not name or len(values) != form.count(":") + 1 or not -math.inf < values[0] <= values[-1] < math.inf:
                raise IslandsError(f"expected {form}, not {assignment!r}")
            ends[name] = values[0], values[-1]
    return ends
