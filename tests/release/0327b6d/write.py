"""What wrote this folder: `python write.py FOLDER`, from a checkout of the release.

Only certificate.json is a copy, of its data/certificates/48-6-X.json. The tests make the same runs
again on copies of the stores, naming the release's defaults.
"""

import inspect
import re
import sys
from pathlib import Path

import sinter
import stim

import tricycle_lib as tl
from tricycle_lib.cli.main import main

QUAD = tl.quadcycle_codes["54-6"]
HAMMING = [[1, 1, 1, 1, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1, 1]]
CODES = {
    "tricycle": QUAD.tricycle,
    "bicycle": tl.BicycleCode((3, 3), "1+x", "1+y"),
    "quadcycle": QUAD,
    "matrices": tl.CssCode(HAMMING, HAMMING),
}
TABLE = {"=mine, 1": QUAD.tricycle, "four": QUAD, "48-6": tl.paper_codes["48-6"]}
SEARCH = {"max_order": 12, "min_distance": 2, "workers": 1}
EXPORTED = ("2x2", "1+x", "1+y", "1+xy")
REPETITION = stim.Circuit(
    "X_ERROR(0.1) 0 1\nM 0 1\nDETECTOR rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]"
)
CCZ = "RX 0 1 2\nCCZ 0 1 2\nDEPOLARIZE3(0.1) 0 1 2\nMX 0 1 2\n"
CCZ += "".join(f"OBSERVABLE_INCLUDE({i}) rec[-{i + 1}]\n" for i in range(3))


def runs(schedule=None, **ending):
    """For each store of counts, the call that fills it up to a number of shots."""
    code = CODES["tricycle"]
    noise = tl.NoiseModel(gate=1e-3, measurement=1e-3, reset=1e-3, idle=1e-3)
    gates = tl.NoiseModel(gate=1e-3)
    lossy = tl.NoiseModel(gate=1e-3, loss=1e-4)

    def memory(code, decoder, **options):
        options = {"p": 0.01, "schedule": schedule} | options
        return tl.MemoryExperiment(code, rounds=2, decoder=decoder, **options)

    def factory(**options):
        return tl.Factory(code, schedule=schedule, **options)

    def delivering(**options):
        delivery = tl.Delivery(QUAD, schedule=schedule)
        return factory(deliver=delivery, rounds="Z", rounds_after=0, restart="block", **options)

    def collecting(*experiments):
        return lambda store, shots: tl.collect(experiments, max_shots=shots, store=store, workers=1)

    def estimating(factory):
        return lambda store, shots: tl.estimate_infidelity(
            factory, trials=100 * shots, store=store, workers=1
        )

    return {
        "memories": collecting(
            *(memory(each, "bposd") for each in CODES.values()),
            *(memory(code, decoder) for decoder in (None, "mle", "bplsd", "windowed")),
            memory(code, "bp", p=None, noise=noise, basis="Z", both_bases=True),
            memory(code, "bp", schedule=tl.coloration_schedule(code), metadata={"name": "é, 1"}),
        ),
        "circuits": collecting(
            tl.CircuitExperiment(REPETITION, "mle"),
            tl.CircuitExperiment(REPETITION.detector_error_model(), None),
            tl.CczExperiment(CCZ),
            tl.SingleShotExperiment(code, p=0.01),
        ),
        "factories": collecting(
            tl.FactoryExperiment(factory(noise=gates, **ending)),
            tl.FactoryExperiment(factory(noise=gates, **ending), "correct"),
            tl.FactoryExperiment(factory(noise=noise, gauge="measured", ending="decode")),
            tl.FactoryExperiment(delivering(noise=noise)),
            tl.FactoryExperiment(delivering(noise=lossy)),
        ),
        "trials": estimating(factory(noise=gates, **ending)),
        "deliveries": estimating(delivering(noise=noise)),
    }


def _schedules():
    found = {f"{name}-best": tl.best_schedule(code, steps=5) for name, code in CODES.items()}
    found["tricycle-staggered"] = tl.staggered_schedule(CODES["tricycle"])
    found["tricycle-coloration"] = tl.coloration_schedule(CODES["tricycle"])
    found["tricycle-hooks"] = tl.best_schedule(CODES["tricycle"], family="hooks", steps=5)
    return found


def _examples():
    """The Python and shell examples of the manual, and those of the public docstrings."""
    root = Path(tl.__file__).parents[1]
    parts = []
    for page in [root / "README.md", *sorted(root.glob("docs/*.md"))]:
        blocks = re.findall(r"```(?:python|sh)\n.*?```", page.read_text(), re.DOTALL)
        if blocks:
            parts += [f"## {page.name}", *blocks]
    calls = {name: getattr(tl, name) for name in dir(tl)}
    calls |= {f"plot.{name}": getattr(tl.plot, name) for name in tl.plot.__all__}
    for name, call in calls.items():
        if callable(call):
            text = inspect.getdoc(call)
            parts += [f"## {name}", f"```pycon\n{text[text.index('>>>') :]}\n```"]
    return "\n\n".join(parts) + "\n"


def _inputs(folder):
    """The files that examples read: a factory's circuit, and counts as sinter's users have them."""
    factory = tl.Factory(tl.TricycleCode(*EXPORTED), p=1e-3)
    (folder / "factory.stim").write_text(tl.factory_text(factory))
    lines = [sinter.CSV_HEADER]
    for d in (3, 5):
        for p in (0.001, 0.002):
            labels = {"d": d, "r": d, "p": p, "basis": "X", "noise": "SI1000"}
            lines.append(str(sinter.TaskStats(f"{d}-{p}", "made up", labels, shots=100, errors=d)))
    (folder / "stats.csv").write_text("\n".join(lines) + "\n")


def write(folder):
    _inputs(folder)
    for name, run in runs().items():
        run(folder / f"{name}.csv", 20)
    for basis in "XZ":
        tl.distance(tl.paper_codes["48-6"], basis, store=folder / "distances.json")
    circuit = tl.memory_circuit(CODES["bicycle"], "Z", 2, 0.01)
    tl.circuit_distance(circuit, store=folder / "distances.json")
    tl.distance(tl.paper_codes["48-6"], "X", method="packing", store=folder / "certified.json")
    tl.search_codes(store=folder / "search.jsonl", **SEARCH).write(folder / "front.csv")
    tl.write_codes(folder / "codes.csv", TABLE)
    (folder / "schedules").mkdir()
    for name, schedule in _schedules().items():
        (folder / "schedules" / f"{name}.txt").write_text(schedule.to_text())
    assert main(["ccz", *EXPORTED, "--write-json", str(folder / "ccz.json")]) == 0
    assert main(["atoms", *EXPORTED, "--plain", "--out", str(folder / "atoms.json")]) == 0
    (folder / "examples.txt").write_text(_examples())


if __name__ == "__main__":
    write(Path(sys.argv[1]))
