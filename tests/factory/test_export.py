"""A factory's text is the same experiment, in Python and on the command line."""

import pytest
from scipy.stats import fisher_exact

import tricycle_lib as tl

CODE = tl.TricycleCode(2, "1+x", "1+x", "1+x")  # of distance 2, so it often fails


def agree(events, trials, others, other_trials):
    return fisher_exact([[events, trials - events], [others, other_trials - others]])[1] > 1e-3


@pytest.mark.parametrize(
    ("options", "mode", "shots"),
    [
        ({"p": 0.004}, "detect", 30_000),
        ({"noise": tl.NoiseModel(gate=0.002, loss=0.003)}, "detect", 30_000),
        ({"p": 0.001}, "correct", 1000),
        ({"p": 0.003, "ending": "decode"}, "detect", 30_000),
        ({"p": 0.003, "ending": "detect", "gauge": "measured"}, "detect", 10**6),
        ({"noise": tl.NoiseModel(gate=0.004, loss=0.001), "ending": "detect"}, "detect", 10**6),
    ],
    ids=["default", "loss", "correct", "decode", "detect", "detect with loss"],
)
def test_the_text_gives_the_factorys_rates(options, mode, shots, tricycle, tmp_path):
    factory = tl.Factory(CODE, **options)
    experiment = tl.FactoryExperiment(factory, mode)
    path = tmp_path / "factory.stim"
    path.write_text(tl.factory_text(factory, mode))
    read = tl.CczExperiment(tl.factory_text(factory, mode))
    assert repr(read.decoder) == repr(experiment.decoder)
    [own] = tl.collect(experiment, max_shots=shots, workers=1)
    store = tmp_path / "counts.csv"
    words = ["--max-shots", shots, "--workers", 1, "--store", store]
    [row] = tricycle("collect", "--circuit", path, *words)
    assert read.id in store.read_text()
    kept = row["shots"] - row["discards"]
    assert agree(own.accepted, shots, kept, shots)
    assert own.errors > 50 and agree(own.errors, own.accepted, row["errors"], kept)


def test_the_command_exports_what_python_does(tricycle, refusal, tmp_path):
    path = tmp_path / "f.stim"
    tricycle("factory", "27-3", "--shots", 1, "--write-circuit", path)
    assert path.read_text() == tl.factory_text(tl.Factory("27-3", p=1e-3))
    words = ["collect", "--circuit", path, "--max-shots", 10, "--workers", 1]
    assert tricycle(*words, "--decoder", "bposd")[0]["decoder"] == "bposd"
    assert "tags some detectors for a decoder" in refusal(*words, "--decoder", "detect")
