"""Single-shot preparation under phenomenological noise, as in the paper's Fig. 3."""

from collections import Counter
from typing import Any

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.codes.css import completed
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.decoders.base import Decoding, MatrixDecoder
from tricycle_lib.decoders.counting import Counts, outcome_labels
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.runtime.checks import number, one_of
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.sampling.experiment import Batching, Experiment, Sampler, code_labels

# All faults cost the same, so ties abound, and how the exact decoder's search breaks them moves the
# rate by several percent. Raise this number when that search changes.
_TIE_RULE = 2


class SingleShotExperiment(Experiment):
    """Measure the Z checks once, correct, then read the data out; each result flips with rate p.

    Every step is decoded, and a shot fails if a logical X is left, or any violated check.

    With `start="trivial"`, as in the paper, the data is known to begin in the code space, and [H_Z
    | I] is decoded with equal costs for data and measurement errors. Where the two tie, exact MLE
    mostly blames the measurements. With `start="random"` the true syndrome is uniformly random, as
    it is after preparing |+> on every qubit. Then only the metachecks can find measurement errors.
    What they get wrong remains as an error on the data, taken at its least weight since logical X
    operators do nothing to that state.

    Args:
        code: A tricycle code with at least one logical qubit.
        p: The chance that a check is misread, and that a qubit is.
        start: "trivial" or "random".
        decoder: A `Decoder` or the name of a preset. The paper's is exact MLE.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> tl.SingleShotExperiment(code, p=0.05)
    [[27,3]] from a trivial syndrome, p = 0.05
    """

    batching = Batching(piece=None)

    def __init__(
        self,
        code: TricycleCode,
        *,
        p: float,
        start: str = "trivial",
        decoder: Decoder | str = "mle",
    ) -> None:
        require_tricycle(code, "single-shot preparation").require_logicals("logical error rate")
        self.code = code
        self.p = number("p", p, 0, 0.5)
        self.start = one_of("start", start, ("trivial", "random"))
        self.decoder = decoder if isinstance(decoder, Decoder) else Decoder(decoder)
        if self.decoder.name == "windowed":
            raise ValueError('decoder = "windowed": a single round has no windows; take "bposd"')

    @property
    def available(self) -> bool:
        """Whether the decoder's package is installed."""
        return self.decoder.available

    def labels(self) -> dict[str, Any]:
        """The code's name, N and K."""
        return code_labels(self.code)

    def recipe(self) -> dict[str, Any]:
        """The code, the noise, the start and the decoder."""
        settings = dict(self.decoder.settings)
        if self.decoder.name == "mle" and settings["method"] == "branch":
            del settings["method"]  # ids rest on its absence
            settings["tie_rule"] = _TIE_RULE
        return {
            "experiment": "single-shot",
            "code": self.code.to_dict(),
            "p": self.p,
            "start": self.start,
            "decoder": self.decoder.name,
            "settings": settings,
        }

    def _decoder_of(self, checks: Bits) -> MatrixDecoder:
        """All faults cost the same, so the prior's value matters only to a heuristic."""
        prior = self.p if self.decoder.name != "mle" and 0 < self.p < 0.5 else 0.1
        faults = checks.shape[1]
        unwatched = np.zeros((0, faults), np.uint8)
        model = ErrorModel(scipy.sparse.csc_matrix(checks), unwatched, np.full(faults, prior), {})
        return self.decoder.for_model(model)

    def sampler(self) -> Sampler:
        """Build the decoders."""
        code = self.code
        if self.start == "trivial":
            checks = np.hstack([code.hz, np.eye(code.n, dtype=np.uint8)])
        else:
            checks = completed(code.h_meta, code.hz)
        repair = self._decoder_of(checks)
        data = self._decoder_of(code.hz)

        def shot(misread: Bits, flipped: Bits) -> list[str]:
            if self.start == "trivial":
                steps = [repair.decode_sampled(misread)]
            else:
                repaired = repair.decode_sampled(checks @ misread % 2)
                steps = [repaired, data.decode_sampled(misread ^ repaired.faults)]
            error = steps[-1].faults[: code.n] ^ flipped
            readout = data.decode_sampled(code.hz @ error % 2)
            left = error ^ readout.faults
            failed = bool((code.logical_z @ left % 2).any() or (code.hz @ left % 2).any())
            flagged = any(step.flagged for step in [*steps, readout])
            return outcome_labels(Decoding(error, flagged=flagged), failed)

        def sample(shots: int, seed: int, part: range | None = None) -> Counts:
            part = part or range(shots)
            rng = np.random.default_rng(seed)
            labels = Counter[str]()
            for index in range(part.stop):
                checkpoint()
                misread, flipped = (rng.random((2, code.n)) < self.p).astype(np.uint8)
                if index in part:
                    labels.update(shot(misread, flipped))
            return Counts(len(part), labels.pop("errors", 0), extra=labels)

        return sample

    def __repr__(self) -> str:
        return f"[[{self.code.n},{self.code.k}]] from a {self.start} syndrome, p = {self.p:g}"
