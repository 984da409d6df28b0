"""Belief propagation with ordered statistics, from the ldpc package. It is a heuristic."""

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.base import Decoding, MatrixDecoder
from tricycle_lib.decoders.model import Sparse
from tricycle_lib.runtime.checks import number, one_of, whole


class BpOsdDecoder(MatrixDecoder):
    """Min-sum BP, then OSD where it does not converge. Defaults are the paper's, for X memories.

    Args:
        check_matrix: One column per fault.
        priors: The probability of each fault.
        iterations: The most iterations of BP.
        scaling: The min-sum scaling factor; 0 means 1 - 2^-iteration.
        method: "cs" (combination sweep) or "e" (exhaustive).
        order: The order of OSD.
    """

    def __init__(
        self,
        check_matrix: ArrayLike | Sparse,
        priors: ArrayLike,
        *,
        iterations: int = 10_000,
        scaling: float = 0.0,
        method: str = "cs",
        order: int = 10,
    ) -> None:
        import ldpc

        super().__init__(check_matrix, priors)
        # ldpc corrupts its heap when the order exceeds the number of non-pivot columns.
        spare = self.checks.shape[1] - self.checks.shape[0] + len(self._relations)
        settings = {
            "max_iter": whole("iterations", iterations, 1, 10**9),
            "ms_scaling_factor": number("scaling", scaling, 0, 1),
            "osd_method": "osd_" + one_of("method", method, ("cs", "e")),
            "osd_order": min(whole("order", order), spare),
        }
        if self.checks.nnz:
            self._inner = ldpc.BpOsdDecoder(
                scipy.sparse.csr_matrix(self.checks),
                error_channel=self.priors.tolist(),
                bp_method="minimum_sum",
                **settings,
            )

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome."""
        if not syndrome.any():
            return Decoding(np.zeros(len(self.priors), dtype=np.uint8))
        return Decoding(np.array(self._inner.decode(syndrome), dtype=np.uint8))
