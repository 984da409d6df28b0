import tricycle_lib as tl
from tricycle_lib.circuits.default import default_schedule
from tricycle_lib.factory.orientation import best_oriented, unseen_rates

QUAD = tl.quadcycle_codes["54-6"]


def single_fault_failures(factory):
    """From the whole simulation, which knows nothing of the rough count."""
    experiment = tl.FactoryExperiment(factory, faults=1)
    [counts] = tl.collect([experiment], max_shots=60_000, workers=1)
    return counts.errors


def test_the_chosen_preorientations_survive_every_single_fault_and_the_first_ones_do_not():
    first = tl.ccz_circuit(QUAD.tricycle)
    best = best_oriented(first)
    delivery = tl.Delivery(QUAD, schedule="five-stage", repair=False)
    options = {"noise": tl.NoiseModel(gate=1e-3), "deliver": delivery, "gauge": "ideal"}
    schedule = default_schedule(QUAD.tricycle)
    plain, chosen = (tl.Factory(QUAD, ccz=x, schedule=schedule, **options) for x in (first, best))
    assert unseen_rates(first)[0] > 0 == unseen_rates(best)[0]
    assert single_fault_failures(plain) > 0 == single_fault_failures(chosen)
    assert chosen.states == plain.states


def test_a_deeper_circuit_is_kept():
    ccz = tl.ccz_circuit(tl.paper_codes["48-6"])
    assert best_oriented(ccz) is ccz
