"""Running a strategy over a fleet through a broker, with an aggregator that is ours or given."""

import asyncio
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from typing import TypeAlias

from heatshift.arrays import BoolArray
from heatshift.errors import HeatshiftError, InputError
from heatshift.planner import Strategy
from heatshift.protocol.broker import Broker
from heatshift.protocol.messages import MAX_ZONE_KW, Prices
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_HOUR
from heatshift_aggregator.service import Rules

from ..fleet import Fleet
from ..kernels.planners import FleetPlanner
from ..offline import OnProgress, run_offline
from ..study.strategy_run import StrategyRun
from .circumstances import Circumstances
from .guest import Rounds, RunEnd, fit_day
from .own_aggregator import AggregatorSetup, OwnAggregator
from .planning import responder
from .swarm import FleetRespond, Swarm
from .watch import Watch, find_aggregator, withdraw_prices

# Schedules, cost by round, and further figures for the summary.
_Result: TypeAlias = tuple[BoolArray, list[float], dict[str, float]]

_EMBEDDED_SUITS_UP_TO = 5000
_DROPOUT_DEADLINE_S = 3.0
_PATIENT_DEADLINE_S = 60.0


@dataclass
class LiveRunner:
    """Runs a strategy, and is called as `run_offline` is."""

    conditions: Circumstances
    say: Callable[[str], None] = lambda _: None
    # The same names serve each strategy in turn, so that one's schedules replace the last one's.
    _prefix: str = field(default_factory=lambda: f"sim-{secrets.token_hex(4)}")

    def __call__(
        self,
        fleet: Fleet,
        strategy: Strategy,
        allowance_k: float,
        on_progress: OnProgress = lambda _round, _homes: None,
        baseline: BoolArray | None = None,
    ) -> StrategyRun:
        self._check(fleet)
        if not strategy.takes_turns:
            return run_offline(fleet, strategy, allowance_k, on_progress, baseline)
        started = time.perf_counter()
        planner = FleetPlanner(fleet, strategy, allowance_k, baseline)
        respond = responder(planner, self.conditions.planning)
        schedules, costs, details = asyncio.run(self._run(planner, respond, on_progress))
        return StrategyRun(strategy, schedules, costs, time.perf_counter() - started, details)

    def _check(self, fleet: Fleet) -> None:
        if fleet.slots > MAX_HORIZON_SLOTS:
            raise InputError(f"a live run has at most {MAX_HORIZON_SLOTS} slots, not {fleet.slots}")
        if fleet.power_kw.max() > MAX_ZONE_KW:
            raise InputError(f"a live home's heater has at most {MAX_ZONE_KW:,.0f} kW")
        codes = self.conditions.join_codes
        if 0 < len(codes) < fleet.homes:
            raise InputError(f"{fleet.homes:,} homes need a join code each, not {len(codes):,}")
        for code, power_kw in zip(codes, fleet.ledger_power_kw, strict=False):
            if power_kw > (code.max_kw or inf) + 1e-6:
                raise InputError(
                    f"home {code.home} is enrolled for {code.max_kw:g} kW, "
                    f"but this fleet needs up to {fleet.power_kw.max():.1f} kW"
                )

    def _names(self, homes: int) -> list[str]:
        # Padded, because the aggregator gives turns in the order of ids.
        given = [code.home for code in self.conditions.join_codes[:homes]]
        return given or [f"{self._prefix}-{home:07}" for home in range(homes)]

    async def _run(
        self, planner: FleetPlanner, respond: FleetRespond, on_progress: OnProgress
    ) -> _Result:
        codes = self.conditions.join_codes
        broker = codes[0].broker if codes else self.conditions.broker
        if broker is not None and (prices := await find_aggregator(broker)):
            return await self._feed(broker, prices, planner, respond, on_progress)
        if broker is not None and codes:
            raise HeatshiftError(f"no aggregator is serving on {broker.url}")
        result = await self._host(planner, respond, on_progress)
        if broker is not None:
            await withdraw_prices(broker)
        return result

    async def _host(
        self, planner: FleetPlanner, respond: FleetRespond, on_progress: OnProgress
    ) -> _Result:
        """Start an aggregator on the fleet's own grid."""
        fleet, conditions = planner.fleet, self.conditions
        if conditions.broker is None and fleet.homes > _EMBEDDED_SUITS_UP_TO:
            self.say("The embedded broker is slow for so many homes: give Mosquitto with --broker.")
        # The day lies well ahead, so that none of it elapses however long the run takes.
        first_slot = _slot_now() + MAX_HORIZON_SLOTS - SLOTS_PER_HOUR
        rules = _rules(planner.strategy, conditions)
        commission = AggregatorSetup(
            conditions.broker, fleet.curve, rules, first_slot, fleet.net_demand_mw, fleet.homes
        )
        async with OwnAggregator(commission) as aggregator:
            swarm = Swarm(self._names(fleet.homes), first_slot, respond, conditions)
            swarm.declare(fleet.ledger_power_kw, planner.opening)

            def is_done() -> bool:
                status = aggregator.status()
                if status.run and status.run.is_open and status.round_size:
                    on_progress(status.run.rounds + 1, status.round_done)
                return status.final_prices is not None and not swarm.out_of_step

            broker = conditions.broker or Broker.from_url(aggregator.status().broker_url)
            async with Watch(swarm, broker) as watch:
                await watch.until(is_done)
            run = aggregator.status().run
        assert run is not None
        if run.timed_out > len(swarm.dropped_out):
            self.say(f"{run.timed_out:,} turns were not answered by their deadline.")
        scale = fleet.step_hours / SLOT_HOURS
        details = swarm.figures() | {"accepted": run.accepted, "rejected": run.rejected}
        return swarm.schedules(), [cost * scale for cost in run.cost_by_round], details

    async def _feed(
        self,
        broker: Broker,
        prices: Prices,
        planner: FleetPlanner,
        respond: FleetRespond,
        on_progress: OnProgress,
    ) -> _Result:
        """Join an aggregator that is already serving, and has a grid and rules of its own."""
        self.say(
            f"Joining the aggregator on {broker.url}. Its own net demand, prices, peak limit and "
            "turns in flight steer these homes; the results are costed on this fleet's grid."
        )
        fleet = planner.fleet
        rounds = Rounds(fleet, planner.opening, respond)
        first_slot = fit_day(prices, fleet, _slot_now())
        swarm = Swarm(self._names(fleet.homes), first_slot, rounds, self.conditions)
        # Homes that the aggregator remembers would have to wait for its next scheduled run.
        swarm.leave()
        async with Watch(swarm, broker) as watch:
            await watch.until(lambda: not swarm.out_of_step)
            swarm.declare(fleet.ledger_power_kw, planner.opening)
            await watch.until(RunEnd(swarm, on_progress, self.say).has_come)
        schedules = swarm.schedules()
        return schedules, rounds.costs(schedules), swarm.figures()


def _rules(strategy: Strategy, conditions: Circumstances) -> Rules:
    # Each dropout costs a whole deadline. Without any, a busy machine should cost no home its turn.
    deadline_s = _DROPOUT_DEADLINE_S if conditions.dropout else _PATIENT_DEADLINE_S
    return Rules(
        strategy.stopping,
        conditions.in_flight,
        turn_deadline_s=deadline_s + 10 * conditions.latency_ms / 1000,
        run_deadline_s=inf,
        gather_s=3600.0,
    )


def _slot_now() -> int:
    return int(time.time() // SLOT_SECONDS)
