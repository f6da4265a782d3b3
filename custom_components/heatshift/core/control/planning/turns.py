"""Planning a home's zones together with an aggregator. All of this runs inside a `HomeJob`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Schedule
from ...comfort import Comfort
from ...planner import Planner
from ...prices import PriceSignal
from ...problem import HeatingProblem, RunLimits
from ...protocol.messages import FromAggregator, FromHome, Turn
from ...protocol.participant import Participant
from ...protocol.plan import Plan as Declared
from ...slots import SLOT_SECONDS
from .jobs import MakePlanner, PlanJob
from .outlook import PriceBook
from .zone_plan import Plan


def after(problem: HeatingProblem, done: Schedule) -> HeatingProblem:
    """Return what is left of a problem once its first slots have gone a given way."""
    slots, comfort, limits = len(done), problem.comfort, problem.limits
    air_c, mass_c = problem.dynamics.simulate(*problem.initial_state, done, problem.upsilon[:slots])
    is_on, held = limits.is_on, limits.minimum(limits.is_on) - limits.locked
    for on in done.tolist():
        is_on, held = on, held + 1 if on == is_on else 1
    rest = comfort.lower_c, comfort.upper_c, comfort.occupied, comfort.reference_c
    return replace(
        problem,
        initial_c=float(air_c[-1]),
        initial_mass_c=float(mass_c[-1]),
        upsilon=problem.upsilon[slots:],
        comfort=Comfort(*(values[slots:] for values in rest)),  # type: ignore[arg-type]
        limits=RunLimits(limits.min_on, limits.min_off, is_on, held),
    )


@dataclass
class _Member:
    """A declared zone: its plan, and the planner that takes its turns."""

    key: str
    plan: Plan
    make_planner: MakePlanner
    planner: Planner | None = None


class Turns:
    """Keeps what a home's zones follow the same as what the aggregator's ledger holds."""

    def __init__(self) -> None:
        self.participant = Participant(self._respond)
        self._members: list[_Member] = []
        self._run: int | None = None

    @property
    def declared(self) -> list[str]:
        return [member.key for member in self._members]

    def work(
        self,
        now: float,
        zones: Mapping[str, PlanJob],
        heard: Sequence[FromAggregator],
        *,
        replan: bool,
        reconnected: bool,
    ) -> list[FromHome]:
        """Plan again if need be, answer what was heard, and return the messages to send."""
        messages: list[FromHome] = []
        if replan or list(zones) != self.declared:
            messages += self._declare(now, zones)
        elif reconnected:
            messages += self.participant.reconnected(now)
        for message in heard:
            if isinstance(message, Turn) and message.run != self._run:
                self._begin_run(message.run)
            messages += self.participant.receive(message, now)
        return messages + self.participant.poll(now)

    def plans(self, prices: PriceBook) -> dict[str, Plan]:
        """Return the plans to follow, which change with each accepted proposal."""
        held = self.participant.plan.schedules if self.participant.plan else ()
        for member, on in zip(self._members, held, strict=True):
            if not np.array_equal(on, member.plan.on):
                member.plan = member.plan.moved_to(on)
            if prices is not member.plan.price_book:
                member.plan = replace(member.plan, price_book=prices)
        return {member.key: member.plan for member in self._members}

    def _begin_run(self, run: int) -> None:
        # A planner's price on discomfort suits the last run's prices, and may be far off for these.
        self._run = run
        for member in self._members:
            member.planner = None

    def _declare(self, now: float, zones: Mapping[str, PlanJob]) -> list[FromHome]:
        if not zones and not self._members:
            return []
        members = [
            _Member(key, job.run(is_declared=True), job.planner) for key, job in zones.items()
        ]
        declared = Declared(
            members[0].plan.first_slot if members else int(now // SLOT_SECONDS),
            tuple(member.plan.problem.power_kw for member in members),
            tuple(member.plan.on for member in members),
        )
        self._members = members
        return self.participant.declare(declared, now)

    def _respond(
        self, zone: int, first_slot: int, current: Schedule, signal: PriceSignal
    ) -> Schedule | None:
        member = self._members[zone]
        if member.planner is None or member.planner.problem.slots != len(current):
            plan = member.plan
            problem = after(plan.problem, plan.on[: first_slot - plan.first_slot])
            member.planner = member.make_planner(problem)
        return member.planner.respond(current, signal)
