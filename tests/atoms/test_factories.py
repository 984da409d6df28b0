"""Programs of factories, against a second replay that knows only where the atoms are."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.atoms.layered import attempt_program
from tricycle_lib.atoms.program import Addressing, Move, Pulse
from tricycle_lib.circuits.flows import cycle_circuit, measures_stabilizers
from tricycle_lib.cli.main import main
from tricycle_lib.factory.moves import cycle_time

QUAD = tl.quadcycle_codes["54-6"]
FACTORY = tl.Factory(QUAD, p=2e-3)
PROGRAM = tl.atom_program(FACTORY)
VARIANTS = {
    "default": FACTORY,
    "copies": FACTORY.changed(deliver=tl.Delivery(QUAD, repair=True, copies=True)),
    "more rounds": FACTORY.changed(
        rounds="XZ,Z", rounds_after=1, deliver=tl.Delivery(QUAD, rounds="XZ", schedule="five-stage")
    ),
    "the paper's": tl.Factory(QUAD.tricycle, p=1e-3, ending="detect"),
    "deep CCZ": tl.Factory(tl.paper_codes["48-6"], p=1e-3, ending="detect", schedule="five-stage"),
    "loss": FACTORY.changed(noise=tl.NoiseModel.neutral_atoms()),
}


def seen(stored):
    """From an export: the clock at the end of each step that acts, its name, and its atoms.

    The atoms of a pulse are the clusters above y = 0, whatever the pulse says of itself.
    """
    atoms = [tuple(point) for point in stored["start"]]
    clock = 0
    for step in stored["steps"]:
        clock += step["time"]
        if step["type"] == "move":
            xs = dict(zip(step["from_x"], step["to_x"], strict=True))
            ys = dict(zip(step["from_y"], step["to_y"], strict=True))
            atoms = [(xs[x], ys[y]) if x in xs and y in ys else (x, y) for x, y in atoms]
        elif step["type"] == "addressing":
            for name, own in step["atoms"].items():
                yield clock, name, np.array(own)[:, None]
        else:
            points = np.array(atoms)
            near = (
                np.linalg.norm(points[:, None] - points, axis=2)
                < 0.99 * stored["hardware"]["d_iso"]
            )
            near &= (points[:, 1] > 0) & (points[:, 1] > 0)[:, None]
            clusters = sorted({tuple(np.flatnonzero(row)) for row in near if row.sum() > 1})
            assert {len(each) for each in clusters} <= {2, 3}
            for size, name in ((2, "CX"), (3, "CCZ")):
                yield (
                    clock,
                    name,
                    np.array([x for x in clusters if len(x) == size], int).reshape(-1, size),
                )


def replayed(factory, stored):
    """The seen operations on the circuit's qubits. An X check controls, or else the lower."""
    qubits = np.array(stored["qubits"])
    x_checks = np.concatenate([x.first + x.checks["X"] for x in factory.written().blocks])
    for clock, name, atoms in seen(stored):
        rows = qubits[atoms]
        if name == "CX":
            rows = np.where(np.isin(rows[:, 1:], x_checks), rows[:, ::-1], rows)
        yield clock, name, rows


def histories(operations):
    """What happens to each qubit, in order."""
    found = {}
    for name, rows in operations:
        for row in rows.tolist():
            for qubit in row:
                found.setdefault(qubit, []).append((name, row))
    return found


@pytest.mark.parametrize("name", VARIANTS)
def test_every_atom_goes_through_what_its_qubit_does_in_the_circuit(name):
    factory = VARIANTS[name]
    hardware = tl.Hardware(d_min=1.7, d_iso=3.9) if name in ("copies", "deep CCZ") else None
    stored = json.loads(tl.atom_program(factory, hardware=hardware).to_json())
    assert len(stored["start"]) == factory.qubits
    done = histories((kind, rows) for _, kind, rows in replayed(factory, stored) if kind != "FIX")
    real = max(block.first + len(block.results) for block in factory.written().blocks)
    written = []
    for step in factory.written().circuit.named("R", "RX", "CX", "CCZ", "M", "MX"):
        rows = step.targets[:, :1] if step.name[0] == "M" else step.targets
        if (rows >= real).any():  # the ideal end begins
            break
        written.append((step.name, rows))
    assert done == histories(written)


@pytest.mark.parametrize("seed", range(10))
def test_random_layers_of_gates_are_routed(seed):
    rng = np.random.default_rng(seed)
    operations = []
    for layer in range(12):
        rows = rng.permutation(90).reshape(-1, 3)
        triples, pairs, read, _ = np.split(rows, np.sort(rng.integers(31, size=3)))
        named = {"CCZ": triples, "CX": pairs[:, :2], "M": read[:, :1]}
        operations += [(layer, name, own) for name, own in named.items() if len(own)]
    hardware = tl.Hardware(d_min=1.3, d_iso=rng.uniform(2.6, 8))
    data = [range(first, first + 9) for first in range(0, 90, 18)]
    tl.check_program(attempt_program(operations, data, QUAD.group, hardware))


def text_of(factory, stored, decay):
    """A circuit with the gates that were seen, in their order, and noise of its own making.

    From the factory's circuit it takes only the detectors, the feedback and the ideal end.
    """
    p = factory.p
    circuit = factory.written().circuit
    real = max(block.first + len(block.results) for block in factory.written().blocks)
    end = next(i for i, step in enumerate(circuit.instructions) if step.name == "MARK")
    theirs = {
        q: r for x in circuit.instructions[:end] if x.name in ("M", "MX") for q, r in x.targets
    }
    assert max(theirs) < real
    own = type(circuit)(circuit.qubits)
    number = np.arange(circuit.results)  # ours, for each of their results
    live = set()

    def copy(steps):
        for name, targets, arguments, tag, _ in steps:
            targets = targets.copy()
            if name in ("X_IF", "Z_IF", "DETECTOR", "OBSERVABLE_INCLUDE"):
                targets[:, 0] = number[targets[:, 0]]
            own.add(name, targets, *arguments, tag=tag)

    last = 0
    for clock, name, rows in replayed(factory, stored):
        if live and clock > last:
            own.add("DEPOLARIZE1", sorted(live), decay * (clock - last))
        last = clock
        flip = "Z_ERROR" if name.endswith("X") else "X_ERROR"
        if name in ("R", "RX"):
            own.add(name, rows)
            own.add(flip, rows, p)
            live |= {*rows.flat}
        elif name in ("M", "MX"):
            own.add(flip, rows, p)
            number[[theirs[qubit] for qubit in rows.flat]] = own.measure(name, rows.ravel())
            live -= {*rows.flat}
        elif name == "FIX":
            copy(x for x in circuit.instructions[:end] if x.name == "X_IF")
        elif len(rows):
            own.add(name, rows)
            own.add(f"DEPOLARIZE{rows.shape[1]}", rows, p)
    copy(x for x in circuit.instructions[:end] if x.name in ("DETECTOR", "Z_IF"))
    copy(circuit.instructions[end:])
    return str(own)


def agree(first, trials, second, others):
    share = (first + second) / (trials + others)
    spread = np.sqrt(share * (1 - share) * (1 / trials + 1 / others))
    return abs(first / trials - second / others) < 4 * spread


def test_the_pulses_replayed_as_a_circuit_give_the_factorys_counts():
    """Readouts take no time here, since the factory charges an atom for that of its own reset."""
    hardware = tl.Hardware(coherence_time=5e6, readout_time=0)
    factory = FACTORY.changed(hardware=hardware)
    stored = json.loads(tl.atom_program(factory).to_json())
    replay = tl.CczExperiment(text_of(factory, stored, 1 / hardware.coherence_time))
    ours, theirs = tl.collect([replay, tl.FactoryExperiment(factory)], max_shots=400_000, workers=1)
    assert theirs.errors > 20
    assert agree(ours.accepted, ours.shots, theirs.accepted, theirs.shots)
    assert agree(ours.errors, ours.accepted, theirs.errors, theirs.accepted)


@pytest.mark.parametrize("name", VARIANTS)
def test_each_qubit_decays_for_as_long_as_its_atom_holds_a_state(name):
    hardware = tl.Hardware(coherence_time=1e7)
    factory = VARIANTS[name].changed(hardware=hardware)
    stored = json.loads(tl.atom_program(factory).to_json())
    held = np.zeros(factory.written().circuit.qubits)
    ends = np.zeros_like(held)
    for clock, kind, rows in replayed(factory, stored):
        if kind in ("R", "RX", "M", "MX"):  # from the start of one to the start of the other
            sign = -1 if kind[0] == "R" else 1
            held[rows] += sign * (clock - hardware.readout_time)
            ends[rows] = stored["duration"] if kind[0] == "R" else 0
    charged = np.zeros_like(held)
    for step in factory.written().circuit.named("DEPOLARIZE1", "PAULI_CHANNEL_1"):
        charged[step.targets] += sum(step.arguments) * hardware.coherence_time
    assert charged == pytest.approx(held + ends, rel=1e-3, abs=1)


def test_hardware_changes_the_experiment_and_the_time():
    slow = tl.Hardware(readout_time=600)
    factories = [FACTORY.changed(hardware=each) for each in (None, tl.Hardware(), slow)]
    assert len({str(tl.FactoryExperiment(each).recipe()) for each in factories}) == 3
    lights = [x for x in PROGRAM.steps if isinstance(x, Addressing) and set(x.atoms) != {"FIX"}]
    assert cycle_time(FACTORY) == PROGRAM.duration
    assert cycle_time(factories[2]) == pytest.approx(PROGRAM.duration + 100 * len(lights))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FACTORY.changed(hardware="atoms"), "expected a Hardware"),
        (
            lambda: FACTORY.changed(hardware=tl.Hardware(coherence_time=1.5)).qubits,
            "coherence_time",
        ),
        (
            lambda: FACTORY.changed(hardware=tl.Hardware(), deliver=tl.Delivery(QUAD, wait=1)),
            "no other waits",
        ),
        (lambda: tl.atom_program(FACTORY, schedule="five-stage"), "has its own"),
        (lambda: tl.atom_program("54-6"), "needs a TricycleCode, a QuadcycleCode or a Factory"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def altered(index, *steps):
    return replace(PROGRAM, steps=(*PROGRAM.steps[:index], *steps, *PROGRAM.steps[index + 1 :]))


def test_the_checker_notices_any_step_that_is_left_out_or_altered():
    rng = np.random.default_rng(0)
    moves = [index for index, step in enumerate(PROGRAM.steps) if isinstance(step, Move)]
    others = sorted(set(range(len(PROGRAM.steps))) - set(moves))
    for index in [*rng.choice(moves, 8, replace=False), moves[-1], *others[::3]]:
        with pytest.raises(ValueError, match=r"step \d+: |not the factory's"):
            tl.check_program(altered(index))
    for index in rng.choice([i for i in moves if PROGRAM.steps[i].purpose != "put back"], 8):
        move = PROGRAM.steps[index]
        with pytest.raises(ValueError, match=r"step \d+: "):
            tl.check_program(altered(index, replace(move, to_x=move.to_x + 12)))


CCZ = next(i for i, step in enumerate(PROGRAM.steps) if len(getattr(step, "triples", ())))


def test_the_checker_knows_the_geometry_of_a_ccz():
    pulse = PROGRAM.steps[CCZ]
    crossed = pulse.triples.copy()
    crossed[[0, 1], 2] = crossed[[1, 0], 2]
    sides = [pulse.triples[:, corners] for corners in combinations(range(3), 2)]
    for wrong, message in (
        (replace(pulse, triples=crossed), "pairs and triples are not those"),
        (Pulse(np.vstack([pulse.pairs, sides[0]])), "pairs are not those"),
        (Pulse(np.vstack([pulse.pairs, *sides])), "two gates at once"),
    ):
        with pytest.raises(ValueError, match=f"step {CCZ}: .*{message}"):
            tl.check_program(altered(CCZ, wrong))


@pytest.mark.parametrize(
    ("third", "is_valid"), [((1, 1 + 3**0.5), True), ((0, 3), False), ((4, 1), False)]
)
def test_three_atoms_must_stand_in_an_equilateral_triangle(third, is_valid):
    class Three(type(PROGRAM.architecture)):
        traps = np.array([(0, 1), (2, 1), third], float)

    pulse = replace(PROGRAM.steps[CCZ], pairs=np.zeros((0, 2), int), triples=np.array([[0, 1, 2]]))
    program = replace(
        PROGRAM,
        architecture=Three(tl.Hardware(), range(1), 1),
        start=Three.traps,
        steps=(pulse,),
        tasks=(PROGRAM.tasks[0]._replace(step=pulse),),
        blocks=np.arange(3),
        is_data=np.ones(3, bool),
    )
    if is_valid:
        tl.check_program(program)
    else:
        with pytest.raises(ValueError, match="further apart than d_min"):
            tl.check_program(program)


def test_the_checker_wants_readouts_in_the_workspace():
    last = max(index for index, step in enumerate(PROGRAM.steps) if isinstance(step, Move))
    with pytest.raises(ValueError, match="read out in the entangling zone"):
        tl.check_program(altered(last))


@pytest.mark.parametrize(
    "code",
    [
        QUAD,
        tl.QuadcycleCode((2, 2, 2), "1+x", "1+y+z", "x", "0"),
        tl.QuadcycleCode(1, "0", "0", "0", "0"),
    ],
    ids=str,
)
def test_a_quadcycle_codes_cycle_measures_its_checks(code):
    program = tl.atom_program(code, schedule="coloration")
    pairs = [rows for _, name, rows in seen(json.loads(program.to_json())) if name == "CX"]
    x_end = code.n + len(code.hx)
    layers = [np.where(rows[:, 1:] < x_end, rows[:, ::-1], rows) for rows in pairs]
    assert measures_stabilizers(code, cycle_circuit(code, layers))
    assert len(program.noise(1e-3).waits) == program.schedule.depth + 1


def test_the_command_exports_a_factorys_program(tricycle, tmp_path):
    result = tricycle("atoms", "54-6", "--factory", "--out", tmp_path / "p.json")
    assert (tmp_path / "p.json").read_text() == tl.atom_program(VARIANTS["default"]).to_json()
    assert (result["atoms"], result["states"]) == (FACTORY.qubits, 2)


@pytest.mark.parametrize("flags", ["--factory --plain", "--readout-time 5"])
def test_the_command_refuses_flags_that_would_do_nothing(flags, capsys):
    assert main(["atoms", "54-6", *flags.split()]) == 2
    assert "does not apply" in capsys.readouterr().err
