"""Belief propagation, alone or followed by OSD or LSD. All are heuristics.

BP and OSD run on our own kernels, or with `engine="ldpc"` on that package's. LSD is always ldpc's.
"""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.decoders.base import Decoding, Decodings, MatrixDecoder
from tricycle_lib.decoders.min_sum import propagate
from tricycle_lib.decoders.model import Sparse, from_entries
from tricycle_lib.decoders.osd import ordered_statistics
from tricycle_lib.decoders.tanner import Tanner
from tricycle_lib.runtime.checks import number, one_of, whole, within
from tricycle_lib.runtime.work import checkpoint

ENGINES = ("lanes", "ldpc")
_MAX_ORDER = {"e": 24, "cs": 1000}
_MAX_LDPC_BYTES = 2_000_000_000


class BpDecoder(MatrixDecoder):
    """Min-sum BP. A result that does not explain the syndrome is flagged.

    Args:
        check_matrix: One column per fault.
        priors: The probability of each fault.
        iterations: The most iterations; None is a fifth of the columns, as in the paper's windows.
        scaling: The min-sum scaling factor; 0 means 1 - 2^-iteration.
        engine: "lanes" for our vector kernels, or "ldpc".
    """

    def __init__(
        self,
        check_matrix: ArrayLike | Sparse,
        priors: ArrayLike,
        *,
        iterations: int | None = None,
        scaling: float = 0.9,
        engine: str = "lanes",
    ) -> None:
        super().__init__(check_matrix, priors)
        limit = max(1, len(self.priors) // 5) if iterations is None else iterations
        limit = whole("iterations", limit, 1, 10**9)
        scaling = number("scaling", scaling, 0, 1)
        self._graph = Tanner.of(self.checks, self.channel, limit, float(scaling))
        self._ldpc: Any = None
        if one_of("engine", engine, ENGINES) == "ldpc" and self.checks.nnz:
            import ldpc

            name, settings = self._ldpc_flavour()
            self._ldpc = getattr(ldpc, name)(
                scipy.sparse.csr_matrix(self.checks),
                max_iter=limit,
                ms_scaling_factor=scaling,
                error_channel=self.channel.tolist(),
                bp_method="minimum_sum",
                input_vector_type="syndrome",
                **settings,
            )

    def _ldpc_flavour(self) -> tuple[str, dict[str, Any]]:
        """The class in ldpc, and its own settings."""
        return "BpDecoder", {}

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome."""
        faults = np.zeros(len(self.priors), dtype=np.uint8)
        if syndrome.any() and self._ldpc is not None:
            faults[:] = self._ldpc.decode(syndrome)
        elif syndrome.any():
            faults[self._run(syndrome[None])[0][:, 1]] = 1
        return Decoding(faults, flagged=not self.explains(faults, syndrome))

    def decode_batch(self, syndromes: Bits) -> Decodings:
        """Decode many syndromes; each gets the answer that it would get alone."""
        if self._ldpc is not None:
            return super().decode_batch(syndromes)
        guesses, flagged = self._run(syndromes)
        faults = from_entries(guesses[:, 0], guesses[:, 1], len(syndromes), len(self.priors))
        return Decodings(faults, np.isin(np.arange(len(syndromes)), flagged))

    def _run(self, syndromes: Bits) -> tuple[Ints, list[int]]:
        """Rows of (shot, fault), and the shots that those leave unexplained."""
        guesses = [np.zeros((0, 2), dtype=np.int64)]
        stuck = []
        for stage in propagate(self._graph, syndromes, keep_beliefs=False):
            guesses.append(stage.guesses)
            stuck += stage.stuck.tolist()
        return np.vstack(guesses), stuck


class BpOsdDecoder(BpDecoder):
    """BP, then ordered statistics where it does not converge.

    `method` is "cs" (combination sweep) or "e" (exhaustive), of order `order`. As in ldpc, a fault
    costs ln(1 / p). The defaults are the paper's for X memories.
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
        engine: str = "lanes",
    ) -> None:
        self._method = one_of("method", method, ("cs", "e"))
        self._order = whole("order", order)
        super().__init__(
            check_matrix, priors, iterations=iterations, scaling=scaling, engine=engine
        )
        self._order = min(self._order, len(self.priors))
        self.check_elimination()
        limit = _MAX_ORDER[self._method]
        if self._order > limit and self._usable_order() > limit:
            raise ValueError(f'order = {order}: the limit of method "{self._method}" is {limit}')

    def _usable_order(self) -> int:
        """The order, or the number of faults outside a basis if that is less."""
        spare = self.checks.shape[1] - self.checks.shape[0]
        if spare < self._order:
            spare += self._obstacles[1]
        return int(min(self._order, spare))

    def _ldpc_flavour(self) -> tuple[str, dict[str, Any]]:
        # ldpc corrupts its heap when the order exceeds the number of non-pivot columns.
        order = self._usable_order()
        width = len(self.priors)
        # It also keeps every candidate, as a vector with a byte for each such column.
        candidates = 2 ** min(order, 64) if self._method == "e" else width + order**2 // 2
        size = candidates * (width + 64) if order else 0
        within(f"the memory in bytes of ldpc's OSD of order {order}", size, _MAX_LDPC_BYTES)
        return "BpOsdDecoder", {"osd_method": f"osd_{self._method}", "osd_order": order}

    def _run(self, syndromes: Bits) -> tuple[Ints, list[int]]:
        guesses = [np.zeros((0, 2), dtype=np.int64)]
        unexplained = []
        starts = self.checks.indptr.astype(np.uint32)
        checks = self.checks.indices.astype(np.uint32)
        costs = -np.log(self.channel)
        sweep = self._method == "cs"
        for stage in propagate(self._graph, syndromes, keep_beliefs=bool(self.checks.nnz)):
            guesses.append(stage.guesses)
            unexplained += stage.stuck[len(stage.beliefs) :].tolist()
            for shot, beliefs in zip(stage.stuck.tolist(), stage.beliefs, strict=False):
                checkpoint()
                ranking = np.argsort(beliefs, kind="stable")
                faults, solved = ordered_statistics(
                    starts, checks, costs, ranking, syndromes[shot], sweep, self._order
                )
                guesses.append(np.column_stack([np.full(len(faults), shot), faults]))
                if not solved:
                    unexplained.append(shot)
        return np.vstack(guesses), unexplained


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
        super().__init__(
            check_matrix, priors, iterations=iterations, scaling=scaling, engine="ldpc"
        )
        if self._ldpc is not None:
            self._ldpc.set_do_stats(True)

    def _ldpc_flavour(self) -> tuple[str, dict[str, Any]]:
        # Without `always_run_lsd` there are no clusters whenever BP converges.
        return "BpLsdDecoder", {"lsd_method": "lsd_0", "lsd_order": 0, "always_run_lsd": True}

    def decode_sampled(self, syndrome: Bits) -> Decoding:
        """Decode one syndrome."""
        result = super().decode_sampled(syndrome)
        if not syndrome.any() or self._ldpc is None:  # ldpc still holds the last shot's clusters
            return Decoding(result.faults, score=0.0)
        clusters = self._ldpc.statistics["individual_cluster_stats"].values()
        sizes = [self.weights[c["final_bits"]].sum() for c in clusters if c["active"]]
        score = float(np.linalg.norm(sizes, self._alpha) / (self.weights.sum() or 1))
        return Decoding(result.faults, flagged=result.flagged, score=score)
