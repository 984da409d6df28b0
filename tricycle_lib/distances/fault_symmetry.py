"""The orbits of a circuit's faults under its symmetry.

A symmetry is guessed as a permutation of the detectors, and then verified on the whole model. The
first guesses are the cyclic shifts of one coordinate, which serve a circuit of any size. If none of
those holds, the next are the automorphisms of one round's faults.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Ints
from tricycle_lib.decoders.model import ErrorModel, to_columns
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.solvers.automorphisms import automorphisms
from tricycle_lib.solvers.symmetry import orbit_labels

_MOST_ENTRIES = 10**8  # of the dense matrix with which a guess is verified


def fault_orbits(model: ErrorModel) -> Ints:
    """A label per fault, equal where a symmetry maps one to another."""
    shifted = shifted_orbits(model)
    found = found_orbits(model, shifted)
    return shifted if found is None else found


def shifted_orbits(model: ErrorModel) -> Ints:
    """Those of the shifts alone."""
    return _orbits(model, _shifts(model))


def found_orbits(model: ErrorModel, shifted: Ints) -> Ints | None:
    """Those of the automorphisms, if there are any and the shifts gave nothing."""
    if np.bincount(shifted).max(initial=0) > 1:
        return None
    labels = _orbits(model, _round_automorphisms(model))
    return None if np.array_equal(labels, shifted) else labels


def _orbits(model: ErrorModel, guesses: Iterable[list[int]]) -> Ints:
    """Those of the guesses that hold. Each has the image of every detector, or -1."""
    count = len(model.priors)
    if not 0 < model.checks.shape[0] * count < _MOST_ENTRIES:
        return np.arange(count)
    columns = [frozenset(part.tolist()) for part in to_columns(model.checks)]
    position = {column: index for index, column in enumerate(columns)}
    if len(position) < count:
        return np.arange(count)
    images = [np.arange(count)]
    for moved in guesses:
        checkpoint()
        if sorted(moved) == list(range(len(moved))):
            image = np.array([position.get(frozenset(moved[d] for d in c), -1) for c in columns])
            if image.min() >= 0 and _preserves(model, image):
                images.append(image)
    return orbit_labels(np.array(images))


def _preserves(model: ErrorModel, image: Ints) -> bool:
    """Whether a permutation of faults keeps their priors, and keeps logical errors logical."""
    known = np.vstack([model.checks.toarray(), model.observables])
    same_priors = np.allclose(model.priors[image], model.priors, rtol=1e-9, atol=0)
    return same_priors and not len(gf2.complement(known, model.observables[:, image]))


def _shifts(model: ErrorModel) -> Iterator[list[int]]:
    places = [tuple(model.coordinates.get(d, ())) for d in range(model.checks.shape[0])]
    detector = {place: index for index, place in enumerate(places)}
    if len(set(map(len, places))) == 1:
        for axis in range(len(places[0])):
            values = sorted({place[axis] for place in places})
            after = dict(zip(values, values[1:] + values[:1], strict=True))
            yield [detector.get((*p[:axis], after[p[axis]], *p[axis + 1 :]), -1) for p in places]


def _round_automorphisms(model: ErrorModel) -> Iterator[list[int]]:
    """Those of the faults that begin in the middle round, carried out alike in every round.

    A detector's last coordinate is its round, and the others name its check.
    """
    places = [tuple(model.coordinates.get(d, ())) for d in range(model.checks.shape[0])]
    places = [place if len(place) > 1 else (d, 0) for d, place in enumerate(places)]
    detector = {place: index for index, place in enumerate(places)}
    rounds = np.unique([place[-1] for place in places], return_inverse=True)[1]
    entries = model.checks.tocoo()
    begins = np.full(len(model.priors), len(places))
    np.minimum.at(begins, entries.col, rounds[entries.row])
    faults = np.flatnonzero(begins == rounds.max() // 2)
    rows = np.unique(model.checks[:, faults].indices)
    chances = np.unique(model.priors[faults].astype(np.float32), return_inverse=True)[1]
    colours = np.concatenate([chances, len(faults) + rounds[rows]])
    found = automorphisms(model.checks[:, faults][rows], colours)
    if found is None:
        return
    for generator in found.generators:
        images = found.order[generator][np.argsort(found.order)][len(faults) :] - len(faults)
        pairs = zip(rows, rows[images], strict=True)
        check_after = {places[row][:-1]: places[image][:-1] for row, image in pairs}
        yield [detector.get((*check_after.get(p[:-1], p[:-1]), p[-1]), -1) for p in places]
