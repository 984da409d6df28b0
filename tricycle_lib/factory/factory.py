"""The factory as users see it."""

from typing import Self

from tricycle_lib.factory import protocols
from tricycle_lib.factory.choice import optimized
from tricycle_lib.factory.options import Options
from tricycle_lib.runtime.checks import instance, one_of


class Factory(Options):
    """The noisy preparation of CCZ states on three blocks of a code.

    By default this is our best protocol. Each block starts in |+>, has its Z checks and its gauge
    qubits measured, and starts again alone unless the results fit. A layer of X gates fixes them to
    +1, the CCZ layers follow, and the plain CCZ states are teleported into a stronger code. An
    ideal round ends the simulation; it corrects and may not abort.

    With an `ending` and no `deliver`, it is the paper's protocol instead, whose state stays in the
    tricycle code. The defaults in brackets then hold.

    Args:
        code: The code of each block. A quadcycle code stands for its tricycle code and `deliver`.
        p: Noise of this strength on every operation, as `NoiseModel.uniform(p)`.
        p_ccz: The strength of depolarizing after each CCZ; by default that of a CNOT.
        rounds: The noisy rounds before the CCZ layers: a number of full rounds, or the checks of
            each, such as `["XZ", "Z"]`. By default `["Z"]` (1).
        rounds_after: The noisy rounds after them, likewise. By default 0 (1).
        schedule: The order of the CNOTs, or a name such as "five-stage"; by default a tuned one.
        ccz: The CCZ circuit; by default one with tuned pre-orientations (`ccz_circuit(code)`).
        noise: Any other noise, in place of `p`.
        gauge: "measured" puts the gauge qubits in |0> by noisy circuits. ("ideal") leaves the state
            a hypergraph state, and projects them for free only to test one CCZ state.
        gauge_copies: The supports on which each gauge qubit is measured; by default about D_Z.
        restart: What starts again when a block fails its preparation: that "block", or ("all").
        ending: The ideal round must "decode". With "detect" it may abort, as in the paper, which is
            a perfect test that no machine has.
        deliver: The output code, its name, its fourth polynomial, or a `Delivery`. By default the
            best of `output_codes(code)`.
        protocol: Your own, as a function of a builder, the CCZ circuit and the output code.
        hardware: A machine of atoms. In place of the `idle` noise, every qubit then gets the noise
            of the time that each layer takes in the factory's `atom_program`.

    >>> import tricycle_lib as tl
    >>> factory = tl.Factory(tl.published_codes["27-3"], p=1e-3)
    >>> factory.states, factory.gauge, factory.deliver.code.n
    (2, 'measured', 54)
    """

    def memory(self) -> Self:
        """The factory whose infidelity is what one round of memory adds to the delivered state.

        It is perfect until the delivery. Each output block then has one round of all its checks,
        with this factory's noise and a tuned schedule.
        """
        if not self.delivers:
            raise ValueError("a round of memory needs a delivered state")
        self.noise.refuse_loss("where the output code measures its Z checks")
        return self.changed(protocol=protocols.memory, rounds=None, rounds_after=None)

    def optimized(self, mode: str = "detect", *, time_limit: float | None = 60) -> Self:
        """This factory with the parts that make it fail least, of those that a search tries.

        A delivering factory tries schedules, pre-orientations and gauge supports, and is judged by
        its listed failures and its cost. Any other tries schedules and orders of the CCZ layers,
        and is judged by its failures from a few faults in this mode.
        """
        return optimized(self, mode, time_limit)


def factory_text(factory: Factory, mode: str = "detect") -> str:
    """A factory's circuit as text, which `CczExperiment` reads as the same experiment.

    It ends with the ideal round, and then undoes the logical CCZ gates, so that every observable is
    0 without noise. Tags say which detectors are repaired or decoded, and the others abort. With
    the ending "detect" and no loss it has no tags, and merlin-sim reads it too.

    Args:
        factory: The protocol and its noise.
        mode: As for `FactoryExperiment`.

    Returns:
        The circuit, with one instruction a line.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> "DETECTOR[decoded]" in tl.factory_text(tl.Factory(code, p=1e-3))
    True
    """
    instance("factory", factory, Factory)
    mode = one_of("mode", mode, ("detect", "correct"))
    return str(factory.in_mode(mode).written(mode).circuit)
