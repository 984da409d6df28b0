"""The adapters against the real packages. `make estimators` installs those and runs this."""

import math
import os
import re
from pathlib import Path

os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # read when the QDK is imported

import pytest
from attrs import evolve
from qdk import qre
from qdk.estimator import LogicalCounts
from qdk.qre import application, models
from qdk.qre.instruction_ids import CCX
from qualtran.resource_counting import GateCounts
from qualtran.surface_code import (
    AlgorithmSummary,
    MagicStateFactory,
    MultiFactory,
    PhysicalCostModel,
)

import tricycle_lib as tl

MACHINE = models.GateBased(error_rate=1e-3, gate_time=50, measurement_time=200)


@pytest.fixture(scope="module")
def choice():
    return tl.design_factory(qubits=500, p=1e-3, target=1e-3)[0]


def costs(factory, **gates):
    model = evolve(PhysicalCostModel.make_gidney_fowler(data_d=41), factory=factory)
    algorithm = AlgorithmSummary(n_algo_qubits=4, n_logical_gates=GateCounts(**gates))
    qubits = model.n_phys_qubits(algorithm) - model.data_block.n_physical_qubits(4)
    return qubits, model.duration_hr(algorithm) * 3600e6, model.error(algorithm)


def test_qualtran_charges_the_machine_its_time_on_atoms_and_the_error_of_each_state(choice):
    factory = choice.to_qualtran(cycle_microseconds=1)
    assert isinstance(factory, MagicStateFactory)
    qubits, microseconds, error = costs(factory, toffoli=100)
    assert qubits == 500
    assert microseconds == pytest.approx(100 * choice.microseconds, rel=1e-4)
    assert error == pytest.approx(100 * choice.infidelity.upper, rel=1e-4)
    assert costs(factory, toffoli=50, t=99) == (qubits, microseconds, error)
    assert costs(MultiFactory(factory, 2), toffoli=100)[:2] == pytest.approx(
        (1000, microseconds / 2), rel=1e-4
    )


def test_qualtrans_volume_is_the_designs_at_six_layers_a_cycle(choice):
    factory = choice.to_qualtran()
    cycles = factory.n_cycles(GateCounts(toffoli=10**6), None)
    assert 6 * cycles * 500 / 10**6 == pytest.approx(choice.qubit_layers, rel=1e-5)
    with pytest.raises(ValueError, match="cycle_microseconds"):
        choice.to_qualtran(0)


@pytest.mark.parametrize("on_atoms", [False, True])
def test_the_qdk_gets_a_ccx_with_the_designs_numbers(choice, on_atoms):
    [isa] = choice.to_qdk(on_atoms).q().enumerate(MACHINE.context())
    nanoseconds = 1000 * choice.microseconds if on_atoms else 100 * choice.qubit_layers / 500
    assert isa[CCX].expect_space() == 500
    assert isa[CCX].expect_time() == pytest.approx(nanoseconds, abs=1)
    assert isa[CCX].expect_error_rate() == choice.infidelity.upper


def test_the_qdk_estimates_with_it_and_refuses_a_budget_that_its_states_exceed(choice):
    program = application.QSharpApplication(LogicalCounts({"numQubits": 4, "cczCount": 100}))
    query = models.SurfaceCode.q() * choice.to_qdk().q()
    traces = qre.PSSPC.q(ccx_magic_states=True) * qre.LatticeSurgery.q()
    least = 100 * choice.infidelity.upper
    found = qre.estimate(program, MACHINE, query, traces, max_error=1.1 * least)
    assert found
    assert all(each.error >= least and each.factories[CCX].copies >= 1 for each in found)
    assert not qre.estimate(program, MACHINE, query, traces, max_error=0.9 * least)


def test_the_example_of_the_manual_costs_four_ways(capsys):
    page = Path(__file__).parents[2] / "docs" / "machine.md"
    [example] = re.findall(r"```py\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})
    lines = capsys.readouterr().out.splitlines()
    errors = [float(line.strip("()").split()[-1]) for line in lines]
    assert len(errors) == 4
    assert all(math.isfinite(error) and 0 < error < 0.1 for error in errors)
