"""The base of every family of codes that polynomials over an Abelian group define."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from string import ascii_lowercase
from typing import ClassVar, NoReturn

import numpy as np

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.orders import Orders
from tricycle_lib.algebra.parsing import as_polynomial
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.css import CssCode, read_only

Blocks = Sequence[Sequence[Polynomial]]  # a matrix over the group algebra


def binary(blocks: Blocks) -> Bits:
    """The read-only matrix in which each polynomial is its regular representation."""
    return read_only(np.block([[entry.matrix() for entry in row] for row in blocks]))


def transposed(blocks: Blocks) -> Blocks:
    """The blocks of the transposed binary matrix."""
    return [[entry.conjugate() for entry in column] for column in zip(*blocks, strict=True)]


class GroupCode(CssCode):
    """A CSS code whose qubits and checks come in sectors, each with one for every group element.

    A family is a subclass that defines `blocks`. Translations are then symmetries of the code,
    which distances, schedules and CCZ circuits use. Qubit `s * |G| + g` is element `g` of sector
    `s`. A code cannot be changed, and its matrices are built on first use.

    Args:
        orders: Those of the cyclic factors of the group G.
        polynomials: They become the attributes `a`, `b` and so on.
    """

    # Only one family with each number of polynomials can have this, or their ids would clash.
    is_named_by_polynomials: ClassVar[bool] = False

    group: AbelianGroup
    polynomials: tuple[Polynomial, ...]
    a: Polynomial
    b: Polynomial

    def __init__(self, orders: Orders | AbelianGroup, *polynomials: object) -> None:
        group = AbelianGroup.of(orders)
        named = {}
        for place, given in enumerate(polynomials):
            letter = ascii_lowercase[place]
            named[letter] = as_polynomial(group, given, letter)
        vars(self).update(named, group=group, polynomials=tuple(named.values()))

    def blocks(self) -> tuple[Blocks, Blocks]:
        """H_X and H_Z, with a row for each sector of checks and a column for each of qubits."""
        raise NotImplementedError

    @cached_property
    def _commuting_blocks(self) -> tuple[Blocks, Blocks]:
        x_blocks, z_blocks = self.blocks()
        if self.is_named_by_polynomials:  # ours always commute, and searches build very many
            return x_blocks, z_blocks
        for x_row, z_row in product(x_blocks, z_blocks):
            overlaps = [x * z.conjugate() for x, z in zip(x_row, z_row, strict=True) if z.weight]
            if sum(overlaps, self.zero).weight:
                raise ValueError(f"the X checks and the Z checks of {self!r} do not commute")
        return x_blocks, z_blocks

    @cached_property
    def hx(self) -> Bits:
        """The X checks, one per row."""
        return binary(self._commuting_blocks[0])

    @cached_property
    def hz(self) -> Bits:
        """The Z checks, one per row."""
        return binary(self._commuting_blocks[1])

    @property
    def orders(self) -> tuple[int, ...]:
        """The orders of the group's cyclic factors."""
        return self.group.orders

    @property
    def zero(self) -> Polynomial:
        """The polynomial of an empty block."""
        return Polynomial(self.group, ())

    @property
    def by_letter(self) -> dict[str, Polynomial]:
        """The polynomials under the names a, b and so on."""
        return dict(zip(ascii_lowercase, self.polynomials, strict=False))

    def translation(self, element: int) -> Ints:
        """The qubit permutation that multiplies every sector by a group element."""
        shift = self.group.translation(element)
        return np.concatenate([first + shift for first in range(0, self.n, self.group.size)])

    def to_dict(self) -> dict[str, object]:
        """What identifies the code in a store: its orders and polynomials, as plain data.

        For a bicycle, tricycle or quadcycle code, these are the arguments that build it again.
        Any other family adds the hash of its matrices.
        """
        fields: dict[str, object] = {"orders": list(self.orders)}
        fields |= {letter: str(polynomial) for letter, polynomial in self.by_letter.items()}
        return fields if self.is_named_by_polynomials else fields | super().to_dict()

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot set {name}, since a code never changes; build another")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self.polynomials == other.polynomials

    def __hash__(self) -> int:
        return hash(self.polynomials)

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.orders, *self.polynomials)

    def __repr__(self) -> str:
        texts = ", ".join(f'"{polynomial}"' for polynomial in self.polynomials)
        return f"{type(self).__name__}({self.orders}, {texts})"
