"""The candidates of one group and type: all inequivalent ones, or a seeded sample."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.search.symmetry import (
    automorphism_generators,
    orbit_representatives,
    translation_keys,
)


@dataclass(frozen=True)
class Space:
    """Triples of polynomials with these weights. A triple is a row of all its terms.

    With `offset_form`, each polynomial is p(1 + g), which has a valid pre-orientation. Up to
    weight 4, the only others that have one are g(1 + s) + h(1 + t) for two involutions s and t.
    """

    group: AbelianGroup
    weights: tuple[int, ...]
    offset_form: bool

    @property
    def size(self) -> int:
        """About how many triples there are up to translation, before other symmetries."""
        n = self.group.size

        def count(weight: int) -> float:
            if not self.offset_form:
                return math.comb(n, weight) / n
            half = weight // 2
            return math.comb(n, half) / 2 / (2 if half == 2 else 1) / (n / (n - 1))

        return math.ceil(math.prod(map(count, self.weights)))

    def exhaustive(self, part: int, parts: int) -> Ints:
        """One triple per class of equivalent codes, dealt in turn to `parts` parts."""
        classes = [self._classes[weight] for weight in self.weights]
        places = np.unravel_index(
            self._representatives[part::parts], [max(1, len(c)) for c in classes]
        )
        return np.hstack([rows[place] for rows, place in zip(classes, places, strict=True)])

    def sample(self, count: int, rng: np.random.Generator) -> Ints:
        """Up to `count` random triples, no two equal up to translation."""
        blocks, valid = [], np.ones(count, dtype=bool)
        for weight in self.weights:
            terms = rng.integers(self.group.size, size=(count, weight))
            if self.offset_form:
                half = terms[:, : weight // 2]
                terms = np.hstack([half, self.group.table[terms[:, -1:], half]])
            blocks.append(translation_keys(self.group, terms))
            valid &= np.diff(blocks[-1], axis=1).all(axis=1)
        return np.unique(np.hstack(blocks)[valid], axis=0)

    @cached_property
    def _classes(self) -> dict[int, Ints]:
        """The polynomials of each weight up to translation, sorted."""
        group, classes = self.group, {}
        for weight in set(self.weights):
            free = weight // 2 if self.offset_form else weight
            rows = [(0, *others) for others in combinations(range(1, group.size), free - 1)]
            terms = np.array(rows, dtype=np.int64).reshape(-1, free)
            if self.offset_form:
                shifted = group.table[:, terms]
                terms = np.dstack([np.broadcast_to(terms, shifted.shape), shifted]).reshape(
                    -1, weight
                )
            keys = translation_keys(group, terms)
            classes[weight] = np.unique(keys[np.diff(keys, axis=1).all(axis=1)], axis=0)
        return classes

    @cached_property
    def _representatives(self) -> Ints:
        generators = [np.arange(self.group.size), *automorphism_generators(self.group)]
        actions = {}
        for weight, rows in self._classes.items():
            # An automorphism permutes the sorted classes, so an image's rank is its index.
            images = (translation_keys(self.group, generator[rows]) for generator in generators)
            actions[weight] = np.array([np.argsort(np.lexsort(image.T[::-1])) for image in images])
        swaps = [
            swap
            for swap in ((1, 0, 2), (0, 2, 1), (2, 1, 0))
            if tuple(self.weights[place] for place in swap) == self.weights
        ]
        first, second, third = (actions[weight] for weight in self.weights)
        return orbit_representatives(first, second, third, np.array(swaps, np.int64).reshape(-1, 3))
