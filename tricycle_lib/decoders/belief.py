"""Belief propagation, alone or followed by OSD or LSD, from ldpc. All are heuristics."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.base import Decoding, MatrixDecoder
from tricycle_lib.decoders.model import Sparse
from tricycle_lib.runtime.checks import number, one_of, whole


class BpDecoder(MatrixDecoder):
    """Min-sum BP. A result that does not explain the syndrome is flagged.

    Args:
        check_matrix: One column per fault.
        priors: The probability of each fault.
        iterations: The most iterations; None is a fifth of the columns, as in the paper's windows.
        scaling: The min-sum scaling factor; 0 means 1 - 2^-iteration.
    """

    def __init__(
        self,
        check_matrix: ArrayLike | Sparse,
        priors: ArrayLike,
        *,
        iterations: int | None = None,
        scaling: float = 0.9,
    ) -> None:
        import ldpc

        super().__init__(check_matrix, priors)
        limit = max(1, len(self.priors) // 5) if iterations is None else iterations
        name, settings = self._flavour()
        settings |= {
            "max_iter": whole("iterations", limit, 1, 10**9),
            "ms_scaling_factor": number("scaling", scaling, 0, 1),
            "error_channel": np.clip(self.priors, 1e-30, 1 - 1e-15).tolist(),
            "bp_method": "minimum_sum",
            "input_vector_type": "syndrome",
        }
        self._inner: Any = None
        if self.checks.nnz:
            self._inner = getattr(ldpc, name)(scipy.sparse.csr_matrix(self.checks), **settings)

    def _flavour(self) -> tuple[str, dict[str, Any]]:
        """The class in ldpc, and its own settings."""
        return "BpDecoder", {}

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome."""
        faults = np.zeros(len(self.priors), dtype=np.uint8)
        if syndrome.any() and self._inner is not None:
            faults[:] = self._inner.decode(syndrome)
        return Decoding(faults, flagged=not self.explains(faults, syndrome))


class BpOsdDecoder(BpDecoder):
    """BP, then ordered statistics where it does not converge.

    `method` is "cs" (combination sweep) or "e" (exhaustive), of order `order`. The defaults are
    the paper's for X memories.
    """

    def __init__(
        self,
        check_matrix: ArrayLike | Sparse,
        priors: ArrayLike,
        *,
        iterations: int | None = 10_000,
        scaling: float = 0.0,
        method: str = "cs",
        order: int = 10,
    ) -> None:
        self._method, self._order = one_of("method", method, ("cs", "e")), whole("order", order)
        super().__init__(check_matrix, priors, iterations=iterations, scaling=scaling)

    def _flavour(self) -> tuple[str, dict[str, Any]]:
        # ldpc corrupts its heap when the order exceeds the number of non-pivot columns.
        spare = self.checks.shape[1] - self.checks.shape[0]
        if spare < self._order:
            spare += len(self._relations)
        return "BpOsdDecoder", {
            "osd_method": f"osd_{self._method}",
            "osd_order": min(self._order, spare),
        }


class BpLsdDecoder(BpDecoder):
    """BP, then LSD of order 0, with the cluster score of Lee, English and Bartlett.

    Each cluster weighs the sum L of ln((1 - p) / p) over all its faults, whether corrected or not.
    The score is (sum of L^alpha)^(1 / alpha), divided by the weight of all faults of the model.
    """

    def __init__(
        self,
        check_matrix: ArrayLike | Sparse,
        priors: ArrayLike,
        *,
        iterations: int | None = 30,
        scaling: float = 1.0,
        alpha: float = 2.0,
    ) -> None:
        self._alpha = number("alpha", alpha, 0.1)
        super().__init__(check_matrix, priors, iterations=iterations, scaling=scaling)
        if self._inner is not None:
            self._inner.set_do_stats(True)

    def _flavour(self) -> tuple[str, dict[str, Any]]:
        # Without `always_run_lsd` there are no clusters whenever BP converges.
        return "BpLsdDecoder", {"lsd_method": "lsd_0", "lsd_order": 0, "always_run_lsd": True}

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome."""
        result = super().decode_sampled(syndrome)
        if not syndrome.any():  # ldpc still holds the clusters of the shot before
            return Decoding(result.faults, score=0.0)
        clusters = self._inner.statistics["individual_cluster_stats"].values()
        sizes = [self.weights[c["final_bits"]].sum() for c in clusters if c["active"]]
        score = float(np.linalg.norm(sizes, self._alpha) / self.weights.sum())
        return Decoding(result.faults, flagged=result.flagged, score=score)
