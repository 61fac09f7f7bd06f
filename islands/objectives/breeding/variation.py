"""The variation operators of tree GP and of GEP, one child at a time."""

import functools
import threading

import numpy as np

from islands.config.settings import Settings
from islands.objectives.breeding.trees import as_tree
from operators.compiled.memory import Record, new_record
from operators.compiled.work import new_meter
from operators.expressions.primitives import ADD, OPCODES
from operators.expressions.program import PROGRAM, Nodes, Program, load, nodes_of
from operators.variation import karva, karva_operators, trees
from operators.variation.breeder import Breeder, load_symbols, new_breeder

_MUTATIONS = (trees.subtree_mutation, trees.point_mutation, trees.hoist_mutation)
_LONGEST_HEAD = 300  # of a gene that fits a program's record
_SPARE_HEAD = 2


@functools.lru_cache(maxsize=8)
def _memory(thread: int) -> tuple[Breeder, Record, list[Program]]:
    return new_breeder(new_meter(1)), new_record(karva.GENE_LAYOUT), [new_record(PROGRAM) for _ in range(5)]


class Variation:
    def __init__(self, settings: Settings, kind: str, variables: int, rng: np.random.Generator) -> None:
        self.settings, self.kind, self.rng = settings, kind, rng
        self.breeder, self.layout, (self.child, self.parent, self.mate, *self.genes) = _memory(threading.get_ident())
        functions = sorted({OPCODES[name] for name in settings.drawn_primitives})
        load_symbols(self.breeder, variables, functions, settings.constants.low, settings.constants.high, np.empty(0))
        self.breeder.rng["state"] = int(rng.integers(2**63))

    def random_tree(self, levels: int) -> Nodes:
        self.child["length"] = 0
        trees.push_random_tree(self.breeder, self.child, levels, False)
        return as_tree(nodes_of(self.child))

    def child_of(self, parent: Nodes, mate: Nodes) -> Nodes:
        """Both must be trees, as from `as_tree`."""
        load(self.parent, parent), load(self.mate, mate)
        head = max(len(parent), len(mate)) + _SPARE_HEAD
        if self.kind == "gep" and head <= _LONGEST_HEAD:
            self._vary_genes(head)
        elif (operator := self.rng.integers(len(_MUTATIONS) + 1)) < len(_MUTATIONS):
            _MUTATIONS[operator](self.breeder, self.child, self.parent)
        else:
            trees.subtree_crossover(self.breeder, self.child, self.parent, self.mate)
        return as_tree(nodes_of(self.child)) if self.child["length"] else parent

    def _vary_genes(self, head: int) -> None:
        """Each formula becomes one gene, whose unread part is drawn afresh."""
        layout, breeder = self.layout, self.breeder
        layout["genes"], layout["head"], layout["linking"] = 1, head, ADD
        for gene, tree in zip(self.genes, (self.parent, self.mate)):
            karva.randomise(breeder, layout, gene)
            karva.encode(breeder, layout, gene, 0, tree, tree["length"] - 1)
        rates = np.array([getattr(self.settings.gep.rates, name) for name in karva_operators.OPERATORS])
        karva_operators.vary(breeder, layout, rates, *self.genes)
        karva.express(layout, self.genes[0], self.child)
