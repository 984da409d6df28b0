import numpy as np
import pytest

import tricycle_lib as tl
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.report.run import stored_path
from tricycle_lib.sampling.store import Store
from tricycle_lib.solvers.clusters import ClusterSearch


def test_the_lowest_cutoff_holds_one_score_and_agrees_with_a_list_of_all_light_logicals():
    schedule = tl.found_schedules["48-6"]
    memory = tl.MemoryExperiment(
        schedule.code, rounds=4, p=1e-3, schedule=schedule, decoder="bplsd"
    )
    strata = tl.FaultStrata(memory, enumerated=2, proportional=True)
    plain = Store(stored_path("postselection")).totals()[memory.id]
    rare = [Store(stored_path("rare_aborts")).totals()[each.id] for each in strata.experiments]
    _, aborted, sampled = strata.abort_curve(rare, plain)[1]
    assert "stratified trials" in str(sampled)

    model = ErrorModel.of(memory.circuit())
    single_faults = np.ascontiguousarray(model.checks.T.toarray())
    scores = np.array(memory.decoder.for_model(model).decode_batch(single_faults).scores)
    lowest = scores <= tl.abort_curve(plain)[1].cutoff
    assert np.ptp(scores[lowest]) < 1e-12
    assert scores.min() * np.sqrt(2) > tl.abort_curve(plain)[1].cutoff  # two faults score higher

    # A kept shot fails if it has all faults of a logical, or all but one of the lowest score.
    odds = model.priors / (1 - model.priors)
    logicals, complete = ClusterSearch(model.checks, model.observables).listed(5, 10**6, 10**9)
    failing = sum(odds[word].prod() * (1 + (lowest[word] / odds[word]).sum()) for word in logicals)
    kept = 1 + odds[lowest].sum()
    assert complete
    assert sampled.lower < failing / kept < sampled.upper
    assert 1 - aborted.value == pytest.approx(np.prod(1 - model.priors) * kept, rel=0.01)
