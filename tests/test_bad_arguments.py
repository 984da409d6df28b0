"""A wrong kind of value, in any place of any public call, is a ValueError that comes quickly."""

import contextlib
import inspect

import pytest

import tricycle_lib as tl

CODE = tl.published_codes["27-3"]
CIRCUIT = tl.memory_circuit(CODE, p=0.01)
MEMORY = tl.MemoryExperiment(CODE, rounds=1, p=0.01, decoder="bp")
QUICK = {"time_limit": 0}
GOOD = {
    "atom_program": {"code": CODE, "optimize": False},
    "best_schedule": {"code": CODE} | QUICK,
    "binomial_rate": {"events": 1, "trials": 2},
    "ccz_circuit": {"code": CODE},
    "ccz_from_gates": {"code": CODE, "gates": tl.ccz_circuit(CODE).gates},
    "CircuitExperiment": {"circuit": CIRCUIT, "decoder": None},
    "collect": {"experiments": [MEMORY], "max_shots": 1, "workers": 1},
    "coloration_schedule": {"code": CODE},
    "CssCode": {"hx": CODE.hx, "hz": CODE.hz},
    "distance": {"code": CODE, "basis": "Z"},
    "estimate_failure_rate": {"experiment": MEMORY} | QUICK,
    "Factory": {"code": CODE, "p": 0.0},
    "FactoryExperiment": {"factory": tl.Factory(CODE, p=0.01)},
    "factory_text": {"factory": tl.Factory(CODE, p=0.01)},
    "Hardware": {},
    "memory_circuit": {"code": CODE},
    "MemoryExperiment": {"code": CODE, "rounds": 1, "decoder": None},
    "MleDecoder": {"check_matrix": CODE.hx, "priors": 0.1},
    "NoiseModel": {},
    "product_form": {"code": CODE},
    "rank_schedules": {"code": CODE} | QUICK,
    "search_codes": {"groups": [(3, 3)], "workers": 1} | QUICK,
    "simulate_factory": {"code": CODE, "shots": 1},
    "subrank": {"tensor": [[[1]]]},
    "TricycleCode": {"orders": 3, "a": "1", "b": "1", "c": "1"},
    "undetected_errors": {"circuit": CIRCUIT},
    **{name: {"path": "absent"} for name in ("read_codes", "read_matrix")},
    **{name: {} for name in ("abort_curve", "check_program", "preorientations")},
}


@pytest.mark.parametrize("name", GOOD)
def test_wrong_values_are_refused_or_work(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    call, crashes = getattr(tl, name), []
    for key, parameter in inspect.signature(call).parameters.items():
        if parameter.kind is not parameter.VAR_KEYWORD and key != "scheduler":
            for junk in (object(), -1.5, float("nan"), [[None]]):
                try:
                    with contextlib.suppress(ValueError):
                        call(**GOOD[name] | {key: junk})
                except Exception as error:
                    crashes.append(f"{key}={junk!r}: {error!r}")
    assert not crashes, "\n".join(crashes)
