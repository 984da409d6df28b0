"""What every reader of circuits refuses."""

import pytest
import stim

import tricycle_lib as tl

PLAIN = "RX 0 1 2\n{}\nZ_ERROR(0.1) 0\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
CHANGED = [
    "I_ERROR[leak](0.3) 0",
    "i_error[leak](0.3) 0",
    "I[R_Z(theta=0.25*pi)] 0",
    "I[LEAKAGE_TRANSITION_1: (0.4, U-->2)] 0",
    "II[anything] 0 1",
    "II_ERROR[loss](0.1) 0 1",
    "S[T] 1",
    "SQRT_Z_DAG[T] 1",
    "SPP[R_PAULI(theta=0.1*pi)] Z1*Z2",
    "M[LEAKAGE_PROJECTION_Z: (1.0, 2)] 1",
    "X_ERROR[CONDITIONED_ON_SELF: U](0.3) 1",
    "REPEAT 2 {\nREPEAT[a] 2 { I_ERROR[leak](0.3) 0\n}\n}",
]


@pytest.mark.parametrize("line", CHANGED)
def test_a_tag_that_changes_a_gate_is_refused(line, refusal, tmp_path):
    text = PLAIN.format(line)
    with_ccz = PLAIN.format(f"CCZ 0 1 2\n{line}")
    circuit = stim.Circuit(text)
    path = tmp_path / "c.stim"
    path.write_text(text)
    readers = [
        lambda: tl.CircuitExperiment(circuit, None),
        lambda: tl.CircuitExperiment.from_file(path, "mle"),
        lambda: tl.CczExperiment(text),
        lambda: tl.CczExperiment(with_ccz),
        lambda: tl.circuit_distance(circuit),
        lambda: tl.circuit_distance(with_ccz),
        lambda: tl.undetected_errors(circuit),
        lambda: tl.Decoder("mle").for_model(circuit),
    ]
    for reader in readers:
        with pytest.raises(ValueError, match="is not simulated"):
            reader()
    assert "is not simulated" in refusal("distance", path)
    assert "is not simulated" in refusal("collect", "--circuit", path, "--max-shots", 9)


@pytest.mark.parametrize("line", ["I_ERROR[loss](0.3) 0", "i_error[LOSS](0.3) 0", "I[ideal] 0"])
def test_our_own_tags_are_refused_by_the_readers_that_would_ignore_them(line):
    circuit = stim.Circuit(PLAIN.format(line))
    readers = [tl.undetected_errors, tl.circuit_distance, tl.Decoder("mle").for_model]
    for reader in (*readers, lambda own: tl.CircuitExperiment(own, None)):
        with pytest.raises(ValueError, match="is not simulated"):
            reader(circuit)


def test_a_label_is_read_as_nothing():
    text = PLAIN.format("I 0\nTICK[I[loss]\nCZ[T] 1 2\nX_ERROR[leakage](0.1) 1 # I[loss] 0")
    assert tl.circuit_distance(text, workers=1).upper == 1
    assert tl.CczExperiment(text).labels()["k"] == 1


@pytest.mark.parametrize("ending", ["", "MX 0\n", "MX 0\nOBSERVABLE_INCLUDE(0)\n"])
def test_a_circuit_with_ccz_needs_an_observable(ending):
    for reader in (tl.CczExperiment, tl.circuit_distance):
        with pytest.raises(ValueError, match="at least one observable"):
            reader("RX 0 1 2\nCCZ 0 1 2\nZ_ERROR(0.1) 0\n" + ending)


def test_detectors_that_are_for_a_decoder_never_abort():
    mark = "# The last 3 detectors are for a decoder, and do not abort.\n"
    for reader in (tl.CczExperiment, tl.circuit_distance):
        with pytest.raises(ValueError, match="are for a factory's decoder"):
            reader(mark + PLAIN.format("CCZ 0 1 2"))
