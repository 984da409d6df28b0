"""Sampling any stim circuit, with a decoder or under full detection."""

import hashlib
import re
from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import stim

from tricycle_lib.decoders.counting import count_detected
from tricycle_lib.decoders.presets import IN_LANES, Decoder
from tricycle_lib.decoders.stim_text import check_size, exact_text, read_stim
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.sampling.experiment import Experiment, Sampler

_NOISE = re.compile(r"\b(?:DEPOLARIZE[12]|[XYZ]_ERROR|MR?[XYZ]*|MPP)\(([^)]+)\)")


class DecodedExperiment(Experiment):
    """A circuit with a decoder; None discards every shot in which a detector fires."""

    def __init__(self, decoder: Decoder | str | None) -> None:
        self.decoder = (
            decoder if decoder is None or isinstance(decoder, Decoder) else Decoder(decoder)
        )

    @abstractmethod
    def circuit(self) -> stim.Circuit:
        """The circuit that is sampled."""

    @property
    def batch_limit(self) -> int:
        """The most shots in one batch."""
        return 20_000_000 if self.decoder is None else super().batch_limit

    def batch_size(self, start: int) -> int:
        """Larger for a vector decoder, whose lanes idle while a batch's last slow shots end."""
        in_lanes = self.decoder and self.decoder.name in IN_LANES
        if in_lanes and "engine" not in self.recipe()["settings"]:
            return max(min(max(64, start), 2048), super().batch_size(start))
        return super().batch_size(start)

    @property
    def available(self) -> bool:
        """Whether the decoder's package is installed."""
        return self.decoder is None or self.decoder.available

    def recipe(self) -> dict[str, Any]:
        """The decoder's part of the recipe."""
        if self.decoder is None:
            return {"decoder": "detect"}
        return {"decoder": self.decoder.name, "settings": self.decoder.settings}

    def sampler(self) -> Sampler:
        """Build the circuit and the decoder."""
        circuit = self.circuit()
        return (
            partial(count_detected, circuit)
            if self.decoder is None
            else self.decoder.counter(circuit)
        )


class CircuitExperiment(DecodedExperiment):
    """Any stim circuit with a decoder, for `collect`. A hash of its text identifies it in a store.

    Args:
        circuit: A noisy stim circuit with detectors and at least one observable, or a detector
            error model.
        decoder: A `Decoder` or the name of a preset. None discards every shot in which a detector
            fires.
        metadata: Labels of your own for the store and for plots, such as `{"name": "mine"}`.

    >>> import tricycle_lib as tl
    >>> circuit = stim.Circuit.generated("repetition_code:memory", rounds=2, distance=3)
    >>> tl.CircuitExperiment(circuit, "mle")
    circuit on 5 qubits, mle
    """

    def __init__(
        self,
        circuit: stim.Circuit | stim.DetectorErrorModel,
        decoder: Decoder | str | None,
        *,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        is_stim = isinstance(circuit, stim.Circuit | stim.DetectorErrorModel)
        if not is_stim or not circuit.num_observables:
            raise ValueError("expected a stim circuit or error model with at least one observable")
        check_size(circuit)
        super().__init__(decoder)
        self._circuit, self._is_model = circuit.copy(), not isinstance(circuit, stim.Circuit)
        self.label(metadata)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (type(self._circuit), self._exact_text, self.decoder, dict(self._given))

    @cached_property
    def _exact_text(self) -> str:
        return str(self._circuit) if self._is_model else exact_text(self._circuit)

    @classmethod
    def from_file(
        cls,
        path: PathLike,
        decoder: Decoder | str | None,
        metadata: Mapping[str, Any] | None = None,
    ) -> "CircuitExperiment":
        """The experiment of a .stim or .dem file, labelled with the file's name."""
        circuit = read_stim(path)
        try:
            return cls(circuit, decoder, metadata={"name": Path(path).name, **(metadata or {})})
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def circuit(self) -> stim.Circuit:
        """The circuit or error model that is sampled."""
        return self._circuit

    def labels(self) -> dict[str, Any]:
        """The sizes, and p if all noise in the circuit has one strength."""
        found = {"k": self._circuit.num_observables, "detectors": self._circuit.num_detectors}
        rates = set(_NOISE.findall(str(self._circuit)))
        return found | ({"p": float(rates.pop())} if len(rates) == 1 else {})

    def recipe(self) -> dict[str, Any]:
        """The circuit's hash, and the decoder."""
        key = "dem_sha256" if self._is_model else "circuit_sha256"
        digest = hashlib.sha256(str(self._circuit).encode()).hexdigest()
        return {"experiment": "circuit", key: digest, **super().recipe()}

    def __repr__(self) -> str:
        what = "error model" if self._is_model else f"circuit on {self._circuit.num_qubits} qubits"
        return f"{self._given.get('name', what)}, {self.recipe()['decoder']}"


def _unpickled(kind: Any, text: str, decoder: Decoder | None, given: Any) -> CircuitExperiment:
    return CircuitExperiment(kind(text), decoder, metadata=given)
