"""The best designs, for people or as JSON."""

import json
import logging
import math
from collections.abc import Sequence
from typing import Any

from islands.cli.display import figure, say, show_table
from islands.design.designs import LEVEL, Design
from islands.models.model import title_of
from islands.workflow.designing import Answer
from operators.fitness.metrics import range_as_text

log = logging.getLogger("islands")


def _as_mapping(answer: Answer, design: Design) -> dict[str, Any]:
    """The columns' own names come last, so that no added key can hide one."""
    ends = {f"{name}_{end}": own[at] for name, own in design.targets.items() for at, end in ((1, "low"), (2, "high"))}
    own = design.inputs | {name: values[0] for name, values in design.targets.items()}
    numbers = own | {goal.text: value for goal, value in zip(answer.goals, design.goals) if len(goal.value) > 1} | ends
    group = {} if answer.models[0].group is None else {"group": answer.models[0].group}
    finite = {name: value if math.isfinite(value) else None for name, value in (numbers | own).items()}
    return group | {"is_extrapolation": bool(design.extrapolations)} | finite


def _show_one(answer: Answer) -> None:
    (goal,), (design,), first = answer.goals, answer.designs, answer.models[0]
    name = title_of(answer.target_of(goal) or goal.text, first.group)
    say(f"{'Highest' if goal.maximise else 'Lowest'} {name}, according to the model: {design.goals[0]:.6g}", "bold")
    show_table(
        ["input", "value", "training range", ""],
        [
            [name, figure(design.inputs[name]), range_as_text(low, high), design.remarks.get(name, "")]
            for name, (low, high) in first.ranges.items()
        ],
        text_columns=(0, 3),
    )
    rows = [[name, figure(value), range_as_text(low, high)] for name, (value, low, high) in design.targets.items()]
    show_table(["target", "value", f"{LEVEL:.0%} interval"], rows)
    for warning in (*design.extrapolations, *design.warnings):
        say(warning, "yellow")


def _show_pareto_set(answer: Answer) -> None:
    designs, first = answer.designs, answer.models[0]
    goals = " and ".join(f"{'high' if goal.maximise else 'low'} {goal.text}" for goal in answer.goals)
    where = "" if first.group is None else f" [{first.group}]"
    if len(designs) == 1:
        say(f"One design is the best for {goals}{where}, according to the model:", "bold")
    else:
        say(f"{len(designs)} designs for {goals}{where}. By the model, none can gain in one goal at no cost:", "bold")
    columns = {name: [figure(design.inputs[name]) for design in designs] for name in first.ranges}
    for place, goal in enumerate(answer.goals):
        if len(goal.value) > 1:
            columns[goal.text] = [figure(design.goals[place]) for design in designs]
    headings, cells = list(columns), list(columns.values())
    for model in answer.models:
        own = [design.targets[model.target] for design in designs]
        headings += [model.target, f"{LEVEL:.0%} interval"]
        cells += [[figure(value) for value, _, _ in own], [range_as_text(low, high) for _, low, high in own]]
    marks = ["extrapolation" * bool(design.extrapolations) for design in designs]
    show_table([*headings, ""], list(zip(*cells, marks)), text_columns=(len(headings),))
    if any(marks):
        say("An extrapolation is far from every training row, and its interval may be too narrow.", "yellow")
    for warning in dict.fromkeys(warning for design in designs for warning in design.warnings):
        say(warning, "yellow")
    if answer.plot:
        say(f"Plot: {answer.plot}")


def show_designs(answers: Sequence[Answer], as_json: bool) -> None:
    if not as_json:
        for answer in answers:
            (_show_one if len(answer.goals) == 1 else _show_pareto_set)(answer)
        return
    designs = [(answer, design) for answer in answers for design in answer.designs]
    for warning in dict.fromkeys(text for _, own in designs for text in (*own.extrapolations[:1], *own.warnings)):
        log.warning(warning)
    print(json.dumps([_as_mapping(*pair) for pair in designs], indent=2, ensure_ascii=False))
