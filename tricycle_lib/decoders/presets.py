"""Named decoder settings, usable in `sinter.collect` and in this package's own collection."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sinter
import stim

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.base import MatrixDecoder
from tricycle_lib.decoders.belief import BpOsdDecoder
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.runtime.checks import listing, one_of

# Every setting is spelt out, since together they identify stored counts.
PRESETS: dict[str, tuple[Callable[..., MatrixDecoder], dict[str, Any]]] = {
    "bposd": (BpOsdDecoder, {"iterations": 10_000, "scaling": 0.0, "method": "cs", "order": 10}),
}


class Decoder(sinter.Decoder):
    """A preset, with any of its settings changed. It pickles, and sinter accepts it.

    >>> Decoder("bposd", iterations=100).settings["iterations"]
    100
    """

    def __init__(self, name: str, **settings: Any) -> None:
        self.name = one_of("decoder", name, PRESETS)
        defaults = PRESETS[self.name][1]
        if unknown := sorted(set(settings) - set(defaults)):
            raise ValueError(
                f"decoder {self.name} has no setting {listing(unknown, 'or')}; "
                f"it has {listing(defaults) or 'none'}"
            )
        self.settings = defaults | settings

    def for_model(self, model: ErrorModel) -> MatrixDecoder:
        """The decoder of one error model."""
        return PRESETS[self.name][0](model.checks, model.priors, **self.settings)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """The entry point for sinter."""
        model = ErrorModel.from_dem(dem)
        return _Compiled(model, self.for_model(model))

    def __repr__(self) -> str:
        settings = "".join(f", {key}={value!r}" for key, value in self.settings.items())
        return f"Decoder({self.name!r}{settings})"


class _Compiled(sinter.CompiledDecoder):
    def __init__(self, model: ErrorModel, decoder: MatrixDecoder) -> None:
        self._model, self._decoder = model, decoder

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        count = self._model.checks.shape[0]
        shots = np.unpackbits(bit_packed_detection_event_data, 1, count=count, bitorder="little")
        flips = np.zeros((len(shots), len(self._model.observables)), dtype=np.uint8)
        for row, syndrome in enumerate(shots):
            flips[row] = self._model.flips(self._decoder.decode_sampled(syndrome).faults)
        return np.packbits(flips, axis=1, bitorder="little")
