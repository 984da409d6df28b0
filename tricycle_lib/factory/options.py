"""A factory's arguments, and the protocol that they pick."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from tricycle_lib.atoms.architecture import Hardware
from tricycle_lib.ccz.circuit import CczCircuit
from tricycle_lib.circuits.default import default_schedule
from tricycle_lib.circuits.noise import NoiseModel
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.catalog import named_codes, quadcycle_codes
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.factory import protocols, tuning
from tricycle_lib.factory.block import Operation
from tricycle_lib.factory.builder import FactoryBuilder
from tricycle_lib.factory.catalog import stored_parts
from tricycle_lib.factory.delivery import Delivery, round_checks
from tricycle_lib.factory.gauge import (
    GaugePlan,
    Logicals,
    ideal_gauge,
    measured_gauge,
    state_operators,
)
from tricycle_lib.factory.outputs import output_codes
from tricycle_lib.runtime.checks import (
    instance,
    listing,
    number,
    one_of,
    refuse_changed,
    shown,
    whole,
    within,
)
from tricycle_lib.simulator.loss import with_losses_settled

_MAX_BYTES = 8_000_000_000  # for the table of faults


class Options:
    """The arguments of a `Factory`, checked and with defaults. They settle its circuit."""

    def __init__(
        self,
        code: TricycleCode | QuadcycleCode | str,
        *,
        p: float | None = None,
        p_ccz: float | None = None,
        rounds: int | Sequence[str] | None = None,
        rounds_after: int | Sequence[str] | None = None,
        schedule: Schedule | str | None = None,
        ccz: CczCircuit | None = None,
        noise: NoiseModel | None = None,
        gauge: str | GaugePlan | None = None,
        gauge_copies: int | None = None,
        restart: str | None = None,
        ending: str | None = None,
        deliver: QuadcycleCode | Delivery | str | None = None,
        protocol: protocols.Protocol | None = None,
        hardware: Hardware | None = None,
    ) -> None:
        self._given: dict[str, Any] = {
            "code": code,
            "p": p,
            "p_ccz": p_ccz,
            "rounds": None if rounds is None else round_checks("rounds", rounds, 1),
            "rounds_after": None
            if rounds_after is None
            else round_checks("rounds_after", rounds_after, 0),
            "schedule": schedule,
            "ccz": ccz,
            "noise": noise,
            "gauge": gauge,
            "gauge_copies": gauge_copies,
            "restart": restart,
            "ending": ending,
            "deliver": deliver,
            "protocol": protocol,
            "hardware": hardware,
        }
        if isinstance(code, str):
            code = named_codes()[one_of("code", code, named_codes())]
        if isinstance(code, QuadcycleCode):
            deliver = deliver or code
            code = code.tricycle
        self.code = require_tricycle(code, "a factory")
        self.code.require_logicals("magic state")
        self.noise = factory_noise(p, noise)
        self.hardware = hardware
        self.p = self.noise.gate
        self.p_ccz = self.p if p_ccz is None else number("p_ccz", p_ccz, 0, 0.5)
        self.ending = one_of("ending", "decode" if ending is None else ending, ("decode", "detect"))
        self.delivers = deliver is not None or ending is None
        self._delivery = None if deliver is None else self._checked_delivery(deliver)
        self._choose_steps()
        self._check_parts()

    def _choose_steps(self) -> None:
        """Take the rounds, the gauge and the restart, whose defaults depend on the delivery."""
        usual = {"rounds": ("XZ",), "rounds_after": ("XZ",), "gauge": "ideal", "restart": "all"}
        if self.delivers:
            usual = {"rounds": ("Z",), "rounds_after": (), "gauge": "measured", "restart": "block"}
        own: dict[str, Any] = usual | {key: x for key, x in self._given.items() if x is not None}
        self.before: tuple[str, ...] = own["rounds"]
        self.after: tuple[str, ...] = own["rounds_after"]
        self.rounds = len(self.before)
        self.rounds_after = len(self.after)
        if "Z" not in "".join(self.before):
            raise ValueError("some round before the CCZ layers must measure the Z checks")
        self.restart = one_of("restart", own["restart"], ("all", "block"))
        self.gauge = "measured"
        if not isinstance(own["gauge"], GaugePlan):
            self.gauge = one_of("gauge", own["gauge"], ("ideal", "measured"))
        if self.gauge == "ideal":
            refuse_changed(Options, 'to the gauge "ideal"', gauge_copies=own.get("gauge_copies"))
        elif "gauge_copies" in own:
            whole("gauge_copies", own["gauge_copies"], 1, 64)
        if "protocol" in own:
            if not callable(own["protocol"]):
                raise ValueError(f"protocol = {shown(own['protocol'])}: expected a function")
            rounds = {key: self._given[key] for key in ("rounds", "rounds_after")}
            refuse_changed(Options, "to a protocol of your own", **rounds)

    def _check_parts(self) -> None:
        """Refuse what cannot work together, before any search."""
        ccz = self._given["ccz"]
        if ccz is None:
            ccz = tuning.plain_ccz(self.code)
        if not isinstance(ccz, CczCircuit) or ccz.code != self.code:
            raise ValueError(f"ccz = {shown(ccz)}: expected a CCZ circuit of {self.code!r}")
        if not ccz.logical_tensor.any():
            raise ValueError("this CCZ circuit acts trivially, so it makes no magic state")
        weight = sum(each.weight for each in self.code.polynomials)
        gates = 3 * (self.rounds + self.rounds_after) * weight * self.code.n + len(ccz.gates)
        within(
            "the memory in bytes of this factory's faults",
            gates * (4000 + self.code.n // 2),
            _MAX_BYTES,
        )
        if self.ending == "decode" and self.p:  # a row of every leg for each of a gate's 15 faults
            within(
                'without the ending "detect", the memory in bytes of this factory\'s faults',
                gates * 15 * 3 * len(ccz.gates) // 8,
                _MAX_BYTES,
            )
        self._checks = "Z" if self.delivers and {*self.before, *self.after} == {"Z"} else "XZ"
        self._schedule = tuning.given_schedule(self.code, self._checks, self._given["schedule"])
        delivery = self._delivery
        if delivery and delivery.copies and (ccz.depth != 2 or self.after):
            raise ValueError("copies need a CCZ circuit of two layers, and rounds_after=0")
        if delivery and delivery.checks != "X":
            self.noise.refuse_loss("where the output code measures its Z checks")
        if self.hardware is not None:
            instance("hardware", self.hardware, Hardware)
            if self.noise.waits or (delivery and delivery.wait):
                raise ValueError("hardware decides how long qubits wait, so give no other waits")
        if self.delivers and self.noise.waits:
            raise ValueError("a cycle's waits do not cover the output code; give hardware instead")
        if not self.delivers and self.ending == "decode":
            self.noise.refuse_loss('here; deliver the state, or name the ending "detect"')
        if self.noise.waits and len(self.noise.waits) != self.schedule.depth + 1:
            raise ValueError("these waits do not fit this schedule; use the atom program's own")

    def _checked_delivery(self, given: QuadcycleCode | Delivery | str) -> Delivery:
        if self.ending == "detect":
            raise ValueError(
                'the ending "detect" does not apply to a delivered state, whose ideal round decodes'
            )
        code = self.code
        if isinstance(given, str) and given in quadcycle_codes:
            given = quadcycle_codes[given]
        elif isinstance(given, str):
            given = QuadcycleCode(code.group, code.a, code.b, code.c, given)
        delivery = given if isinstance(given, Delivery) else Delivery(given)
        if delivery.code.tricycle != code:
            raise ValueError(f"deliver = {delivery.code!r} holds another code than {code!r}")
        return delivery

    @cached_property
    def deliver(self) -> Delivery | None:
        """How the state is delivered, if it is."""
        if self._delivery or not self.delivers:
            return self._delivery
        parts = stored_parts(self.code)
        return Delivery(parts.code if parts else output_codes(self.code)[0])

    @cached_property
    def schedule(self) -> Schedule:
        """The order of the tricycle blocks' CNOTs."""
        return self._schedule or tuning.block_schedule(self.code, self._checks)

    @cached_property
    def ccz(self) -> CczCircuit:
        """The CCZ circuit."""
        given: CczCircuit | None = self._given["ccz"]
        return given or (tuning.oriented_ccz if self.delivers else tuning.plain_ccz)(self.code)

    @cached_property
    def gauge_plan(self) -> GaugePlan | None:
        """How the gauge qubits are measured, if they are."""
        if self.gauge == "ideal":
            return None
        plan = self._given["gauge"]
        if not isinstance(plan, GaugePlan):
            plan = tuning.gauge_plan(self.code)
        return GaugePlan(int(self._given["gauge_copies"] or plan.copies), plan.lateness, plan.seeds)

    @property
    def gauge_copies(self) -> int | None:
        """The supports on which each gauge qubit is measured, if it is."""
        return self.gauge_plan.copies if self.gauge_plan else None

    def logicals(self, states: bool = False) -> tuple[Logicals, ...]:
        """Each block's operators. With an ideal gauge, `states` tests only the CCZ states."""
        if self.gauge_plan:
            return measured_gauge(self.ccz, self.gauge_plan)
        return ideal_gauge(self.ccz, states)

    @property
    def states(self) -> int:
        """How many CCZ states one accepted attempt gives."""
        return len(state_operators(self.ccz)[0])

    def written(self, mode: str = "detect", states: bool = False) -> FactoryBuilder:
        """The builder after the protocol has run, with the circuit and its blocks."""
        return _remembered(self._write, mode, states and self.gauge == "ideal")

    def _write(self, mode: str, states: bool) -> FactoryBuilder:
        builder = self._run(mode, states, self.noise, {})
        if self.hardware is None:
            return builder
        times = builder.on_atoms(self.code.group, self.hardware).layer_times
        decays = {layer: self.hardware.decay(time) for layer, time in times.items()}
        if max(decays.values()) > 0.5:
            raise ValueError(
                f"a layer takes {max(times.values()):.0f} µs, over half coherence_time"
            )
        return self._run(mode, states, replace(self.noise, idle=0), decays)

    def _run(
        self, mode: str, states: bool, noise: NoiseModel, decays: Mapping[int, float]
    ) -> FactoryBuilder:
        logicals = self.logicals(states)
        aborts = mode == "detect"
        builder = FactoryBuilder(
            noise, self.p_ccz, logicals, self._schedule_of, aborts, self.ending, decays
        )
        own = self._given["protocol"]
        if own:
            own(builder, self.ccz, self.deliver.code if self.deliver else None)
        elif self.deliver:
            protocols.delivered(builder, self.ccz, self.deliver, self.before, self.after)
        else:
            protocols.undelivered(builder, self.ccz, self.before, self.after)
        if not builder.circuit.observables:
            raise ValueError("a protocol must end with read_out")
        builder.circuit = with_losses_settled(builder.circuit)
        return builder

    def _schedule_of(self, code: CssCode, checks: str) -> Schedule:
        """The factory's own schedule of a code if it has these checks, and else the default."""
        for own in (self, self.deliver):
            if own and own.code == code and checks in own.schedule.checks:
                return own.schedule
        if isinstance(code, QuadcycleCode):
            return tuning.output_schedule(code, checks)
        return default_schedule(code, checks=checks)

    @property
    def operations(self) -> tuple[list[Operation], ...]:
        """Each block's resets, gates and measurements, in order."""
        return tuple(block.operations for block in self.written().blocks)

    @property
    def qubits(self) -> int:
        """The data qubits of all blocks, and every check qubit that they use."""
        resets = [x.qubits for own in self.operations for x in own if x.name in ("R", "RX")]
        return len(np.unique(np.concatenate(resets)))

    def changed(self, **options: Any) -> Self:
        """The factory with some other arguments. Those never given follow their defaults.

        `noise` replaces an earlier `p`, and `p` earlier uniform `noise`.
        """
        given = dict(self._given)
        if options.get("noise") is not None:
            given["p"] = None
        elif options.get("p") is not None and "noise" not in options:
            if self.noise != NoiseModel.uniform(self.p):
                raise ValueError(
                    "p would replace this factory's own noise; give a whole NoiseModel"
                )
            given["noise"] = None
        return type(self)(**given | options)

    def in_mode(self, mode: str) -> Self:
        """The mode "correct" takes the undelivered protocol, and refuses a named delivery."""
        if one_of("mode", mode, ("detect", "correct")) == "detect":
            return self
        if self._delivery:
            raise ValueError('mode = "correct" does not apply to a delivered state')
        self.noise.refuse_loss('in the mode "correct", which never aborts')
        if self._given["restart"] is not None and self.restart != "all":
            raise ValueError('restart = "block" does not apply to the mode "correct"')
        return self if self._given["ending"] else self.changed(ending="decode")

    def to_dict(self) -> dict[str, Any]:
        """What the factory is, as JSON data, from which stored ids are made."""
        found: dict[str, Any] = {"code": self.code.to_dict(), "schedule": self.schedule.to_text()}
        found |= {name: getattr(self, name) for name in ("p", "p_ccz", "rounds", "rounds_after")}
        found["gates"] = digest(self.ccz.gates)
        if self.noise != NoiseModel(gate=self.p):
            found["noise"] = self.noise.to_dict()
        if {*self.before, *self.after} != {"XZ"}:
            found["checks"] = [self.before, self.after]
        for name, usual in (("gauge", "ideal"), ("restart", "all"), ("ending", "detect")):
            if getattr(self, name) != usual:
                found[name] = getattr(self, name)
        if self.deliver:
            found["deliver"] = self.deliver.to_dict()
        if self.hardware:
            found["hardware"] = asdict(self.hardware)
        return found

    @property
    def is_the_papers(self) -> bool:
        """Whether `to_dict` settles the circuit: no idling, decoding or measured gauge."""
        if self._given["protocol"] or self.noise.idle or self.noise.waits or self.hardware:
            return False
        return self.ending == "detect" and self.gauge == "ideal"

    @property
    def protocol(self) -> str:
        """The rounds and the CCZ layers in order, such as "Z, CCZ; into X"."""
        if self._given["protocol"]:
            return str(getattr(self._given["protocol"], "__name__", "a protocol of your own"))
        output = f"; into {', '.join(self.deliver.rounds)}" if self.deliver else ""
        return ", ".join([*self.before, "CCZ", *self.after]) + output

    @property
    def assumptions(self) -> str:
        """What is taken as ideal or is left out, in words."""
        parts = []
        kinds = ("reset", "measurement") if self.hardware else ("reset", "measurement", "idle")
        perfect = [x for x in kinds if not getattr(self.noise, x)]
        if perfect:
            parts.append(f"no {listing(perfect, 'or')} noise")
        if self.gauge == "ideal":
            parts.append("for state_infidelity, gauge qubits ideally in |0>")
        if self.ending == "detect":
            parts.append("an ideal last round that may abort")
        else:
            parts.append("an ideal last round that corrects")
        parts.append("no time for decoding")
        if not self.delivers:
            parts.append("teleporting the state is not included")
        return "; ".join(parts)

    def __repr__(self) -> str:
        parts = [f"[[{self.code.n},{self.code.k}]] factory of {self.protocol.partition(';')[0]}"]
        if self.noise == NoiseModel.uniform(self.p):
            parts.append(f"p = {self.p:g} on every operation")
        else:
            parts += [f"{key} {value}" for key, value in self.noise.to_dict().items()]
        if self.p_ccz != self.p:
            parts.append(f"p_ccz = {self.p_ccz:g}")
        if self.hardware:
            parts.append("idle noise from its atom program")
        parts.append(f"{self.gauge} gauge")
        if self.deliver:
            parts.append(str(self.deliver))
        if self.ending == "detect":
            parts.append("with an ideal round that may abort")
        return ", ".join(parts)


@lru_cache(maxsize=4)
def _remembered(
    write: Callable[[str, bool], FactoryBuilder], mode: str, states: bool
) -> FactoryBuilder:
    """The latest circuits are kept here, since their factory is pickled for every batch."""
    return write(mode, states)


def factory_noise(p: float | None, noise: NoiseModel | None) -> NoiseModel:
    """The model meant by a factory's `p` and `noise`, of which exactly one must be given."""
    if p is None and noise is None:
        raise ValueError("give p, or a NoiseModel as noise")
    if noise is None:
        return NoiseModel.uniform(number("p", p, 0, 0.5))
    if p is not None:
        raise ValueError("give either p or noise; p means NoiseModel.uniform(p)")
    if not isinstance(noise, NoiseModel):
        raise ValueError(f"noise = {shown(noise)}: expected a NoiseModel")
    return noise


def digest(array: np.ndarray) -> str:
    """A hash of whole numbers that is the same on every machine."""
    return hashlib.sha256(str(array.tolist()).encode()).hexdigest()[:24]
