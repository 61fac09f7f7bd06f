"""Making another formula a recorded run's model, and undoing that."""

import logging
from collections.abc import Callable
from pathlib import Path

from islands.analysis.user_choices import Key, Wish, rival_named, with_wishes
from islands.errors import IslandsError, shell_word
from islands.models.model import Model
from islands.models.model_file import ModelFile
from islands.objectives.choices import with_sizes
from islands.objectives.registry import objective_of
from islands.runs import checkpoints, results
from islands.runs.folder import RunFolder, RunRecord
from islands.search.state import Search
from islands.tracking.mirror_process import Mirror
from islands.tracking.stores import sqlite_path, store_of_run
from islands.workflow.runner import finish_mirror, tasks_with_priors, try_to_write_report

log = logging.getLogger("islands")


def _selected(own: ModelFile, target: str | None, group: str | None) -> list[Model]:
    models = own.select(target, group)
    if group is not None and models[0].chosen.shared_form:
        raise IslandsError("the groups share one form, so a formula is chosen for all of them. Leave out --group.")
    if len(models) < len(own.models) and models[0].group is None and models[0].chosen.shared_form:
        raise IslandsError("the targets share one form, so a formula is chosen for all of them. Leave out --target.")
    return models


def _wishes_in(models: ModelFile) -> dict[Key, Wish]:
    choices = {(model.target, model.group): model.chosen_by_user for model in models.models}
    return {key: Wish(choice.size, choice.name) for key, choice in choices.items() if choice}


def _with_wishes(own: ModelFile, wishes: dict[Key, Wish], folder: RunFolder, record: RunRecord) -> ModelFile:
    tasks = tasks_with_priors(folder.read_data(record), record.config)
    if not record.config.is_regression:
        return with_sizes(objective_of(record.config), own, wishes, tasks)
    search = Search(tasks, record.config)  # its last checkpoint has the noise and the validation islands' finds
    if not checkpoints.restore_newest(folder.checkpoints, search) and search.tasks[0].needs_search:
        log.warning("%s holds no checkpoint, so standard errors take the noise to be constant.", folder.checkpoints)
    return with_wishes(own, wishes, search)


def _replace_results(
    folder: RunFolder, record: RunRecord, wish: Wish | None, target: str | None, group: str | None
) -> bool:
    """Whether anything has changed. Each choice starts from the run's own results, so that none builds on another."""
    current = ModelFile.load(folder.path)
    before = _wishes_in(current)
    if before and not folder.has_own_choice():
        raise IslandsError(
            f"{folder.own_choice}, which held the run's own choice, is missing. "
            f"To have the run choose again: islands resume {shell_word(folder.path)} --time 1"
        )
    own = ModelFile.load(folder.own_choice) if folder.has_own_choice() else current
    selected = {(model.target, model.group): model for model in _selected(own, target, group)}
    wishes = {key: earlier for key, earlier in before.items() if key not in selected}
    for key, model in selected.items():
        if wish and wish.name is not None:
            wishes[key] = Wish(name=rival_named(model, wish.name)[0])
        elif wish and model.with_size(wish.size).choice != model.choice:
            wishes[key] = wish
    models = _with_wishes(own, wishes, folder, record) if wishes else own
    if wish and not selected.keys() & _wishes_in(models).keys():
        log.info("That is the run's own choice.")
    elif not wish and not selected.keys() & before.keys():
        log.info("There is nothing to undo: the run's own choice stands.")
    if _wishes_in(models):
        results.write_choice(folder, models)
    elif folder.has_own_choice():
        results.restore_own_choice(folder)
    else:
        return False
    return True


def choose(
    path: Path, wish: Wish | None, target: str | None, group: str | None, show: Callable[[ModelFile], None]
) -> None:
    """Make the formula that is wished for the run's model; None restores the run's own choice.

    `show` gets the models before the report and MLflow are waited for.
    """
    folder = RunFolder(path)
    if (record := folder.read_record()).sweep:
        raise IslandsError(f"{path} is a sweep. Choose in one of its runs, such as {path / 'runs' / '001'}.")
    if wish and wish.name is not None and not record.config.is_regression:
        raise IslandsError("only a regression has rivals that can be chosen by --name. Give a --size of the front.")
    store = store_of_run(folder, record, None)
    with folder.locked():
        had_report, has_changed = folder.report.exists(), _replace_results(folder, record, wish, target, group)
        show(ModelFile.load(folder.path))
        if not has_changed:
            return
        if had_report or record.config.report:
            try_to_write_report(folder)
        if (database := sqlite_path(store)) is None or database.exists():  # a choice is no reason to make a store
            finish_mirror(Mirror(folder.path, store), hurried=False)
