"""Every public call and subcommand on every kind of code, schedule and experiment.

Each must give a result, unless it is listed as needing something that the code lacks. Then it may
refuse, with a ValueError of one line.
"""

import inspect
import itertools
from functools import partial

import pytest
from matplotlib.figure import Figure

import tricycle_lib as tl
from tricycle_lib.cli.main import COMMANDS as SUBCOMMANDS
from tricycle_lib.cli.main import main

HAMMING = [[1, 1, 1, 1, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0], [0, 0, 1, 1, 0, 1, 1]]
CODES = {
    "tricycle": tl.TricycleCode((2, 2), "1+x", "1+y", "1+xy"),
    "tricycle without a CCZ": tl.TricycleCode(3, "1+x+x^2", "1+x+x^2", "1+x+x^2"),
    "tricycle with K = 0": tl.TricycleCode(3, "1", "1+x", "1+x"),
    "tricycle with c = 0": tl.TricycleCode(3, "1+x", "1+x", "0"),
    "bicycle": tl.BicycleCode((3, 3), "1+x", "1+y"),
    "bicycle with K = 0": tl.BicycleCode(3, "1", "1+x"),
    "quadcycle": tl.QuadcycleCode(2, "1+x", "1+x", "1+x", "1+x"),
    "quadcycle with d = 0": tl.QuadcycleCode(2, "1+x", "1+x", "1+x", "0"),
    "quadcycle with K = 0": tl.QuadcycleCode(2, "1+x", "1+x", "1+x", "1"),
    "matrices": tl.CssCode(HAMMING, HAMMING),
    "only Z checks": tl.CssCode([], [[1, 1, 0], [0, 1, 1]]),
    "an empty check and an idle qubit": tl.CssCode([[1, 1, 0], [0, 0, 0]], [[1, 1, 0]]),
    "no checks": tl.CssCode([[0, 0]], [[0, 0]]),
}
CALLS = {name: getattr(tl, name) for name in dir(tl) if callable(getattr(tl, name))}
CALLS |= {f"plot.{name}": getattr(tl.plot, name) for name in tl.plot.__all__}
PLAIN = {"basis": "Z", "rounds": 1, "p": 0.01, "steps": 2, "shots": 4, "max_shots": 4, "trials": 4}
PLAIN |= {"workers": 1, "gates": [[0, 0, 0]] * 2, "path": "out.csv", "progress": False}
PLAIN |= {"enumerated": 0}
SCHEDULES = {
    "five_stage_schedule": tl.five_stage_schedule,
    "coloration_schedule": tl.coloration_schedule,
    "staggered_schedule": tl.staggered_schedule,
    "hooks schedule": partial(tl.best_schedule, family="hooks", steps=2),
    "Z checks schedule": partial(tl.best_schedule, checks="Z", steps=2),
}
DECODERS = (None, "mle", "bposd", "bplsd", "windowed")
COMMANDS = {
    "report": ["--time-limit 0"],
    "code": [""],
    "distance": [f"--basis {basis}" for basis in ("X", "Z", "SS")],
    "ccz": ["--method cup", "--method leibniz --restarts 1"],
    "schedule": [
        f"--steps 2 --family {f}" for f in ("hooks", "coloration", "general", "unaligned")
    ],
    "circuit": [
        "",
        *(f"--schedule {s}" for s in ("five-stage", "best", "staggered", "coloration")),
    ],
    "atoms": ["--plain"],
    "collect": [
        f"--basis Z --max-shots 4 --workers 1 --decoder {d}"
        for d in ("detect", "bposd", "windowed")
    ],
    "factory": [
        f"--shots 4 --schedule {s}" for s in ("five-stage", "best", "staggered", "coloration")
    ],
}


# What only some codes have: the calls, objects and commands that need it, and the codes that do.
NEEDS = {
    "a tricycle code": (
        [
            "atom_program",
            "product_form",
            "output_codes",
            "rank_schedules",
            "SingleShotExperiment",
            "single shot",
            "staggered_schedule",
            "program",
            "plot.check_matrix",
            "plot.code",
            "plot.cycle",
            "distance --basis SS",
            "schedule --steps 2 --family unaligned",
            "atoms",
            "circuit --schedule staggered",
        ],
        [name for name in CODES if name.startswith("tricycle")],
    ),
    "five stages": (
        ["five_stage_schedule"],
        [name for name in CODES if name.startswith(("tricycle", "bicycle"))],
    ),
    "polynomials": (["write_codes", "code"], [name for name in CODES if "cycle" in name]),
    "a cup product": (
        [
            "ccz_circuit",
            "plot.gates",
            "aborting factory",
            "mode correct",
            "ccz --method cup",
        ],
        ["tricycle"],
    ),
    "a Leibniz rule": (["ccz --method leibniz"], ["tricycle", "tricycle without a CCZ"]),
    "a delivery": (["Delivery", "delivering factory"], ["quadcycle"]),
    "some factory": (
        ["factory", "Factory", "simulate_factory", "search_factories", "plain factory"],
        ["tricycle", "quadcycle"],
    ),
    "a noisy logical qubit": (
        ["circuit_distance"],
        [name for name in CODES if name not in ("no checks", "an empty check and an idle qubit")],
    ),
    "checks": (
        [
            "best_schedule",
            "hooks schedule",
            "Z checks schedule",
            "schedule",
            "abort_curve",
            "plot.aborts",
        ],
        [name for name in CODES if name != "no checks"],
    ),
}
WITHOUT_LOGICALS = ("write_codes", "coloration_schedule", "code")  # which work even if K = 0


def may_refuse(label, name):
    """Whether this call or command needs something that the code of this name lacks."""
    if "K = 0" in name:
        return label.strip() not in WITHOUT_LOGICALS
    lacking = [labels for labels, names in NEEDS.values() if name not in names]
    return any(f"{label} ".startswith(f"{each} ") for each in itertools.chain(*lacking))


class Attempts:
    """Makes calls, and notes under a label whether any of them gave a result."""

    def __init__(self):
        self.refusals = {}
        self.worked = set()

    def make(self, label, call, *arguments, **options):
        """The result in a list, which is empty after a refusal. Any other error is raised."""
        try:
            result = call(*arguments, **options)
        except ValueError as error:
            assert "\n" not in str(error), label
            self.refusals[label] = str(error)
            return []
        self.worked.add(label)
        return [result]

    def needless_refusals(self, name):
        return {
            label: message
            for label, message in self.refusals.items()
            if label not in self.worked and not may_refuse(label, name)
        }


def things(code, make):
    """For the name of an argument, the objects of every kind that come from one code."""
    schedules = []
    for name, call in SCHEDULES.items():
        schedules += make(name, call, code)
    circuits = make("memory_circuit", tl.memory_circuit, code, "Z", 2, 0.01)
    gates = make("ccz_circuit", tl.ccz_circuit, code)
    factories = make("plain factory", tl.Factory, code, p=0.01)
    factories += make("aborting factory", tl.Factory, code, p=0.01, ending="detect")
    own = getattr(code, "tricycle", code)
    factories += make("delivering factory", tl.Factory, own, p=0.01, deliver=code)
    experiments = make("single shot", tl.SingleShotExperiment, code, p=0.01)
    for decoder in DECODERS:
        options = {"basis": "Z", "rounds": 2, "p": 0.01, "decoder": decoder}
        experiments += make(f"memory under {decoder}", tl.MemoryExperiment, code, **options)
    for circuit in circuits:
        experiments += make("model", tl.CircuitExperiment, circuit.detector_error_model(), "bp")
    for factory, mode in itertools.product(factories, ("detect", "correct")):
        experiments += make(f"mode {mode}", tl.FactoryExperiment, factory, mode)
    return {
        "code": [code],
        "codes": [{"mine": code}],
        "schedule": schedules,
        "circuit": circuits + gates,
        "factory": factories,
        "experiment": experiments,
        "experiments": experiments,
        # An experiment that could be made must run.
        "counts": [tl.collect(each, max_shots=4, workers=1)[0] for each in experiments],
        "program": make("program", tl.atom_program, code, False),
        "gate": gates,
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CODES)
def test_every_call(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    attempts = Attempts()
    kinds = things(CODES[name], attempts.make)
    # Any of these may also be passed where another is meant, and must then cause no crash.
    strangers = [own[0] for own in kinds.values() if own]
    strangers.append(
        tl.coloration_schedule(CODES["matrices" if name == "tricycle" else "tricycle"])
    )
    for label, call in CALLS.items():
        parameters = inspect.signature(call).parameters
        taken = [key for key in parameters if key in kinds]
        if not taken or label in (
            "Schedule",
            "NoiseModel",
            "CczExperiment",
            "plot.operator",
            "search_factories",
        ):  # which take numbers, text or a list
            continue
        needed = [key for key in taken if parameters[key].default is inspect.Parameter.empty]
        choices = [kinds[key] if key in needed else [*kinds[key], None] for key in taken]
        for values in itertools.product(*choices):
            attempts.make(label, call, **plain(parameters) | dict(zip(taken, values, strict=True)))
        for stranger in strangers:
            case = dict.fromkeys(needed, stranger)
            Attempts().make(label, call, **plain(parameters) | case)
    attempts.make("search_factories", tl.search_factories, codes=[CODES[name]], steps=0, workers=1)
    assert attempts.needless_refusals(name) == {}


def plain(parameters):
    """Quick values for the arguments that do not come from the code."""
    values = {key: value for key, value in PLAIN.items() if key in parameters}
    if getattr(parameters.get("decoder"), "default", None) is inspect.Parameter.empty:
        values["decoder"] = None
    if "ax" in parameters:
        values["ax"] = Figure().subplots()
    if getattr(parameters.get("time_limit"), "default", None) is not None:
        values["time_limit"] = 0
    if "family" in parameters:  # of which only some take these
        del values["rounds"], values["p"]
    return values


def test_every_subcommand_that_takes_a_code_is_tried():
    taking = [each for each in SUBCOMMANDS if "codes" in inspect.signature(each).parameters]
    assert COMMANDS.keys() == {each.__name__ for each in taking}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CODES)
def test_every_subcommand(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    code = CODES[name]
    if hasattr(code, "polynomials"):
        words = ["x".join(map(str, code.orders)), *map(str, code.polynomials)]
    else:
        words = [str(tl.write_matrix(f"{h}.npy", getattr(code, h))) for h in ("hx", "hz")]
    refused = {}
    for command, variants in COMMANDS.items():
        for flags in variants:
            status = main([command, *words, *flags.split()])
            said = [line for line in capsys.readouterr().err.splitlines() if "error" in line]
            assert (status, len(said)) in ((0, 0), (2, 1)), (command, flags, said)
            if status and not may_refuse(f"{command} {flags}", name):
                refused[f"{command} {flags}"] = said[0]
    assert refused == {}
