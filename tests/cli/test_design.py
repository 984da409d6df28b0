import json
import re
import shlex
from pathlib import Path

import tricycle_lib as tl
from tricycle_lib.cli.main import main


def test_the_manuals_three_commands_lead_from_rates_to_a_circuit_and_a_program(
    tricycle, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    page = Path(__file__).parents[2] / "docs" / "machine.md"
    first, *others = re.findall(r"^tricycle .*", page.read_text(encoding="utf-8"), re.MULTILINE)
    found = tricycle(*shlex.split(first)[1:], "--workers", 1)
    assert found["next"] == others
    best = found["choices"][0]
    assert best["meets_target"]
    assert best["machine_qubits"] == 1000
    plain = tricycle(*shlex.split(others[0])[1:])
    assert abs(plain["qubit_layers_per_state"] / best["qubit_layers"] - 1) < 0.06
    noise = tl.NoiseModel(gate=8e-4, measurement=2e-3, reset=8e-4, idle=8e-4, bias=4, loss=2e-4)
    circuit = tl.factory_text(tl.Factory(best["code"], noise=noise, p_ccz=3e-3))
    assert Path("factory.stim").read_text(encoding="utf-8").strip() == circuit.strip()
    assert tricycle(*shlex.split(others[1])[1:])["atoms"] == best["qubits"]
    assert json.loads(Path("program.json").read_text(encoding="utf-8"))


def test_flags_change_the_noise_of_atoms(capsys):
    words = "design --qubits 10 --target 1e-3 --noise atoms --loss 0 --reset 0.01"
    assert main(words.split()) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "No factory fits" in text
    assert "gate 0.00074, measurement 0.002, reset 0.01, CCZ 0.00074, bias 9;" in text
    assert "coherence time of 1.5 s" in text


def test_bad_flags_are_named(refusal):
    assert "--target" in refusal("design", "--qubits", 1000)
    usual = ("design", "--qubits", 1000, "--target", 1e-3)
    assert "--p-ccz" in refusal(*usual, "--p-ccz", 3)
    assert "--loss" in refusal(*usual, "--loss", 3)
    assert "--idle" in refusal(*usual, "--idle", 1e-3, "--coherence-time", 1e6)
