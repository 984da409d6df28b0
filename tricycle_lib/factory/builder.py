"""The steps of which a factory's protocol is made. Each writes its gates, noise and detectors."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.atoms.architecture import Hardware
from tricycle_lib.atoms.layered import attempt_program
from tricycle_lib.atoms.program import FactoryProgram
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.css import CssCode, completed
from tricycle_lib.factory.block import Block, cnot_layers, packed, prepared
from tricycle_lib.factory.delivery import round_checks
from tricycle_lib.factory.gauge import Logicals, gauge_gates
from tricycle_lib.factory.readout import fix_of, read_out
from tricycle_lib.runtime.checks import instance, one_of, switch, whole
from tricycle_lib.simulator.circuit import DECODED, ONCE, REPAIRED, Circuit


class FactoryBuilder:
    """Writes a protocol's steps into one circuit. `Factory` makes it, and hands it to the protocol.

    Args:
        noise: That of the blocks which are prepared from now on.
        p_ccz: The strength of depolarizing after each CCZ.
        logicals: Those of the three blocks that the CCZ circuit acts on.
        schedule: Gives the schedule of a code for rounds of "X", "Z" or "XZ" checks.
        aborts: Whether a noisy detector aborts. If not, the decoder gets them all.
        ending: Whether the ideal round at the end must "decode", or may "detect" and abort.
        decays: For each layer that takes time on atoms, the chance of an error on every live qubit.

    Attributes:
        circuit: What has been written.
        blocks: All blocks, in the order of their preparation.
    """

    def __init__(
        self,
        noise: NoiseModel,
        p_ccz: float,
        logicals: Sequence[Logicals],
        schedule: Callable[[CssCode, str], Schedule],
        aborts: bool,
        ending: str,
        decays: Mapping[int, float],
    ) -> None:
        self.noise = noise
        self.p_ccz = p_ccz
        self.circuit = Circuit()
        self.circuit.is_deterministic = True
        self.blocks: list[Block] = []
        self._spent: list[Block] = []
        self._logicals = logicals
        self._schedule = schedule
        self._aborts = aborts
        self._ending = ending
        self._decays = decays
        self._tensor = np.zeros([own.tested for own in logicals], np.uint8)

    def prepare(
        self,
        code: CssCode,
        basis: str,
        rounds: Sequence[str],
        *,
        repair: bool | str = False,
        wait: int = 0,
    ) -> Block:
        """A new block, which is ready just in time for the next step.

        It starts in |+> for the basis "X", or in |0> for "Z", and has the checks of each of the
        `rounds` measured. The other basis gives random results, which must satisfy the metachecks
        and then repeat. If they do not, the block aborts. With `repair="once"` it does so only if
        no single error explains them, and with True they are always repaired. It then idles for
        `wait` layers. A block in |+> also has its gauge qubits measured, and ends with a layer of X
        gates that fixes those and its Z checks to +1.
        """
        basis = one_of("basis", basis, ("X", "Z"))
        instance("code", code, CssCode)
        rounds = round_checks("rounds", rounds, 1)
        is_once = isinstance(repair, str) and bool(one_of("repair", repair, ("once",)))
        repair = is_once or switch("repair", repair)
        wait = whole("wait", wait, 0, 1000)
        other = "Z" if basis == "X" else "X"
        if other not in "".join(rounds):
            raise ValueError(
                f"some round of a block that starts in {basis} must measure {other} checks"
            )
        leg = None
        logicals = Logicals.none(code)
        if basis == "X":
            if code.n != self._logicals[0].x.shape[1]:
                raise ValueError("only a block of the CCZ circuit's code can start in X")
            leg = sum(len(each.logicals.x) > 0 for each in self.blocks) % 3
            logicals = self._logicals[leg]
        block = Block(self.circuit, code, logicals, self.noise)
        block.leg = leg
        block.decays = self._decays
        every_round = [self._layers(block, checks, basis == "X") for checks in rounds]
        ready = max((each.layer for each in self.blocks), default=0) - wait
        if basis == "X":
            ready -= 1  # for the fix
        block.layer = ready - sum(len(layers) + 2 for layers in every_round)
        block.point = prepared(len(self.blocks))
        self.blocks.append(block)

        random = np.append(block.checks[other], block.checks["gauge"])
        tag = REPAIRED if repair or not self._aborts else block.point
        if is_once and self._aborts:
            tag = f"{ONCE};{block.point}"
        for number, (checks, layers) in enumerate(zip(rounds, every_round, strict=True)):
            earlier = block.results.copy()
            block.round(layers, "" if number else basis)
            changes = np.column_stack([earlier, block.results])
            if basis in checks:
                block.declare(changes[block.checks[basis]], self._tag(block))
            if other in checks and earlier[random].max() >= 0:
                block.declare(changes[random], tag)
            elif other in checks:
                sums = _metachecks(code, other, logicals)
                block.declare((block.results[random[row == 1]] for row in sums), tag)
        block.ready = ready
        block.idle_until(ready + wait)
        if basis == "X":
            block.feed_back("X", block.results[random], fix_of(code, logicals))
            block.results[random] = -1  # they are now known
            block.fix_layer()
        return block

    def round(self, block: Block, checks: str, *, abort: bool = True) -> None:
        """Measure "X", "Z" or "XZ" checks again. A change aborts, or else goes to the decoder."""
        checks = one_of("checks", checks, ("XZ", "X", "Z"))
        abort = switch("abort", abort)
        self._require("round", [block], 1)
        earlier = block.results.copy()
        block.round(self._layers(block, checks, False))
        changes = np.column_stack([earlier, block.results])
        for kind in checks:
            block.declare(changes[block.checks[kind]], self._tag(block) if abort else DECODED)
        if block.point:
            block.ready = block.layer

    def ccz(self, ccz: CczCircuit, blocks: Sequence[Block], *, copies: bool = False) -> None:
        """The layers of a CCZ circuit on three blocks.

        With `copies`, each data qubit is first copied to a Z check qubit, so that two layers run as
        one.
        """
        instance("ccz", ccz, CczCircuit)
        self._require("ccz", blocks, 3)
        if any(block.code != ccz.code or not block.logicals.tested for block in blocks):
            raise ValueError("ccz takes blocks of its own code that started in X")
        self._require_order("ccz", blocks)
        self._join(blocks)
        layers = ccz.layers
        if switch("copies", copies):
            if ccz.depth != 2:
                raise ValueError("copies need a CCZ circuit of two layers")
            layers = (np.vstack([layers[0], blocks[0].checks["Z"][layers[1]]]),)
            for block in blocks:
                _copy(block)
        for layer in layers:
            gates = layer + np.array([block.first for block in blocks], np.int64)
            self.circuit.add("CCZ", gates)
            self.circuit.add("DEPOLARIZE3", gates if self.p_ccz else [], self.p_ccz)
            for block, qubits in zip(blocks, layer.T, strict=True):
                block.use("CCZ", gates, qubits)
                block.lose(qubits)
                block.tick()
        first, second, third = (
            block.logicals.x[: block.logicals.tested, qubits]
            for block, qubits in zip(blocks, ccz.gates.T, strict=True)
        )
        self._tensor ^= np.array([gf2.matmul(second * row, third.T.copy()) for row in first])

    def teleport(self, block: Block, target: Block) -> None:
        """Move a tricycle block's state into a quadcycle block in |0>, by CNOTs and a readout in X.

        The readout must agree with the X checks that the target has measured.
        """
        self._require("teleport", [block, target], 2)
        code = block.code
        if getattr(target.code, "tricycle", None) != code:
            raise ValueError(f"{target.code!r} cannot take the state of {code!r}")
        if target.logicals.tested:
            raise ValueError("teleport needs a target that holds no state yet")
        self._spent.append(block)
        self._join([block, target])
        pairs = np.column_stack([block.first + block.data, target.first + block.data])
        self.circuit.add("CX", pairs)
        block.disturb(pairs - block.first, block.noise.gate)
        read = [block.data] if block.copies is None else [block.copies, block.data]
        for each in (block, target):
            each.use("CX", pairs, block.data)
            each.lose(block.data)
        if block.copies is not None:
            block.measure("X", block.copies)
        block.tick()
        target.tick()
        block.measure("X", block.data)
        block.tick()
        target.tick()
        results = np.column_stack([block.results[qubits] for qubits in read])
        # The tricycle code's X checks are the last |G| of the target's, which are those of d.
        own = block.results[block.checks["X"]]
        theirs = target.results[target.checks["X"][-len(code.hx) :]]
        checks = zip(code.hx, own, theirs, strict=True)
        block.declare(
            (np.append(results[row == 1], last) for row, *last in checks), self._tag(block)
        )
        target.leg = block.leg
        target.logicals = block.logicals.carried_into(target.code)
        frame = gf2.matmul(block.logicals.x.T.copy(), target.logicals.z)
        for column in results.T:
            target.feed_back("Z", column, frame)

    def read_out(self, blocks: Sequence[Block]) -> None:
        """End with an ideal round on the three blocks that hold the state, and an ideal test."""
        self._require("read_out", blocks, 3)
        if not all(block.logicals.tested for block in blocks) or not self._tensor.any():
            raise ValueError("read_out takes the three blocks that hold the state of a CCZ circuit")
        self._require_order("read_out", blocks)
        self._spent += blocks
        self._join(blocks)
        is_decoded = self._ending == "decode" or not self._aborts
        read_out(self.circuit, blocks, self._tensor, is_decoded)

    def _require(self, step: str, blocks: Sequence[Block], count: int) -> None:
        """Refuse anything but so many different blocks that are still in use."""
        alive = [block for block in self.blocks if block not in self._spent]
        own = [block for block in alive if isinstance(blocks, Sequence) and block in blocks]
        if len(own) != count or len(blocks) != count:
            raise ValueError(
                f"{step} takes {count} different block(s) from prepare, which are not yet "
                "teleported or read out"
            )

    def on_atoms(self, group: AbelianGroup, hardware: Hardware) -> FactoryProgram:
        """The moves and pulses that carry out what has been written."""
        operations = [each for block in self.blocks for each in block.operations]
        data = [range(block.first, block.first + block.code.n) for block in self.blocks]
        return attempt_program(operations, data, group, hardware)

    def _require_order(self, step: str, blocks: Sequence[Block]) -> None:
        """Each leg of a CCZ gate has logical operators of its own."""
        if [block.leg for block in blocks] != [0, 1, 2]:
            raise ValueError(f"{step} takes its blocks in the order in which they started in X")

    def _tag(self, block: Block) -> str:
        return block.point if self._aborts else DECODED

    def _join(self, blocks: Sequence[Block]) -> None:
        """Let blocks wait for each other. From then on they abort together."""
        layer = max(block.layer for block in blocks)
        for block in blocks:
            block.idle_until(layer)
            block.point = ""

    def _layers(self, block: Block, checks: str, with_gauge: bool) -> list[Ints]:
        """Gauge CNOTs commute with those of Z checks, so a round of those has them mixed in."""
        tight = not block.noise.waits
        layers = cnot_layers(self._schedule(block.code, checks), checks, tight=tight)
        if not (with_gauge and "Z" in checks and block.logicals.supports):
            return layers
        gates = gauge_gates(block.logicals, block.checks["gauge"])
        if checks == "XZ" or not tight:
            return layers + packed([pairs for _, pairs in gates])
        ordered = sorted([*enumerate(layers), *gates], key=lambda each: each[0], reverse=True)
        return packed([pairs for _, pairs in ordered])[::-1]  # as late as can be, to save idling


def _copy(block: Block) -> None:
    """Copy each data qubit, in the Z basis, to a Z check qubit that is reset during the fix."""
    block.copies = block.checks["Z"]
    block.layer -= 1
    block.reset("Z", block.copies)
    block.disturb(block.copies[:, None], block.decays.get(block.layer, 0))
    block.next_layer()
    block.cnots(np.column_stack([block.data, block.copies]))
    block.tick()


@lru_cache(maxsize=8)
def _metachecks(code: CssCode, kind: str, logicals: Logicals) -> Bits:
    """All parities that true results satisfy: of the checks of one kind, and then of the gauge."""
    checks = code.hx if kind == "X" else code.hz
    light = getattr(
        code, "h_meta_x" if kind == "X" else "h_meta", np.zeros((0, len(checks)), np.uint8)
    )
    own = completed(light, checks)
    if not logicals.supports:
        return own
    own = np.pad(own, ((0, 0), (0, len(logicals.supports))))
    return completed(own, np.vstack([checks, logicals.measured]))
