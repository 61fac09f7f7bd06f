"""A formula that fits measurements, written as people do and with the digits that count."""

from collections.abc import Iterator

from islands.config.settings import Settings
from islands.polishing.anchored import held_to_anchors
from islands.problem.task import Task
from operators.expressions.primitives import OPCODES
from operators.expressions.program import Nodes
from operators.expressions.rewriting.conventions import as_people_write
from operators.expressions.rewriting.usual_shapes import Vocabulary
from operators.fitting.anchoring import pinned
from operators.fitting.refitting import Rows, free_constants, refit
from operators.fitting.rounding import shorten, snap, with_least_phases

_CHECKED_ROWS = 64
_STEPS, _QUICK_STEPS = 30, 3
_FINEST_DIGITS = 1e-9  # of the squared error


class Writer:
    def __init__(self, task: Task, settings: Settings) -> None:
        self.ranges, self.inputs = task.train.ranges, task.train.inputs[:, task.shuffled[:_CHECKED_ROWS]]
        primitives = {OPCODES[name] for name in settings.built_in_primitives}
        self.words = Vocabulary(task.priors.quantities, primitives, task.train.switches)
        has_plain_constants = task.priors.constraints is not None and task.priors.constraints.has_plain_constants
        self.may_add_constants = settings.weights_terms and settings.fit_constants and not has_plain_constants

    def write(self, nodes: Nodes) -> Nodes | None:
        """None if the formula has to stay as it is."""
        return as_people_write(nodes, self.words, self.inputs, self.ranges) if self.may_add_constants else None

    def _refitted(self, nodes: Nodes, rows: Rows, steps: int) -> Nodes:
        """A fit may change a sign or a phase, and with it the way to write the formula."""
        nodes = refit(nodes, rows, free_constants(nodes), steps)[0]
        rewritten = self.write(nodes)
        return with_least_phases(nodes if rewritten is None else rewritten)

    def versions(self, written: Nodes, rows: Rows, thorough: bool, deadline: float) -> Iterator[Nodes]:
        """From the most polished to the least, since any step may break a rule."""
        drafts = self._drafts(written, pinned(rows, written), thorough, deadline)
        return held_to_anchors(drafts, written, rows, self.write)

    def _drafts(self, written: Nodes, rows: Rows, thorough: bool, deadline: float) -> Iterator[Nodes]:
        refitted = self._refitted(written, rows, _STEPS if thorough else _QUICK_STEPS)
        if thorough:
            snapped = self.write(snap(refitted, rows, rows.error(refitted), deadline, keep_scales=True)[0])
            if snapped is not None:
                snapped = self._refitted(snapped, rows, _QUICK_STEPS)
                yield shorten(snapped, rows, free_constants(snapped), keep_scales=True)
        yield shorten(refitted, rows, free_constants(refitted), keep_scales=True)
        yield shorten(refitted, rows, free_constants(refitted), _FINEST_DIGITS, keep_scales=True)
