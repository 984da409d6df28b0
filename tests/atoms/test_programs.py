import json
from dataclasses import replace

import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.atoms.architecture import Place
from tricycle_lib.atoms.program import Move, Pulse
from tricycle_lib.circuits.flows import cycle_circuit, measures_stabilizers
from tricycle_lib.codes.random_codes import random_codes

CODE = tl.paper_codes["48-6"]
PLAIN = tl.atom_program(CODE, optimize=False)


def close_pairs(program):
    """A second replay, atom by atom, that finds each pulse's pairs by distance."""
    atoms, n, size = (
        [tuple(p) for p in program.start],
        program.schedule.code.n,
        program.schedule.code.n // 3,
    )
    for step in program.steps:
        if isinstance(step, Move):
            xs, ys = (
                dict(zip(step.from_x, step.to_x, strict=True)),
                dict(zip(step.from_y, step.to_y, strict=True)),
            )
            atoms = [(xs[x], ys[y]) if x in xs and y in ys else (x, y) for x, y in atoms]
        else:
            points = np.array(atoms)
            near = (
                np.linalg.norm(points[:n, None] - points[n:], axis=2)
                < 1.5 * program.architecture.hardware.d_min
            )
            pairs = [
                (n + c, d) if c < size else (d, n + c)
                for d, c in np.argwhere(near)
                if points[d, 1] > 0
            ]
            yield np.array(pairs).reshape(-1, 2)


@pytest.mark.parametrize("optimize", [False, True])
def test_random_codes_schedules_and_hardware_measure_the_stabilizers(optimize):
    groups = [(7,), (3, 4), (2, 2, 3), (2, 2, 2, 2), (1, 6)]
    for index, code in enumerate(
        [tl.paper_codes["108-15"], *random_codes(12, groups=groups, least_k=0, seed=1)]
    ):
        schedule = (tl.five_stage_schedule, tl.coloration_schedule)[index % 2](code)
        hardware = tl.Hardware(d_min=1.7, d_iso=7.3) if index % 3 else None
        program = tl.atom_program(code, optimize, schedule=schedule, hardware=hardware, steps=40)
        assert measures_stabilizers(code, cycle_circuit(code, close_pairs(program)))


@pytest.mark.parametrize("name", ["48-6", "108-6"])
def test_optimizing_saves_time_and_keeps_the_circuit_distance(name):
    best = tl.found_schedules[name]
    plain, short = (
        tl.atom_program(best.code, flag, schedule=best, steps=150, time_limit=None)
        for flag in (False, True)
    )
    assert short.duration < 0.7 * plain.duration
    old, new = (
        tl.undetected_errors(tl.memory_circuit(best.code, "X", 4, 1e-3, p.schedule), orders=1)
        for p in (plain, short)
    )
    assert new.weight >= old.weight


def changed(kind, change):
    index = next(i for i, s in enumerate(PLAIN.steps) if getattr(s, "purpose", "pulse") == kind)
    return replace(
        PLAIN, steps=(*PLAIN.steps[:index], *change(PLAIN.steps[index]), *PLAIN.steps[index + 1 :])
    )


def widened(move):
    """The same fetch with one more column, over a sector that should stay."""
    grids = [(np.append(x[0] - 6, x), y) for x, y in move.path]
    return replace(move, from_x=grids[0][0], via=tuple(grids[1:-1]), to_x=grids[-1][0])


def swapped(first, second):
    order = np.arange(len(PLAIN.start))
    order[[first, second]] = second, first
    steps = tuple(Pulse(order[s.pairs]) if isinstance(s, Pulse) else s for s in PLAIN.steps)
    return replace(PLAIN, start=PLAIN.start[order], steps=steps)


def carried_off():
    architecture = PLAIN.architecture
    x, y = architecture.xs(Place("E", 0, 0)), architecture.ys("E")
    return replace(PLAIN, steps=(*PLAIN.steps, Move(x, y, x + 2, y)))


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (changed("fetch", lambda m: [replace(m, to_x=m.to_x[::-1])]), "cross"),
        (changed("fetch", lambda m: [replace(m, to_y=m.to_y[::-1])]), "cross"),
        (changed("fetch", lambda m: [replace(m, to_x=m.to_x + 3)]), "no trap"),
        (changed("fetch", lambda m: [widened(m)]), "no trap"),
        (changed("fetch", lambda m: [replace(m, to_x=m.to_x - 2)]), "closer than d_min to atom"),
        (
            changed("fetch", lambda m: [replace(m, via=((m.from_x, m.to_y),))]),
            "closer than d_min to atom",
        ),
        (changed("fetch", lambda m: []), "pairs are not those"),
        (changed("pulse", lambda p: [Pulse(p.pairs[1:])]), "pairs are not those"),
        (changed("pulse", lambda p: [Pulse(p.pairs[:, ::-1])]), "neither from an X check"),
        (changed("pulse", lambda p: []), "does not measure"),
        (swapped(48, 49), "does not measure"),
        (replace(PLAIN, start=PLAIN.start[[1, *range(1, 112)]]), "trap of its own"),
        (carried_off(), "do not end where they began"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_checker_rejects_each_kind_of_broken_program(program, message):
    with pytest.raises(ValueError, match=message):
        tl.check_program(program)


def test_the_checker_rejects_checks_that_disturb_each_other(monkeypatch):
    monkeypatch.setattr("tricycle_lib.circuits.gates.Gates.problem", lambda *_: None)
    a, b, _ = tl.five_stage_schedule(CODE).times
    with pytest.raises(ValueError, match="disturb"):
        tl.atom_program(CODE, False, schedule=tl.Schedule(CODE, (a, b, ((0, 7),) * 3)))


def test_time_follows_the_model_and_feeds_idle_noise():
    move = Move(np.array([0.0]), np.array([0.0]), np.array([110.0]), np.array([0.0]))
    assert move.time(tl.Hardware()) == pytest.approx(200 + 2 * 15)
    circuit = tl.memory_circuit(CODE, "X", 2, schedule=PLAIN.schedule, noise=PLAIN.noise(1e-3))
    idle = [op for op in circuit if op.name == "DEPOLARIZE1"]
    total = sum(op.gate_args_copy()[0] * len(op.targets_copy()) for op in idle)
    assert total == pytest.approx(2 * 112 * PLAIN.duration / 1.5e6, rel=1e-3)
    with pytest.raises(ValueError, match="do not fit"):
        tl.memory_circuit(CODE, schedule=tl.coloration_schedule(CODE), noise=PLAIN.noise(1e-3))


def test_command_exports_the_program(tricycle, tmp_path):
    result = tricycle("atoms", "48-6", "--plain", "--out", tmp_path / "p.json")
    stored = json.loads((tmp_path / "p.json").read_text())
    assert sum(step["time"] for step in stored["steps"]) == pytest.approx(result["duration_us"])
    assert stored["start"] == PLAIN.start.tolist()
    assert [step["type"] for step in stored["steps"]].count("pulse") == 8


def test_a_code_without_checks_has_an_empty_program():
    assert tl.atom_program(tl.TricycleCode(1, "0", "0", "0")).steps == ()
