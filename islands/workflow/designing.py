"""`islands optimize`: from a run folder and a user's words to the best designs of each group."""

import io
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from islands.design.designs import Brief, Design, best_designs, resolve_input
from islands.design.space import Limits, columns_of
from islands.design.wishes import Goal, goal_of, read_conditions, read_goal
from islands.errors import IslandsError, RunFailed
from islands.models.model import Model
from islands.models.model_file import ModelFile
from islands.runs.folder import RunFolder
from islands.storage import write_atomically
from operators.expressions.program import columns_used

log = logging.getLogger("islands")


class Request(NamedTuple):
    maximize: bool | None
    goals: Sequence[str]
    conditions: Sequence[str]
    limits: Limits
    keep_levels: bool
    anywhere: bool
    target: str | None
    group: str | None


class Answer(NamedTuple):
    models: Sequence[Model]  # of one group
    goals: Sequence[Goal]
    designs: Sequence[Design]
    plot: Path | None = None

    def target_of(self, goal: Goal) -> str | None:
        """None unless the goal is a target itself."""
        name = columns_of(self.models)[columns_used(goal.value)[0]] if columns_used(goal.value) else None
        return name if len(goal.value) == 1 and name not in self.models[0].ranges else None


def _briefs(request: Request, models: Sequence[Model]) -> Iterator[Brief]:
    """One for all goals together, or one for each target that is to be maximised or minimised."""
    columns = columns_of(models)
    conditions = [condition for text in request.conditions for condition in read_conditions(text, columns)]
    limits = {resolve_input(name, models): ends for name, ends in request.limits.items()}
    goals = [[read_goal(text, columns) for text in request.goals]]
    if request.maximize is not None:
        targets = [model.target for model in models if request.target in (None, model.target)]
        goals = [[goal_of(target, request.maximize, columns)] for target in targets]
    return (Brief(own, conditions, limits, request.anywhere, request.keep_levels) for own in goals)


def _plotted(answer: Answer, path: Path) -> Answer:
    """A folder that cannot be written costs only the plot."""
    import matplotlib

    from islands.report import figures
    from islands.report.fonts import families_for

    values = np.transpose([design.goals for design in answer.designs])
    bands = [
        np.transpose([design.targets[target][1:] for design in answer.designs]) if target else [own, own]
        for own, target in zip(values, map(answer.target_of, answer.goals))
    ]
    names, is_far = [goal.text for goal in answer.goals], [bool(design.extrapolations) for design in answer.designs]
    with matplotlib.rc_context(figures.STYLE | {"font.family": families_for(names)}):  # type: ignore[arg-type]
        figure = figures.pareto_set(names, values, np.array(bands), np.array(is_far))
        figure.savefig(content := io.BytesIO(), format="png", dpi=200)
    try:
        write_atomically(path, content.getvalue())
    except RunFailed as error:
        log.warning("There is no plot: %s", error)
        return answer
    return answer._replace(plot=path)


def answers_to(request: Request, path: Path) -> list[Answer]:
    if (request.maximize is None) == (not request.goals):
        raise IslandsError("say --maximize or --minimize, or else give each --goal TARGET=min or TARGET=max")
    if request.goals and request.target:
        raise IslandsError("--target goes with --maximize or --minimize. A --goal names its own.")
    folder, saved = RunFolder(path), ModelFile.load(path)
    if saved.objective != "regression":
        raise IslandsError(f"a design needs the models of a regression, and {path} is a run of {saved.objective}")
    rows = folder.read_data(folder.read_record()).groups(saved.routing)
    answers = []
    for group in dict.fromkeys(model.group for model in saved.select(request.target, request.group)):
        models = [model for model in saved.models if model.group == group]
        for brief in _briefs(request, models):
            try:
                answer = Answer(models, brief.goals, best_designs(models, rows[group].train, brief))
            except IslandsError as error:
                raise IslandsError(str(error) if group is None else f"group {group!r}: {error}") from None
            name = "pareto.png" if group is None else f"pareto-{list(rows).index(group) + 1}.png"
            answers.append(_plotted(answer, folder.path / name) if len(brief.goals) > 1 else answer)
    return answers
