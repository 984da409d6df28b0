"""A wrong kind of value, in any place of any public call, is a ValueError of one line."""

import inspect
from functools import cache

import pytest

import tricycle_lib as tl

CALLS = {name: getattr(tl, name) for name in dir(tl) if callable(getattr(tl, name))}
CALLS |= {f"plot.{name}": getattr(tl.plot, name) for name in tl.plot.__all__}
CALLS["merge_stores"] = lambda target, source: tl.merge_stores(target, source)
OBSERVABLES = "".join(f"OBSERVABLE_INCLUDE({i}) rec[-{i + 1}]\n" for i in range(3))
JUNK = (object(), -1.5, float("nan"), [[None]])
# A progress bar is shown for any true value, and a scheduler would be connected to.
LEFT_OUT = ("progress", "scheduler")


@cache
def good_arguments():
    """For each call, arguments with which it gives a result quickly."""
    quad = tl.quadcycle_codes["54-6"]
    code = quad.tricycle
    schedule = tl.five_stage_schedule(code)
    scheduled = {"code": code, "schedule": schedule}
    circuit = tl.memory_circuit(**scheduled, p=0.01)
    memory = tl.MemoryExperiment(**scheduled, rounds=1, p=0.01, decoder="bplsd")
    counts = tl.collect(memory, max_shots=20, workers=1)
    factory = tl.Factory(**scheduled, p=0.01, ending="detect")
    gate = tl.ccz_circuit(code)
    program = tl.atom_program(**scheduled, optimize=False)
    plane = {"orders": (3, 3), "a": "1+x", "b": "1+y"}
    quick = {"time_limit": 0}
    alone = {"workers": 1}
    smaller = {p: tl.binomial_rate(k, 1000) for p, k in ((0.01, 100), (0.02, 200), (0.03, 300))}
    larger = {p: tl.binomial_rate(k, 1000) for p, k in ((0.01, 20), (0.02, 180), (0.03, 500))}
    return {
        "BicycleCode": plane,
        "CczExperiment": {"circuit": "RX 0 1 2\nCCZ 0 1 2\nMX 0 1 2\n" + OBSERVABLES},
        "CircuitExperiment": {"circuit": circuit, "decoder": None},
        "CssCode": {"hx": code.hx, "hz": code.hz},
        "Decoder": {"name": "bposd"},
        "Delivery": {"code": quad, "schedule": "five-stage"},
        "Factory": scheduled | {"p": 0.01, "ending": "detect"},
        "FactoryExperiment": {"factory": factory},
        "FaultStrata": {"experiment": memory, "enumerated": 1},
        "Hardware": {},
        "MemoryExperiment": scheduled | {"rounds": 1, "decoder": None},
        "MleDecoder": {"check_matrix": code.hx, "priors": 0.1},
        "NoiseModel": {},
        "PreOrientation": vars(tl.preorientations(code.a)[0]),
        "QuadcycleCode": quad.to_dict(),
        "Run": {},
        "Schedule": {"code": code, "times": schedule.times},
        "SingleShotExperiment": {"code": code, "p": 0.01},
        "TricycleCode": code.to_dict(),
        "abort_curve": {"counts": counts[0]},
        "atom_program": scheduled | {"optimize": False},
        "best_schedule": {"code": code} | quick,
        "bicycle_cycle": {"orders": (6, 6), "a": "x^3+y+y^2", "b": "y^3+x+x^2"},
        "binomial_rate": {"events": 1, "trials": 2},
        "ccz_circuit": {"code": code},
        "ccz_from_gates": {"code": code, "gates": gate.gates},
        "check_program": {"program": program},
        "circuit_distance": {"circuit": circuit} | quick | alone,
        "classical_distance": {"check_matrix": code.hx},
        "collect": {"experiments": [memory], "max_shots": 1} | alone,
        "coloration_schedule": {"code": code},
        "design_factory": {"qubits": 5000, "p": 1e-3, "target": 1e-6} | quick,
        "distance": {"code": code, "basis": "Z"},
        "error_rate": {"counts": counts[0]},
        "estimate_failure_rate": {"experiment": memory} | quick | alone,
        "estimate_infidelity": {"factory": factory, "trials": 100},
        "factory_text": {"factory": factory},
        "fit_suppression": {
            "rates": {(d, p): own[p] for d, own in ((3, smaller), (5, larger)) for p in own},
            "replicas": 20,
        },
        "five_stage_schedule": {"code": code},
        "memory_circuit": scheduled,
        "merge_stores": {"target": "merged.csv", "source": "counts.csv"},
        "output_codes": {"code": code, "candidates": 1},
        "preorientations": {"polynomial": code.a},
        "product_form": {"code": code},
        "rank_schedules": {"code": code} | quick,
        "ratio": {"top": smaller[0.01], "bottom": larger[0.01]},
        "read_codes": {"path": "codes.csv"},
        "read_css": {"hx_path": "h.npy", "hz_path": "h.npy"},
        "read_matrix": {"path": "h.npy"},
        "search_codes": {"groups": [(3, 3)]} | quick | alone,
        "search_factories": {"groups": [2], "steps": 0} | quick | alone,
        "simulate_factory": scheduled | {"shots": 1, "ending": "detect"} | alone,
        "sinter_decoders": {},
        "staggered_schedule": {"code": code},
        "subrank": {"tensor": [[[1]]]},
        "threshold_crossing": {"smaller": smaller, "larger": larger, "replicas": 20},
        "undetected_errors": {"circuit": circuit} | alone,
        "write_codes": {"path": "out.csv", "codes": {"mine": code}},
        "write_matrix": {"path": "out.npy", "matrix": code.hx},
        "plot.aborts": {"counts": counts},
        "plot.atoms": {"program": program},
        "plot.check_matrix": {"code": code},
        "plot.code": {"code": code},
        "plot.cycle": {"schedule": schedule},
        "plot.error_rates": {"counts": counts},
        "plot.front": {"designs": []},
        "plot.gates": {"circuit": gate},
        "plot.intervals": {"rates": smaller},
        "plot.operator": {"code": code, "qubits": code.logical_x[0]},
    }


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tl.write_codes("codes.csv", tl.published_codes)
    tl.write_matrix("h.npy", [[1, 1]])
    tl.collect(**good_arguments()["collect"], store="counts.csv")


def faults(call, good):
    """Each place where junk is accepted, or raises something else than a ValueError of one line."""
    call(**good)  # or else any junk would be refused, for another reason
    found = []
    for key, parameter in inspect.signature(call).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD or key in LEFT_OUT:
            continue
        for junk in JUNK:
            try:
                call(**good | {key: junk})
            except Exception as error:
                if not isinstance(error, ValueError) or "\n" in str(error):
                    found.append(f"{key}={junk!r}: {error!r:.100}")
            else:
                found.append(f"{key}={junk!r}: accepted")
    return found


def test_both_kinds_of_fault_are_found():
    def careless(ignored=0, unchecked="", checked=0):
        unchecked.strip()
        if checked != 0:
            raise ValueError("refused")

    places = [fault.partition("=")[0] for fault in faults(careless, {})]
    assert places == ["ignored"] * len(JUNK) + ["unchecked"] * len(JUNK)


@pytest.mark.filterwarnings("ignore:More than 20 figures")
@pytest.mark.usefixtures("files")
@pytest.mark.parametrize("name", CALLS)
def test_wrong_values_are_refused(name):
    found = faults(CALLS[name], good_arguments()[name])
    assert not found, "\n".join(found)
