"""Named decoder settings, usable in `sinter.collect` and in this package's own collection."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import sinter
import stim

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.base import MatrixDecoder
from tricycle_lib.decoders.belief import ENGINES, BpDecoder, BpLsdDecoder, BpOsdDecoder
from tricycle_lib.decoders.counting import ShotCounter
from tricycle_lib.decoders.external import RelayDecoder, TesseractDecoder
from tricycle_lib.decoders.mle import MleDecoder
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.windowed import WindowedDecoder
from tricycle_lib.runtime.checks import listing, one_of
from tricycle_lib.runtime.optional import MissingPackageError

# Every setting is spelt out, since together they identify stored counts.
PRESETS: dict[str, tuple[Callable[..., MatrixDecoder], dict[str, Any]]] = {
    "mle": (MleDecoder, {"method": "branch", "time_limit": 60.0}),
    "bp": (BpDecoder, {"iterations": None, "scaling": 0.9}),
    "bposd": (BpOsdDecoder, {"iterations": 10_000, "scaling": 0.0, "method": "cs", "order": 10}),
    "bplsd": (BpLsdDecoder, {"iterations": 30, "scaling": 1.0, "alpha": 2.0}),
    "windowed": (WindowedDecoder, {"size": 3, "count": 14, "scaling": 0.9, "order": 10}),
    "tesseract": (TesseractDecoder, {"det_beam": 5, "pqlimit": 200_000, "beam_climbing": False}),
    "relay": (
        RelayDecoder,
        {"gamma0": 0.1, "pre_iter": 60, "num_sets": 60, "set_max_iter": 60, "stop_nconv": 5}
        | {"gamma_dist_interval": [-0.24, 0.66]},
    ),
}
# These also take `engine`, which is part of a recipe only where it is not the default.
IN_LANES = ("bp", "bposd", "windowed")
_TRIAL = "error(0.1) D0\ndetector(0) D0"


class Decoder(sinter.Decoder, sinter.Sampler):
    """A preset, with any of its settings changed. It pickles, and sinter accepts it.

    In `sinter.collect` it undoes any decomposition of the error model, and reports flagged shots
    and cluster scores as custom counts.

    Args:
        name: "mle" (exact), "bp", "bposd", "bplsd", "windowed", "tesseract" or "relay".
        settings: Those to change, such as `iterations=100`; `.settings` lists them all. The presets
            "bp", "bposd" and "windowed" also take `engine="ldpc"`.

    >>> Decoder("bposd", iterations=100).settings["iterations"]
    100
    """

    def __init__(self, name: str, **settings: Any) -> None:
        self.name = one_of("decoder", name, PRESETS)
        self.settings = dict(PRESETS[self.name][1])
        known = [*self.settings, *["engine"] * (self.name in IN_LANES)]
        if unknown := sorted(set(settings) - set(known)):
            raise ValueError(
                f"decoder {self.name} has no setting {listing(unknown, 'or')}; "
                f"it has {listing(known)}"
            )
        if (engine := one_of("engine", settings.pop("engine", "lanes"), ENGINES)) != "lanes":
            self.settings["engine"] = engine
        for key, value in settings.items():  # 1, 1.0 and numpy's 1 must make the same recipe
            plain = np.asarray(value).tolist()
            self.settings[key] = (
                float(plain) if (type(plain), type(self.settings[key])) == (int, float) else plain
            )
        self.available = True
        try:  # fail here, not later in a worker
            self.for_model(ErrorModel.from_dem(stim.DetectorErrorModel(_TRIAL)))
        except MissingPackageError:  # its stored counts can still be read
            self.available = False
        except TypeError:
            raise ValueError(f"decoder {self.name} cannot use the settings {settings}") from None

    def for_model(self, model: ErrorModel) -> MatrixDecoder:
        """The decoder of one error model, with `decode(syndrome)`."""
        kind = PRESETS[self.name][0]
        problem = (model,) if kind is WindowedDecoder else (model.checks, model.priors)
        return kind(*problem, **self.settings)

    def counter(self, circuit: stim.Circuit) -> ShotCounter:
        """The function from shots and a seed to the counts of a circuit."""
        model = ErrorModel.from_circuit(circuit)
        return ShotCounter(circuit, model, self.for_model(model))

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """The entry point of `sinter.collect`."""
        masks = task.postselection_mask, task.postselected_observables_mask
        model = ErrorModel.from_dem(task.detector_error_model)
        return _Sampling(ShotCounter(task.circuit, model, self.for_model(model), *masks))

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """The entry point for decoding given shots, as in `sinter.predict_observables`."""
        model = ErrorModel.from_dem(dem)
        return _Predicting(model, self.for_model(model))

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value!r}" for key, value in self.settings.items())
        return f"Decoder({self.name!r}{settings})"


def sinter_decoders() -> dict[str, Decoder]:
    """Every preset whose package is installed, for sinter's `custom_decoders`.

    Returns:
        The presets by name.

    >>> sinter_decoders()["bposd"].settings["order"]
    10
    """
    return {decoder.name: decoder for decoder in map(Decoder, PRESETS) if decoder.available}


class _Sampling(sinter.CompiledSampler):
    def __init__(self, counter: ShotCounter) -> None:
        self._counter = counter

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        began, counts = time.monotonic(), self._counter(suggested_shots, None)
        seconds = time.monotonic() - began
        return sinter.AnonTaskStats(
            counts.shots, counts.errors, counts.discards, seconds, counts.extra
        )


class _Predicting(sinter.CompiledDecoder):
    def __init__(self, model: ErrorModel, decoder: MatrixDecoder) -> None:
        self._model, self._decoder = model, decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        count = self._model.checks.shape[0]
        shots = np.unpackbits(bit_packed_detection_event_data, 1, count=count, bitorder="little")
        for syndrome in shots:
            self._decoder.checked(syndrome)
        flips = self._model.batch_flips(self._decoder.decode_batch(shots).faults)
        return np.packbits(flips, axis=1, bitorder="little")
