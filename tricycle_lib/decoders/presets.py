"""Decoders by name, for this package's own collection and for sinter.

A new decoder is a file with a subclass of `MatrixDecoder`, and a line in `PRESETS`. Its settings
are the keyword-only arguments of that class. They identify its stored counts, defaults included.
"""

import inspect
import time
from dataclasses import replace
from typing import Any

import numpy as np
import sinter
import stim

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.base import Complemented, MatrixDecoder
from tricycle_lib.decoders.belief import ENGINES, BpDecoder, BpLsdDecoder, BpOsdDecoder
from tricycle_lib.decoders.counting import ShotCounter
from tricycle_lib.decoders.external import RelayDecoder, TesseractDecoder
from tricycle_lib.decoders.mle import MleDecoder
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.stim_text import check_content
from tricycle_lib.decoders.windowed import WindowedDecoder
from tricycle_lib.runtime.checks import listing, one_of, switch, whole
from tricycle_lib.runtime.packages import MissingPackageError

PRESETS: dict[str, type[MatrixDecoder]] = {
    "mle": MleDecoder,
    "bp": BpDecoder,
    "bposd": BpOsdDecoder,
    "bplsd": BpLsdDecoder,
    "windowed": WindowedDecoder,
    "tesseract": TesseractDecoder,
    "relay": RelayDecoder,
}
IN_LANES = ("bp", "bposd", "windowed")
_ONLY_IF_CHANGED = ("effort", "engine", "time_axis")  # a recipe omits their defaults
_TRIAL = f"error(0.1) D0\ndetector({', '.join('0' * 16)}) D0"


class Decoder(sinter.Decoder, sinter.Sampler):
    """A preset, with any of its settings changed. It pickles, and sinter accepts it.

    In `sinter.collect` it undoes any decomposition of the error model, and reports flagged shots
    and cluster scores as custom counts, which only a sampler of sinter's can do.

    Args:
        name: "mle" (exact), "bp", "bposd", "bplsd", "windowed", "tesseract" or "relay".
        settings: Those to change, such as `iterations=100`; `.settings` lists them all. The presets
            "bp", "bposd" and "windowed" also take `engine="ldpc"`, and "windowed" takes
            `time_axis`, the coordinate of a detector that is its round.

    >>> import tricycle_lib as tl
    >>> tl.Decoder("bposd", iterations=100).settings["iterations"]
    100
    """

    def __init__(self, name: str, **settings: Any) -> None:
        self.name = one_of("decoder", name, PRESETS)
        self._kind = PRESETS[self.name]
        parameters = inspect.signature(self._kind).parameters.values()
        defaults = {
            each.name: each.default for each in parameters if each.kind == each.KEYWORD_ONLY
        }
        unknown = sorted(set(settings) - set(defaults))
        if unknown:
            raise ValueError(
                f"decoder {self.name} has no setting {listing(unknown, 'or')}; "
                f"it has {listing(defaults) if defaults else 'none'}"
            )
        if "engine" in settings:
            settings["engine"] = one_of("engine", settings["engine"], ENGINES)
        if settings.get("effort") is not None:
            settings["effort"] = whole("effort", settings["effort"], 1)
        if settings.get("time_axis") is not None:
            settings["time_axis"] = whole("time_axis", settings["time_axis"], -16, 15)
        self.settings: dict[str, Any] = {}
        for key, default in defaults.items():
            value = _plain(settings.get(key, default), default)
            if key not in _ONLY_IF_CHANGED or value != default:
                self.settings[key] = value
        self.available = True
        try:  # fail here, not later in a worker
            self.for_model(stim.DetectorErrorModel(_TRIAL))
        except MissingPackageError:  # its stored counts can still be read
            self.available = False
        except TypeError:
            raise ValueError(f"decoder {self.name} cannot use the settings {settings}") from None

    def for_model(self, model: ErrorModel | stim.DetectorErrorModel) -> MatrixDecoder:
        """The decoder of one error model, with `decode(syndrome)`."""
        if not isinstance(model, ErrorModel):
            model = ErrorModel.of(model)
        if not self._kind.takes_likely_faults and (model.priors > 0.5).any():
            unlikely = replace(model, priors=np.minimum(model.priors, 1 - model.priors))
            return Complemented(self.for_model(unlikely), model.priors)
        return self._kind.of_model(model, **self.settings)

    def counter(self, circuit: stim.Circuit) -> ShotCounter:
        """The function from shots and a seed to the counts of a circuit or an error model."""
        model = ErrorModel.of(circuit)
        return ShotCounter(circuit, model, self.for_model(model))

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        """The entry point of `sinter.collect`."""
        check_content(task.circuit)
        model = ErrorModel.of(task.detector_error_model)
        counter = ShotCounter(
            task.circuit,
            model,
            self.for_model(model),
            detector_mask=task.postselection_mask,
            observable_mask=task.postselected_observables_mask,
            foreign_model=True,
        )
        return _Sampling(counter)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """The entry point for decoding given shots, as in `sinter.predict_observables`."""
        model = ErrorModel.of(dem)
        return _Predicting(model, self.for_model(model))

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value!r}" for key, value in self.settings.items())
        return f"Decoder({self.name!r}{settings})"


def _plain(value: Any, default: Any) -> Any:
    """A setting as a recipe has it. 1, 1.0 and numpy's 1 must make the same one."""
    plain = np.asarray(value).tolist()
    if {type(plain), type(default)} == {int, float} and abs(plain) < 2**53 and plain == int(plain):
        return type(default)(plain)
    return plain


def sinter_decoders(*, plain: bool = False) -> dict[str, Any]:
    """Every preset whose package is installed, for sinter's `custom_decoders`.

    Args:
        plain: Let sinter do the sampling. Only then does it accept `count_detection_events` and
            `count_observable_error_combos`, but it cannot report flagged shots or cluster scores.

    Returns:
        The presets by name.

    >>> import tricycle_lib as tl
    >>> tl.sinter_decoders()["bposd"].settings["order"]
    10
    """
    plain = switch("plain", plain)
    usable = (decoder for decoder in map(Decoder, PRESETS) if decoder.available)
    return {decoder.name: _PlainDecoder(decoder) if plain else decoder for decoder in usable}


class _PlainDecoder(sinter.Decoder):
    """Only the decoder. sinter then samples, and so allows its own options for counting."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder = decoder

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """The entry point for decoding given shots."""
        return self.decoder.compile_decoder_for_dem(dem=dem)


class _Sampling(sinter.CompiledSampler):
    def __init__(self, counter: ShotCounter) -> None:
        self.counter = counter

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        began = time.monotonic()
        counts = self.counter(suggested_shots, None)
        seconds = time.monotonic() - began
        return sinter.AnonTaskStats(
            counts.shots, counts.errors, counts.discards, seconds, counts.extra
        )


class _Predicting(sinter.CompiledDecoder):
    def __init__(self, model: ErrorModel, decoder: MatrixDecoder) -> None:
        self._model = model
        self._decoder = decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        count = self._model.checks.shape[0]
        shots = np.unpackbits(bit_packed_detection_event_data, 1, count=count, bitorder="little")
        for syndrome in shots:
            self._decoder.checked(syndrome)
        flips = self._model.batch_flips(self._decoder.decode_batch(shots).faults)
        return np.packbits(flips, axis=1, bitorder="little")
