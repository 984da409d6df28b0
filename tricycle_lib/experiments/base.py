"""The interface between an experiment and the engine that collects its shots."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Counts:
    """Sampled totals. As in sinter, `shots` includes `discards`, and `errors` does not."""

    shots: int = 0
    errors: int = 0
    discards: int = 0
    seconds: float = field(default=0.0, compare=False)
    extra: Counter[str] = field(default_factory=Counter)

    @property
    def accepted(self) -> int:
        """The shots that were not discarded."""
        return self.shots - self.discards

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.shots + other.shots,
            self.errors + other.errors,
            self.discards + other.discards,
            self.seconds + other.seconds,
            self.extra + other.extra,
        )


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

    @cached_property
    def id(self) -> str:
        """A hash of the recipe, which unlike sinter's does not change with stim's version."""
        text = json.dumps(self.recipe(), sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Experiment) and self.id == other.id

    def __hash__(self) -> int:
        return hash(self.id)
