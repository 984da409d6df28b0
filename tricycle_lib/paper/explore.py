"""The notebooks' widgets. Where nobody can use the controls, each shows its first view."""

from tricycle_lib.paper.claims_filter import explore_claims as claims
from tricycle_lib.paper.figures.explorers import explore_aborts as aborts
from tricycle_lib.report.explorers import explore_code as code
from tricycle_lib.report.explorers import explore_misreading as misreading
from tricycle_lib.report.explorers import explore_moves as moves
from tricycle_lib.report.explorers import explore_preorientations as preorientations
from tricycle_lib.report.explorers import explore_schedule as schedule
from tricycle_lib.report.widgets import Explorer

__all__ = [
    "aborts",
    "claims",
    "code",
    "designs",
    "misreading",
    "moves",
    "preorientations",
    "schedule",
]


def designs() -> Explorer:
    """The designer. It is imported here, so that the other notebooks load no factory."""
    from tricycle_lib.report.designer import explore_designs

    return explore_designs()
