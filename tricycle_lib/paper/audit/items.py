"""The paper's figures and tables in its order, and the files and claims that belong to each."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase

from tricycle_lib.paper.audit.lookup import Entries, places, wholes

_SCHEMATIC = "It is a schematic, so the verdicts are on the statements that it illustrates."


@dataclass(frozen=True)
class Item:
    """One figure or table of the paper.

    Attributes:
        key: How the names of our files for it begin.
        name: What the paper calls it.
        subject: What it shows, in our words.
        related: Patterns for the ids of claims about it that the paper makes only in its text.
        remark: What a reader must know before comparing ours with it.
    """

    key: str
    name: str
    subject: str
    related: tuple[str, ...] = ()
    remark: str = ""

    def has(self, file: str) -> bool:
        """Whether a file in the folder of figures is ours for this item."""
        return bool(re.match(rf"{self.key}(?!\d)", file))

    def claims(self, entries: Entries) -> Entries:
        """The claims that stand in this item, and the related ones."""
        return [
            entry
            for entry in entries
            if places(self.name) & wholes(entry["place"])
            or any(fnmatchcase(entry["id"], pattern) for pattern in self.related)
        ]


ITEMS = (
    Item("table1", "Table 1", "The parameters of eleven codes", ("k_ccz.*",)),
    Item(
        "fig1",
        "Fig. 1",
        "The structure of the CCZ circuit",
        ("ccz.preserves", "ccz.degree.*"),
        _SCHEMATIC,
    ),
    Item(
        "fig2",
        "Fig. 2",
        "The protocol that makes a CCZ state",
        ("codes.metachecks", "distance.single_shot", "soundness.*", "factory.proxy"),
        _SCHEMATIC,
    ),
    Item("fig3", "Fig. 3", "Single-shot preparation"),
    Item(
        "fig4",
        "Fig. 4",
        "Post-selection, and the 4-2-2 threshold",
        ("noise.*.48-6", "noise.mle.*", "noise.threshold.422.*"),
    ),
    Item(
        "fig5",
        "Fig. 5",
        "Syndrome extraction on neutral atoms",
        ("schedule.depth", "atoms.two_moves", "atoms.layer_bound"),
        _SCHEMATIC,
    ),
    Item("table2", "Table 2", "The polynomials of the eleven codes"),
    Item(
        "fig6",
        "Fig. 6",
        "Circuit noise on 4-4-4 codes",
        remark="The paper gives neither these codes nor their order of gates. So our curves are "
        "for stand-ins of the same size, and the verdicts are on two codes that it does print.",
    ),
    Item(
        "table3",
        "Table 3",
        "Extrapolated rates of 4-4-4 codes",
        remark="The paper gives neither these codes nor their order of gates. So our rates are "
        "for stand-ins of the same size, and can neither confirm nor contradict its own.",
    ),
    Item("fig7", "Fig. 7", "The 4-2-2 codes, decoded in windows"),
    Item(
        "fig8",
        "Fig. 8",
        "Several cycles of syndrome extraction",
        ("schedule.full_depths", "schedule.staggered"),
        _SCHEMATIC,
    ),
    Item("fig9", "Fig. 9", "The layout of the atom array", ("atoms.width",), _SCHEMATIC),
    Item(
        "atom_moves",
        "The video",
        "The moves of the atoms in one cycle",
        ("atoms.permutations", "atoms.fetches", "atoms.procedure"),
        _SCHEMATIC,
    ),
)
