"""The claims of notebook 07: the paper's procedure for moving atoms."""

from collections.abc import Iterable

from tricycle_lib.atoms.program import AtomProgram
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.statements import atoms as statements
from tricycle_lib.paper.statements.atoms import VIDEO_CODE as VIDEO_CODE


def procedure(run: Run, example: AtomProgram) -> None:
    """The architecture, the cyclings and the procedure as printed, on the paper's example."""
    architecture = example.regions
    ratio = architecture.width("E") / architecture.width("S")
    run.record("atoms.width", ratio, "from the trap coordinates")
    moves = statements.moves_per_cycling(architecture)
    run.record("atoms.two_moves", moves, "every cycling, replayed")
    printed = statements.program_problem(statements.printed_procedure(example))
    mended = statements.program_problem(example) is None
    method = "stage 2 as printed, through the checker"
    run.record("atoms.procedure", printed is None, method, printed, mended=mended)


def share_of_bound(program: AtomProgram) -> float:
    """The time of the longest layer, over the paper's bound on it."""
    return max(statements.layer_times(program)) / statements.layer_bound(program.regions)


def operations(run: Run, heavy: AtomProgram, plain: Iterable[AtomProgram]) -> None:
    """The operations in the plain program of a 4-4-4 code, and the time of a layer in any."""
    counts = heavy.operations
    method = "the compiled program of 108-15"
    run.record("atoms.permutations", counts["permute"], method)
    run.record("atoms.fetches", counts["fetch"] + counts["put back"], method)
    shares = [share_of_bound(program) for program in plain]
    text = f"the longest layer takes {max(shares):.0%} of the bound"
    run.record("atoms.layer_bound", max(shares) <= 1, f"{len(shares)} codes", text)
