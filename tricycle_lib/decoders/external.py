"""Two newer heuristic decoders from optional packages, given our own undecomposed matrices."""

from typing import Any

import numpy as np
import scipy.sparse
import stim
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.base import Decoding, MatrixDecoder
from tricycle_lib.decoders.model import Sparse
from tricycle_lib.runtime.optional import optional_module


class TesseractDecoder(MatrixDecoder):
    """Tesseract's A* search. Its beam and queue limit prune, so it is not exact."""

    def __init__(
        self, check_matrix: ArrayLike | Sparse, priors: ArrayLike, **settings: Any
    ) -> None:
        super().__init__(check_matrix, priors)
        package = optional_module("tesseract_decoder", "'tesseract-decoder>=0.1.1.dev0'").tesseract
        self._seen = np.flatnonzero(np.diff(self.checks.indptr))
        supports = np.split(self.checks.indices, self.checks.indptr[1:-1])
        lines = [
            f"error({self.priors[c]}) " + " ".join(f"D{d}" for d in supports[c]) for c in self._seen
        ]
        lines += [f"detector D{detector}" for detector in range(self.checks.shape[0])]
        dem = stim.DetectorErrorModel("\n".join(lines))
        self._inner = package.TesseractConfig(
            dem=dem, merge_errors=False, **settings
        ).compile_decoder()

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome; it is flagged if the search gave up."""
        faults = np.zeros(len(self.priors), dtype=np.uint8)
        if not syndrome.any():
            return Decoding(faults)
        faults[self._seen[self._inner.decode_to_errors(syndrome.astype(bool))]] = 1
        return Decoding(faults, flagged=bool(self._inner.low_confidence_flag))


class RelayDecoder(MatrixDecoder):
    """Relay-BP: a chain of BP runs with disordered memory."""

    def __init__(
        self, check_matrix: ArrayLike | Sparse, priors: ArrayLike, **settings: Any
    ) -> None:
        super().__init__(check_matrix, priors)
        package = optional_module("relay_bp", "relay-bp==0.2.1")
        settings["gamma_dist_interval"] = tuple(settings["gamma_dist_interval"])
        matrix = scipy.sparse.csr_matrix(self.checks)
        self._inner = package.RelayDecoderF32(matrix, error_priors=self.priors, **settings)

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome; it is flagged if no run converged."""
        faults = np.zeros(len(self.priors), dtype=np.uint8)
        if syndrome.any():
            faults[:] = self._inner.decode(syndrome)
        return Decoding(faults, flagged=not self.explains(faults, syndrome))
