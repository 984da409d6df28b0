import pickle
import sys

import numpy as np
import pytest
import sinter
import stim

import tricycle_lib as tl
from tricycle_lib.decoders.belief import BpDecoder, BpLsdDecoder, BpOsdDecoder
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.presets import PRESETS

SURFACE = stim.Circuit.generated(
    "surface_code:rotated_memory_z", distance=3, rounds=6, after_clifford_depolarization=0.004
)


@pytest.fixture(params=PRESETS)
def decoder(request):
    if module := {"tesseract": "tesseract_decoder", "relay": "relay_bp"}.get(request.param):
        pytest.importorskip(module)
    return pickle.loads(pickle.dumps(tl.Decoder(request.param)))


def predict(decoder, dem, shots):
    compiled = decoder.compile_decoder_for_dem(dem=dem)
    packed = np.packbits(np.array(shots, dtype=np.uint8), axis=1, bitorder="little")
    flips = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    return np.unpackbits(flips, axis=1, count=dem.num_observables, bitorder="little")


def test_every_decoder_runs_in_plain_sinter():
    decoders = tl.sinter_decoders()
    stats = sinter.collect(
        tasks=[sinter.Task(circuit=SURFACE)],
        decoders=decoders,
        custom_decoders=decoders,
        max_shots=1000,
        num_workers=1,
    )
    raw = SURFACE.compile_detector_sampler().sample(10_000, separate_observables=True)[1].mean()
    assert {s.decoder for s in stats} == set(decoders)
    for result in stats:
        if result.decoder in ("bp", "windowed"):  # plain BP gains little on a surface code
            peer = tl.Decoder(result.decoder, engine="ldpc").counter(SURFACE)(1000, 0)
            assert abs(result.errors - peer.errors) < 6 * peer.errors**0.5
            assert abs(result.custom_counts["flagged"] - peer.flagged) <= 6 * peer.flagged**0.5
        else:
            assert result.errors / result.shots < 0.6 * raw
        assert (result.custom_counts["score<=0"] > 0) == (result.decoder == "bplsd")


@pytest.mark.parametrize("observables", [1, 9, 65])
def test_awkward_models(decoder, observables):
    last = observables - 1
    places = "\n".join(f"detector({d}, 0) D{d}" for d in range(5))
    dem = stim.DetectorErrorModel(f"error(0.1) D0 D1 ^ D1 D2 L{last}\nerror(0.1) D3\n{places}")
    flips = predict(decoder, dem, [[1, 0, 1, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 1, 0]])
    assert np.argwhere(flips).tolist() == [[0, last]]
    with pytest.raises(ValueError, match="no set of faults"):  # LSD would hang on it
        predict(decoder, dem, [[1, 0, 0, 0, 0]])
    silent = stim.DetectorErrorModel(f"{places}\nlogical_observable L{last}")
    assert not predict(decoder, silent, [[0] * 5]).any()


def test_ldpc_gets_the_settings_that_we_name():
    square = np.eye(3, dtype=int) + np.eye(3, k=1, dtype=int)
    assert BpOsdDecoder(square, 0.1, engine="ldpc")._ldpc.osd_order == 0
    inner = BpDecoder(np.ones((2, 50)), 0.1, engine="ldpc")._ldpc
    assert (inner.bp_method, inner.max_iter, inner.ms_scaling_factor) == ("minimum_sum", 10, 0.9)
    with pytest.raises(ValueError, match="iterations = 0"):
        tl.Decoder("bposd", iterations=0)
    with pytest.raises(ValueError, match="no setting max_iter"):
        tl.Decoder("bplsd", max_iter=5)


def test_cluster_score_by_hand_and_after_an_empty_shot():
    priors = np.array([0.1, 0.01, 0.2])
    weights, decoder = np.log((1 - priors) / priors), BpLsdDecoder(np.eye(3), priors)
    assert decoder.decode([1, 1, 0]).score == pytest.approx(np.hypot(*weights[:2]) / weights.sum())
    assert decoder.decode([0, 0, 0]).score == 0


def test_one_run_gives_the_whole_abort_curve():
    counts = tl.Decoder("bplsd").counter(tl.memory_circuit(tl.paper_codes["48-6"], "X", 2, 0.003))(
        1500, 1
    )
    curve = tl.abort_curve(counts)
    assert (curve[-1].aborted.events, curve[-1].errors.events) == (0, counts.errors)
    halfway = next(point for point in curve if point.aborted.value < 0.5)
    assert halfway.errors.upper < curve[-1].errors.lower


def test_windows_correct_single_faults_and_never_look_ahead():
    code = tl.paper_codes["48-6"]
    circuit = tl.memory_circuit(code, "Z", 6, 1e-3)
    model = ErrorModel.of(circuit)
    decoder = tl.Decoder("windowed").for_model(model)
    for column in range(0, len(model.priors), 7):
        result = decoder.decode_sampled(model.checks[:, [column]].toarray().ravel())
        assert np.array_equal(model.flips(result.faults), model.observables[:, column])
    first, second = circuit.compile_detector_sampler(seed=2).sample(2).astype(np.uint8)
    second[: 3 * code.n] = first[: 3 * code.n]
    early = model.checks[: 3 * code.n].toarray().any(axis=0)
    assert np.array_equal(*(decoder.decode_sampled(s).faults[early] for s in (first, second)))


def test_flagged_shots_are_counted_apart_and_kept():
    circuit = tl.memory_circuit(tl.paper_codes["108-6"], "X", 6, 0.02)
    counts = tl.Decoder("mle", time_limit=0).counter(circuit)(3, 0)
    assert (counts.shots, counts.discards, counts.flagged) == (3, 0, 3)


def test_sinters_postselection_mask_is_honoured():
    circuit = stim.Circuit(
        "X_ERROR(0.3) 0\nM 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    )
    task = sinter.Task(
        circuit=circuit,
        detector_error_model=circuit.detector_error_model(),
        postselection_mask=np.array([2], np.uint8),
    )
    stats = tl.Decoder("mle").compiled_sampler_for_task(task).sample(2000)
    assert (stats.shots, stats.errors) == (2000, 0)
    assert 450 < stats.discards < 750


def test_a_missing_package_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "relay_bp", None)
    with pytest.raises(ValueError, match="pip install relay-bp"):
        tl.Decoder("relay").counter(SURFACE)
    assert "relay" not in tl.sinter_decoders()
