"""Which moves to try from a form."""

import functools

import numpy as np

from operators.compiled.memory import Record
from operators.expressions.parsing import parse
from operators.expressions.program import Array
from operators.plainness.prior import nats_of
from operators.usual_forms import genomes
from operators.usual_forms.genomes import FORM, MOST_GENES, MOVE, apply_moves, empty_forms, settle
from operators.usual_forms.library import Library
from operators.usual_forms.shapes import INPUT, PLAIN, POWER, SHAPES

_CAN_STRETCH = np.array([shape.can_stretch for shape in SHAPES])
_NATS_OF_SECOND_INPUT = 1.5  # in an argument


@functools.cache
def _nats_of_shapes() -> Array:
    """As a factor of a product."""
    constants = [("a", "0.3"), ("b", "0.7"), ("m", "0.7")]
    return np.array([nats_of(parse(f"v*({shape.formula})", ["u", "v"], constants), 2) for shape in SHAPES])


def _moves(kind: int, places: Array, genes: Array) -> Array:
    """Each gene in each place."""
    moves = np.empty((len(places), len(genes)), MOVE)
    moves["kind"], moves["place"], moves["gene"] = kind, places[:, None], genes
    return moves.ravel()


def _children(library: Library, parent: Record, moves: Array) -> Array:
    children = np.zeros(len(moves), FORM)
    return children[: apply_moves(library, parent, moves, children)]


def _repairs(form: Record) -> Array:
    """The moves that bring in no new gene."""
    terms, genes, none = np.arange(form["terms"]), np.arange(form["count"]), np.zeros(1, int)
    kinds = {genomes.DROP_GENE: genes, genomes.DROP_TERM: terms, genomes.DETACH: genes, genomes.TOGGLE_INTERCEPT: none}
    return np.concatenate([_moves(kind, places, none) for kind, places in kinds.items()], dtype=MOVE)


def _novelties(library: Library, form: Record) -> tuple[Array, Array]:
    """The moves that bring in a new gene, and how unlikely each is to be wanted, in nats."""
    kinds, own = library.genes, form["genes"][: form["count"]]
    every, terms, anywhere = np.arange(len(kinds)), np.arange(form["terms"]), np.zeros(1, int)
    nats = _nats_of_shapes()[kinds["shape"]] + _NATS_OF_SECOND_INPUT * (kinds["first"] != kinds["second"])
    plain = every[kinds["shape"] == PLAIN]
    replacements = _moves(genomes.REPLACE, np.arange(len(own)), every)
    has_input = (kinds["first"] == own["first"][:, None]) | (kinds["second"] == own["first"][:, None])
    has_shape = kinds["shape"] == own["shape"][:, None]
    can_stretch = (kinds["first"] == kinds["second"]) & ((kinds["shape"] == PLAIN) | (kinds["shape"] == POWER))
    has_scale = np.flatnonzero(_CAN_STRETCH[own["shape"]] & (own["argument"] == INPUT))
    stretches = _moves(genomes.STRETCH, has_scale, every[can_stretch])
    moves = np.concatenate(
        [
            _moves(genomes.ADD_TERM, anywhere, every),
            _moves(genomes.MULTIPLY, terms, every),
            _moves(genomes.BRANCH, terms, plain),
            _moves(genomes.SCALE, anywhere, plain),
            stretches[kinds["first"][stretches["gene"]] != own["first"][stretches["place"]]],
            replacements[(has_input | has_shape).ravel()],
        ],
        dtype=MOVE,
    )
    return moves, nats[moves["gene"]] - 2.0 * (moves["kind"] == genomes.REPLACE)


def neighbours(library: Library, form: Record, most: int, rng: np.random.Generator) -> Array:
    """The forms one move away. Where there are too many, the plainer ones are the likelier to be drawn."""
    moves, nats = _novelties(library, form)
    if len(moves) > most:
        moves = moves[np.argpartition(nats - rng.gumbel(size=len(nats)), most)[:most]]
    return _children(library, form, np.concatenate([_repairs(form), moves], dtype=MOVE))


def recombined(one: Record, other: Record, rng: np.random.Generator) -> Record | None:
    """Some terms of each, as in GEP's gene recombination. None if that makes no form."""
    genes = np.concatenate([one["genes"][: one["count"]], other["genes"][: other["count"]]], dtype=genomes.GENE)
    genes["term"][one["count"] :] += one["terms"]
    genes = genes[(rng.random(one["terms"] + other["terms"]) < 0.6)[genes["term"]]][:MOST_GENES]
    child = empty_forms(1)[0]
    child["count"], child["genes"][: len(genes)], child["has_intercept"] = len(genes), genes, one["has_intercept"]
    return child if settle(child) else None


def proportions(library: Library) -> Array:
    """Each input by itself, through the origin."""
    origin = empty_forms(1)
    origin["has_intercept"] = False
    inputs = np.flatnonzero((library.genes["shape"] == PLAIN) & (library.genes["argument"] == INPUT))
    return _children(library, origin[0], _moves(genomes.ADD_TERM, np.zeros(1, int), inputs))


def regressions(library: Library) -> Array:
    """The forms that most fitting starts from: linear in every input, and a product of powers of them all."""
    forms, kinds = empty_forms(2), library.genes[library.genes["first"] == library.genes["second"]]
    is_power = kinds["shape"] == POWER
    for form, own in zip(forms, (kinds[kinds["shape"] == PLAIN][:MOST_GENES], kinds[is_power][:MOST_GENES])):
        form["count"], genes = len(own), form["genes"][: len(own)]
        for name in ("shape", "argument", "first", "second", "limits"):
            genes[name] = own[name]
        genes["constants"] = 0.1
    forms["genes"]["term"][0], forms["has_intercept"][1] = np.arange(MOST_GENES), False
    return forms[[settle(form) for form in forms]]
