"""Translation symmetries of an error model, guessed from detector coordinates and then verified."""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Ints
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.runtime.work import checkpoint


def fault_orbits(model: ErrorModel) -> Ints:
    """A label per fault, equal on the orbits of every cyclic shift of one coordinate that holds."""
    checks, count = model.checks, len(model.priors)
    if not 0 < checks.shape[0] * count < 10**8:
        return np.arange(count)
    columns = [frozenset(part.tolist()) for part in np.split(checks.indices, checks.indptr[1:-1])]
    position = {column: index for index, column in enumerate(columns)}
    places = [tuple(model.coordinates[d]) for d in range(checks.shape[0])]
    detector = {place: index for index, place in enumerate(places)}
    links = scipy.sparse.eye_array(count, format="csr")
    distinct = len(position) == count and len(detector) == len(places)
    if distinct and len(set(map(len, places))) == 1:
        for axis in range(len(places[0])):
            checkpoint()
            values = sorted({place[axis] for place in places})
            after = dict(zip(values, values[1:] + values[:1], strict=True))
            moved = [detector.get((*p[:axis], after[p[axis]], *p[axis + 1 :]), -1) for p in places]
            image = np.array([position.get(frozenset(moved[d] for d in c), -1) for c in columns])
            if min(moved) >= 0 and image.min() >= 0 and _preserves(model, image):
                links += scipy.sparse.csr_array((np.ones(count), image, np.arange(count + 1)))
    return np.asarray(connected_components(links)[1], dtype=np.int64)


def _preserves(model: ErrorModel, image: Ints) -> bool:
    """Whether a permutation of faults keeps their priors, and keeps logical errors logical."""
    known = np.vstack([model.checks.toarray(), model.observables])
    same_priors = np.allclose(model.priors[image], model.priors, rtol=1e-9, atol=0)
    return same_priors and not len(gf2.complement(known, model.observables[:, image]))
