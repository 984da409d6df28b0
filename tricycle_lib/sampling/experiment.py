"""The interface between an experiment and the engine that collects its shots."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

from tricycle_lib.decoders.counting import Counts

Sampler = Callable[[int, int], Counts]  # (shots, seed)


class Experiment(ABC):
    """Something to sample. It pickles, and its recipe identifies it."""

    @abstractmethod
    def recipe(self) -> dict[str, Any]:
        """Everything that decides the distribution of the counts, as JSON data."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """Do the set-up, and return the function from shots and a seed to counts."""

    @property
    def batch_limit(self) -> int:
        """The most shots in one batch."""
        return 20_000

    def batch_size(self, start: int) -> int:
        """The shots in the batch after the first `start`. Batches grow, up to the limit."""
        return min(self.batch_limit, max(1, self.batch_limit // 10_000, start // 3))

    @property
    def available(self) -> bool:
        """False if an optional package is missing, so that its counts can only be read."""
        return True

    @cached_property
    def id(self) -> str:
        """A hash of the recipe, which unlike sinter's does not change with stim's version."""
        text = json.dumps(self.recipe(), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)
