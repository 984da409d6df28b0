"""What an experiment is: a recipe that names it, a sampler, and a way to batch its shots.

A new kind is a subclass of `Experiment` with the methods `recipe` and `sampler`. The engine, the
stores and the plots need nothing else.
"""

import hashlib
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import Any

import sinter

from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.codes.css import CssCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.checks import listing
from tricycle_lib.runtime.files import PathLike

# From shots and a seed to counts. If the batching's `piece` is None, a third argument is the
# range of those shots that is to be counted.
Sampler = Callable[..., Counts]


@dataclass(frozen=True)
class Batching:
    """How the shots of an experiment are cut up. Batches and pieces decide each shot's seed.

    Attributes:
        most: The most shots in one batch. Batches start small, and grow by a third each time.
        piece: The most shots under one seed, a power of two; a batch can be stopped between pieces.
            None means that shots are quick to draw and slow to decode. A whole batch then has one
            seed, and the sampler can count any part of it.
        least: The fewest shots in one batch.
        doubling: Up to this size, each batch is as large as all before it.
        lanes: The shots that the sampler takes no longer for than for one, a power of two.
    """

    most: int = 20_000
    piece: int | None = 1024
    least: int = 1
    doubling: int = 0
    lanes: int = 1

    def size(self, start: int) -> int:
        """The shots in the batch after the first `start`."""
        growing = min(self.most, max(self.most // 10_000, start // 3))
        return max(self.least, min(start, self.doubling), growing)

    @property
    def least_part(self) -> int:
        """The fewest shots that are worth a job of their own."""
        return self.piece or self.lanes


def piece_for(work: int, targets: int, least: int = 1) -> int:
    """The greatest piece whose shots times `targets` stay within some work."""
    shots = max(least, work // targets)
    return 1 << (shots.bit_length() - 1)


class Experiment(ABC):
    """Something to sample. It pickles, and its recipe identifies it."""

    batching = Batching()
    _given: Mapping[str, Any] = MappingProxyType({})  # the user's own labels

    @abstractmethod
    def recipe(self) -> dict[str, Any]:
        """Everything that decides the distribution of the counts, as JSON data."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """Do the set-up, and return the function from shots and a seed to counts."""

    def labels(self) -> dict[str, Any]:
        """What helps a person to read a row, such as a code's name. It is no part of the id."""
        return {}

    def label(self, metadata: Mapping[str, Any] | None, file: PathLike | None = None) -> None:
        """Take labels of the user's, which must be JSON data and must not hide the recipe.

        A `file` gives its name, and a name such as "d=3,p=0.002.stim" also those labels.
        """
        if metadata is None and file is None:
            return
        try:
            own = dict({} if metadata is None else metadata)
            own = json.loads(json.dumps(own, allow_nan=False, default=_plain))
        except (TypeError, ValueError, RecursionError):
            raise ValueError(
                "metadata must map names to numbers, text, lists or mappings"
            ) from None
        recipe = self.recipe()
        taken = sorted(own.keys() & recipe.keys())
        if taken:
            raise ValueError(f"metadata cannot set {listing(taken)}, which the experiment defines")
        named = {} if file is None else _file_labels(Path(file).name)
        named = {key: value for key, value in named.items() if key not in recipe}
        self._given = named | own

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """The labels and the recipe, as a store's `json_metadata` has them."""
        return self.labels() | dict(self._given) | self.recipe()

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

    def __repr__(self) -> str:
        return f"{type(self).__name__} {self.id}"


def is_weighted(metadata: Mapping[str, Any]) -> bool:
    """Whether this is a recipe of ours whose "shots" are trials with weights.

    Those are strata, guided trials, shots with a fixed number of faults, the trials for a decoder's
    mistakes, and the chains of splitting that stores may hold. Their errors over their shots is no
    rate of failure.
    """
    kind = metadata.get("experiment")
    if kind in ("ccz circuit trials", "factory trials"):
        return True
    if kind == "factory" and metadata.get("faults") and "gates" in metadata:
        return True
    is_ours = kind in ("memory", "circuit", "ccz circuit", "factory", "deliveries")
    is_boosted = type(metadata.get("boosted")) in (int, float, list)
    return is_ours and (is_boosted or "least hits" in metadata)


def code_labels(code: CssCode) -> dict[str, Any]:
    """N, K and a name: that of a catalogue, or else N-K."""
    names = (name for name, known in named_codes().items() if known == code)
    return {"name": next(names, f"{code.n}-{code.k}"), "n": code.n, "k": code.k}


def circuit_labels(
    observables: int, detectors: int, strengths: set[tuple[float, ...]]
) -> dict[str, Any]:
    """The sizes of a circuit, and p if its noise channels all have the same single argument."""
    labels: dict[str, Any] = {"k": observables, "detectors": detectors}
    if len(strengths) == 1:
        [arguments] = strengths
        if len(arguments) == 1:
            labels["p"] = arguments[0]
    return labels


def _file_labels(name: str) -> dict[str, Any]:
    labels: dict[str, Any] = {"name": name}
    with suppress(ValueError):  # it is another kind of name than sinter's
        for key, value in sinter.comma_separated_key_values(name).items():
            is_json = isinstance(value, str) or math.isfinite(value)
            labels[key] = value if is_json else str(value)
    return labels


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):  # as numpy's numbers and arrays have
        raise TypeError
    return value.tolist()
