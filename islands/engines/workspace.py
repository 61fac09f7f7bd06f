"""All that an engine's loop works with. The operators that it calls get only their own parts."""

from typing import NamedTuple

import numba

from operators.compiled.memory import new_record
from operators.compiled.work import new_meter
from operators.expressions.program import PROGRAM, Program
from operators.fitness.scoring import Scorer, new_scorer
from operators.fitting.terms import new_term_cache
from operators.variation.breeder import Breeder, new_breeder
from operators.variation.neurons import NeuronFitter, new_neuron_fitter


class Workspace(NamedTuple):
    scorer: Scorer
    breeder: Breeder
    neuron_fitter: NeuronFitter
    draft: Program  # a child, before it is scored
    model: Program  # and after, with its weights


def new_workspace(variables: int, rows: int) -> Workspace:
    meter = new_meter(rows)
    scorer = new_scorer(new_term_cache(variables, rows, meter))
    return Workspace(scorer, new_breeder(meter), new_neuron_fitter(rows), new_record(PROGRAM), new_record(PROGRAM))


WORKSPACE_TYPE = numba.typeof(new_workspace(1, 1))
