"""The subrank search beside the paper's integer program, and the time to build a circuit."""

from collections.abc import Iterator

import tricycle_lib as tl
from benchmarks.measure import rounded, timed
from tricycle_lib.ccz.subrank import search_subrank
from tricycle_lib.runtime.work import Deadline

PEERS = ("highspy",)
PATIENCE = 30


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    tl.subrank(tl.ccz_circuit(tl.paper_codes["48-6"]).logical_tensor)  # compile first
    tensor = tl.ccz_circuit(tl.paper_codes["108-12"]).logical_tensor
    found, seconds = timed(search_subrank, tensor, 4, 0, Deadline(), prove=False)
    theirs, peer = timed(tl.subrank, tensor, method="highs", time_limit=PATIENCE)
    yield {
        "task": "bases for K_CCZ of 108-12",
        "ours": seconds,
        "result": found.lower,
        "HiGHS": peer,
        "its result": theirs.lower,
        "ratio": f"{'>' * (theirs.lower < found.lower)}{rounded(peer / seconds):.0f}",
    }
    found, seconds = timed(tl.subrank, tensor)
    yield {"task": "the same, proven optimal", "ours": seconds, "result": str(found)}
    for name in ("480-6", "480-15"):
        gate, seconds = timed(tl.ccz_circuit, tl.paper_codes[name])
        yield {"task": f"cup circuit of {name}", "ours": seconds, "result": f"depth {gate.depth}"}
