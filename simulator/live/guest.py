"""Taking part in the runs of an aggregator that is somebody else's, from the homes' side alone."""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from heatshift.arrays import FloatArray, Schedule
from heatshift.planner import Strategy
from heatshift.prices import PriceSignal
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import Prices
from heatshift.protocol.plan import ZoneLoad, load_kw
from heatshift.slots import SLOT_HOURS, SLOT_SECONDS, slot_at

from ..fleet import Fleet
from ..kernels.planners import FleetPlanner
from ..offline import OnProgress, run_offline
from ..study.question import Study
from ..study.strategy_run import Runs, StrategyRun
from .circumstances import Circumstances
from .emulated_homes import EmulatedHomes
from .guest_day import at_prices, from_now
from .swarm import Swarm
from .watch import Watch

# How long homes that just missed a run wait to see whether the aggregator opens another.
_ANOTHER_RUN_WITHIN_S = 5.0
# Leaving takes one exchange a home. Past this the aggregator has gone, and Ctrl-C must still work.
_LEAVE_WITHIN_S = 30.0


class Guest:
    """Runs the strategies of `study`, which is a study put on the aggregator's clock and prices."""

    def __init__(
        self,
        study: Study,
        broker: Broker,
        prices: Prices,
        circumstances: Circumstances,
        say: Callable[[str], None],
    ) -> None:
        self.study = at_prices(from_now(study, prices), prices)
        assert self.study.start is not None
        self._first_slot = slot_at(self.study.start)
        self._broker, self._circumstances, self._say = broker, circumstances, say
        # The same names serve each strategy in turn, so that one's schedules replace the last's.
        self._names = circumstances.names(study.fleet.homes)
        self._final_prices, self._slope = prices, 0.0
        self._heating_by_round: dict[Strategy, FloatArray] = {}
        say(
            f"Joining the aggregator on {broker.url}, for a day from {self.study.start:%H:%M %Z}. "
            "Its own prices, limits and rules apply, in place of any given here."
        )

    def __call__(
        self,
        fleet: Fleet,
        strategy: Strategy,
        allowance_k: float,
        on_progress: OnProgress = lambda _round, _homes: None,
        baseline: Schedule | None = None,
    ) -> StrategyRun:
        """Take part with one strategy. Its `cost_by_round` is filled in by `recost`."""
        if not strategy.takes_turns:
            return run_offline(fleet, strategy, allowance_k, on_progress, baseline)
        started, planner = time.perf_counter(), FleetPlanner(fleet, strategy, allowance_k, baseline)
        homes = EmulatedHomes(planner, self._circumstances.planning)
        schedules, details = asyncio.run(self._visit(homes, on_progress))
        return StrategyRun(strategy, schedules, [], time.perf_counter() - started, details)

    def recost(self, study: Study, runs: Runs) -> tuple[Study, Runs]:
        """Cost every strategy at the prices of the last run that the homes took part in."""
        fleet, by_round = study.fleet, self._heating_by_round
        plain_kw = fleet.heating_kw(runs[Strategy.BASELINE].schedules)
        last_kw = [*by_round.values()][-1][-1] if by_round else plain_kw
        study = at_prices(study, self._final_prices, self._slope, last_kw - plain_kw)
        prices = np.asarray(study.fleet.price_per_kwh)

        def costed(run: StrategyRun) -> StrategyRun:
            unplanned = np.array([plain_kw, fleet.heating_kw(run.schedules)][: run.rounds + 1])
            costs = by_round.get(run.strategy, unplanned) @ prices
            return replace(run, cost_by_round=(costs * fleet.step_hours).tolist())

        return study, {strategy: costed(run) for strategy, run in runs.items()}

    async def _visit(
        self, homes: EmulatedHomes, on_progress: OnProgress
    ) -> tuple[Schedule, dict[str, float]]:
        rounds, strategy = RoundLog(homes), homes.planner.strategy
        swarm = Swarm(self._names, self._first_slot, rounds.respond, self._circumstances)
        # Homes that the aggregator remembers would have to wait for its next scheduled run.
        swarm.leave()
        async with Watch(swarm, self._broker) as watch:
            await watch.until(lambda: not swarm.out_of_step)
            try:
                swarm.declare(homes.fleet.ledger_power_kw, homes.opening())
                await watch.until(RunEnd(swarm, on_progress, self._say).has_come)
                is_last = strategy is [s for s in self.study.strategies if s.takes_turns][-1]
                if is_last and self._circumstances.stay_minutes:
                    await self._stay(homes, swarm, watch)
                loads, self._final_prices = swarm.loads(), swarm.prices or self._final_prices
            finally:
                # A rehearsal must not leave load that nobody will draw in a real ledger.
                if self._circumstances.join_codes:
                    await self._leave(swarm, watch)
        self._heating_by_round[strategy] = rounds.heating_kw(loads)
        self._slope = rounds.slope
        return homes.schedules(loads), swarm.figures()

    async def _stay(self, homes: EmulatedHomes, swarm: Swarm, watch: Watch) -> None:
        """Answer later runs, and report each slot as it ends. Emulated homes use what they plan."""
        minutes, fleet = self._circumstances.stay_minutes, homes.fleet
        self._say(f"Staying for {minutes:g} minutes to answer later runs. Ctrl-C ends that early.")
        until, stop, reported = time.monotonic() + 60 * minutes, asyncio.Event(), 0
        # Windows has no such handlers, and Ctrl-C there ends the command without results.
        with suppress(NotImplementedError, RuntimeError):
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stop.set)

        def is_over() -> bool:
            nonlocal reported
            if reported < min(time.time() // SLOT_SECONDS - self._first_slot, fleet.slots):
                used_kwh, plain_kwh = (
                    fleet.loads_kw(schedules)[:, reported] * SLOT_HOURS
                    for schedules in (homes.schedules(swarm.loads()), homes.planner.baseline)
                )
                swarm.report_usage(self._first_slot + reported, used_kwh, plain_kwh)
                reported += 1
            return stop.is_set() or time.monotonic() > until

        await watch.until(is_over)

    async def _leave(self, swarm: Swarm, watch: Watch) -> None:
        swarm.leave()
        give_up_at = time.monotonic() + _LEAVE_WITHIN_S
        await watch.until(lambda: not swarm.out_of_step or time.monotonic() > give_up_at)
        if swarm.out_of_step:
            self._say("Some homes could not leave. Their schedules run out within two days.")


class RoundLog:
    """Notes what each home's first, second and later turns changed."""

    def __init__(self, homes: EmulatedHomes) -> None:
        self._homes, self._seen = homes, homes.opening()
        self._turns = [0] * homes.fleet.homes
        self.slope = 0.0
        """How each kW moved prices in the latest turn."""
        self._changes_kw = [homes.fleet.heating_kw(homes.planner.opening)]

    def respond(self, home: int, load: ZoneLoad, signal: PriceSignal) -> ZoneLoad | None:
        """Take a turn as the homes would."""
        self._note(home, load)
        self._turns[home] += 1
        self.slope = signal.slope
        if self._turns[home] == len(self._changes_kw):
            self._changes_kw.append(np.zeros(len(load)))
        return self._homes.respond(home, load, signal)

    def heating_kw(self, final: list[ZoneLoad]) -> FloatArray:
        """Return the fleet's heating at the opening and after each round."""
        for home, load in enumerate(final):
            self._note(home, load)
        return np.cumsum(self._changes_kw, axis=0)

    def _note(self, home: int, load: ZoneLoad) -> None:
        power_kw = self._homes.fleet.ledger_power_kw[home]
        change_kw = load_kw(power_kw, load) - load_kw(power_kw, self._seen[home])
        self._changes_kw[self._turns[home]] += change_kw
        self._seen[home] = load


class RunEnd:
    """Tells when the run that the homes took part in is over."""

    def __init__(self, swarm: Swarm, on_progress: OnProgress, say: Callable[[str], None]) -> None:
        self._swarm = swarm
        self._on_progress = on_progress
        self._say = say
        self._busy_at = time.monotonic()
        self._has_explained = False

    def has_come(self) -> bool:
        """Say whether the run is over, and show progress meanwhile."""
        swarm, prices = self._swarm, self._swarm.prices
        if rounds := max(swarm.turns):
            self._on_progress(rounds, swarm.turns.count(rounds))
        if swarm.out_of_step or not prices or not prices.final or prices.run < swarm.latest_run:
            self._busy_at = time.monotonic()
            return False
        left_out = sum(not n and i not in swarm.dropped_out for i, n in enumerate(swarm.turns))
        if left_out and time.monotonic() < self._busy_at + _ANOTHER_RUN_WITHIN_S:
            return False
        if swarm.latest_run and left_out:
            self._say(f"{left_out:,} homes joined too late for a turn.")
        elif not swarm.latest_run and not self._has_explained:
            self._has_explained = True
            self._say("Waiting for the aggregator's next run. Its dashboard can start one now.")
        return swarm.latest_run > 0
