"""Planning a home's zones together with an aggregator. All of this runs inside a `HomeJob`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from ...arrays import FloatArray, Schedule
from ...comfort import Comfort
from ...planner import Planner
from ...prices import PriceSignal
from ...problem import HeatingProblem, Levels, RunLimits
from ...protocol.messages import FromAggregator, FromHome, Turn
from ...protocol.participant import Participant
from ...protocol.plan import Plan as Declared
from ...protocol.plan import ZoneLoad, load_kw
from ...slots import SLOT_SECONDS
from ..limit.joint_plans import plan_within
from ..wishes.settings import ZoneSettings
from .draft import MakePlanner
from .jobs import PlanJob
from .price_book import PriceBook
from .zone_plan import Plan

# Between turns, a heater past the room on its feeder pays this many times the mean price on top:
# more than shifting ever saves, so that only comfort can take it there.
OVERSTEP_PRICES = 5.0


def after(problem: HeatingProblem, done: Schedule) -> HeatingProblem:
    """Return what is left of a problem once its first slots have gone a given way."""
    slots, comfort, limits, levels = len(done), problem.comfort, problem.limits, problem.levels
    air_c, mass_c = problem.trajectory(np.pad(done, (0, problem.slots - slots)))
    is_on, held = limits.is_on, limits.minimum(limits.is_on) - limits.locked
    for on in (done > 0).tolist():
        is_on, held = on, held + 1 if on == is_on else 1
    rest = comfort.lower_c, comfort.upper_c, comfort.occupied, comfort.reference_c
    return replace(
        problem,
        initial_c=float(air_c[slots - 1]) if slots else problem.initial_c,
        initial_mass_c=float(mass_c[slots - 1]) if slots else problem.initial_mass_c,
        upsilon=problem.upsilon[slots:],
        comfort=Comfort(*(values[slots:] for values in rest)),  # type: ignore[arg-type]
        limits=RunLimits(limits.min_on, limits.min_off, is_on, held),
        levels=levels and Levels(levels.heat[slots:], levels.kw[slots:]),
    )


def _uncapped(plan: Plan, settings: ZoneSettings) -> Plan:
    """Give back the levels that other zones were using, since turns may move those zones."""
    if (levels := plan.problem.levels) is None:
        return plan
    kw = np.where(np.isfinite(levels.kw), levels.kw, levels.kw.min(axis=0))
    # Backups stay where they were offered.
    kw = np.where(kw <= sum(heater.power_kw for heater in settings.leaders) + 1e-9, kw, levels.kw)
    return replace(plan, problem=replace(plan.problem, levels=Levels(levels.heat, kw)))


def _as_load(problem: HeatingProblem, schedule: Schedule) -> ZoneLoad:
    """Return a schedule as it leaves the planner: on and off where that says all, or else kW."""
    kw = problem.load_kw(schedule)
    is_on_off = problem.heater.kw.shape[1] == 2 and np.allclose(kw[kw > 0], problem.power_kw)
    return schedule > 0 if is_on_off else kw


def _as_schedule(problem: HeatingProblem, load: ZoneLoad) -> Schedule:
    kw = load_kw(problem.power_kw, load)
    return problem.as_schedule(np.abs(problem.heater.kw - kw[:, None]).argmin(axis=1))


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
        self._room: tuple[int, FloatArray] | None = None
        """From a slot on, what the home's own limit leaves for these zones."""
        self._moved_kw: dict[int, FloatArray] = {}
        """The zones that have already moved in the turn under way."""
        self._network_kw: dict[int, float] = {}
        """By slot, the most that the home could draw within the limits in its last turn."""

    @property
    def declared(self) -> list[str]:
        """The zones that the aggregator has been told of."""
        return [member.key for member in self._members]

    @property
    def retry_at(self) -> float:
        """When something that is unanswered should be sent again."""
        participant = self.participant
        return inf if participant.plan is None or participant.in_step else participant.retry_at

    def work(
        self,
        now: float,
        zones: Mapping[str, PlanJob],
        heard: Sequence[FromAggregator],
        *,
        replan: bool,
        reconnected: bool,
        room_kw: FloatArray | None = None,
    ) -> list[FromHome]:
        """Plan again if need be, answer what was heard, and return the messages to send."""
        messages: list[FromHome] = []
        self._room = None if room_kw is None else (int(now // SLOT_SECONDS), room_kw)
        if replan or list(zones) != self.declared:
            messages += self._declare(now, zones, room_kw)
        elif reconnected:
            messages += self.participant.reconnected(now)
        for message in heard:
            if isinstance(message, Turn):
                self._begin_turn(message)
            messages += self.participant.receive(message, now)
        return messages + self.participant.poll(now)

    def plans(self, prices: PriceBook) -> dict[str, Plan]:
        """Return the plans to follow, which change with each accepted proposal."""
        self._follow_ledger()
        for member in self._members:
            if prices is not member.plan.price_book:
                member.plan = replace(member.plan, price_book=prices)
        return {member.key: member.plan for member in self._members}

    def _follow_ledger(self) -> None:
        held = self.participant.plan.schedules if self.participant.plan else ()
        for member, load in zip(self._members, held, strict=True):
            schedule = _as_schedule(member.plan.problem, load)
            if not np.array_equal(schedule, member.plan.schedule):
                member.plan = member.plan.moved_to(schedule)

    def _load_kw(self, first_slot: int, slots: int) -> FloatArray:
        loads = (member.plan.load_over(first_slot, slots) for member in self._members)
        return sum(loads, np.zeros(slots))

    def _begin_turn(self, turn: Turn) -> None:
        self._moved_kw = {}
        # A planner's price on discomfort suits the last run's prices, and may be far off for these.
        if turn.run != self._run:
            self._run = turn.run
            for member in self._members:
                member.planner = None
        self._network_kw = {}
        if (signal := turn.signal()).walls:
            self._follow_ledger()
            room_kw = signal.room_kw(self._load_kw(turn.first_slot, len(signal.prices))).tolist()
            slots = enumerate(room_kw, turn.first_slot)
            self._network_kw = {slot: kw for slot, kw in slots if kw < inf}

    def _declare(
        self, now: float, zones: Mapping[str, PlanJob], room_kw: FloatArray | None
    ) -> list[FromHome]:
        if not zones and not self._members:
            return []
        jobs = {key: self._minding_the_network(job, len(zones)) for key, job in zones.items()}
        plans = plan_within(jobs, jobs, room_kw, is_declared=True)
        members = [
            _Member(key, _uncapped(plans[key], job.settings), job.planner)
            for key, job in jobs.items()
        ]
        declared = Declared(
            members[0].plan.first_slot if members else int(now // SLOT_SECONDS),
            tuple(member.plan.problem.power_kw for member in members),
            tuple(_as_load(member.plan.problem, member.plan.schedule) for member in members),
        )
        self._members = members
        return self.participant.declare(declared, now)

    def _minding_the_network(self, job: PlanJob, zones: int) -> PlanJob:
        """Nobody judges a declaration, so it must keep to the room that the last turn showed."""
        book = job.prices
        if not self._network_kw or not book.by_slot:
            return job
        first_slot = min(self._network_kw)
        drawn_kw = self._load_kw(first_slot, max(self._network_kw) + 1 - first_slot)
        mean_price = float(np.abs(list(book.by_slot.values())).mean())
        slope = 2 * OVERSTEP_PRICES * mean_price / job.settings.power_kw
        # Each zone is planned by itself, so each may take only its part of what is spare.
        wall = {
            slot: (min(float(drawn_kw[slot - first_slot]) - room_kw, 0.0) / zones, slope)
            for slot, room_kw in self._network_kw.items()
        }
        return replace(job, prices=replace(book, walls=(wall,)))

    def _respond(
        self, zone: int, first_slot: int, current: ZoneLoad, signal: PriceSignal
    ) -> ZoneLoad | None:
        member = self._members[zone]
        plan, planner = member.plan, member.planner
        if self._room is not None or planner is None or planner.problem.slots != len(current):
            problem = after(plan.problem, plan.schedule[: first_slot - plan.first_slot])
            if self._room is not None:
                own_kw = load_kw(problem.power_kw, current)
                max_kw = np.maximum(self._left_kw(zone, first_slot, len(current)), own_kw)
                problem = replace(problem, levels=problem.heater.capped(max_kw))
            if planner is None or not np.array_equal(planner.problem.heater.kw, problem.heater.kw):
                planner = member.planner = member.make_planner(problem)
        better = planner.respond(_as_schedule(planner.problem, current), signal)
        if better is None:
            return None
        self._moved_kw[zone] = planner.problem.load_kw(better)
        return _as_load(planner.problem, better)

    def _left_kw(self, zone: int, first_slot: int, slots: int) -> FloatArray:
        """Return what the home's limit leaves for one zone, with the others as they now stand."""
        assert self._room is not None
        self._follow_ledger()
        room_slot, room_kw = self._room
        left_kw: FloatArray = room_kw[first_slot - room_slot :][:slots].copy()
        for other, member in enumerate(self._members):
            if other != zone:
                left_kw -= self._moved_kw.get(other, member.plan.load_over(first_slot, slots))
        return left_kw
