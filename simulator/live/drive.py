"""A study through a broker, with an aggregator that is already serving there or with our own."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from pathlib import Path

from heatshift.arrays import FloatArray, Schedule
from heatshift.errors import HeatshiftError, InputError
from heatshift.planner import Strategy
from heatshift.prices import KW_PER_MW
from heatshift.protocol.broker import Broker
from heatshift.slots import MAX_HORIZON_SLOTS, SLOT_HOURS, SLOT_SECONDS, SLOTS_PER_HOUR
from heatshift_aggregator.service import Rules

from ..fleet import Fleet
from ..kernels.planners import FleetPlanner
from ..offline import OnProgress, run_offline
from ..study.carry_out import carry_out
from ..study.question import Study
from ..study.strategy_run import StrategyRun
from ..study.summary import spread_of
from .circumstances import Circumstances
from .emulated_homes import EmulatedHomes
from .guest import Guest
from .own_aggregator import AggregatorSetup, OwnAggregator
from .swarm import Swarm
from .watch import Watch, find_aggregator, withdraw_prices

_EMBEDDED_SUITS_UP_TO = 5000
# Each dropout costs a whole deadline. Without any, a busy machine should cost no home its turn.
_DROPOUT_DEADLINE_S = 3.0
_PATIENT_DEADLINE_S = 60.0


def carry_out_live(
    study: Study, circumstances: Circumstances, out: Path, say: Callable[[str], None]
) -> None:
    """Do what `carry_out` does, with the homes' turns taken over MQTT."""
    circumstances.check_fleet(study.fleet)
    broker = circumstances.first_broker
    if broker is not None and (prices := asyncio.run(find_aggregator(broker))):
        guest = Guest(study, broker, prices, circumstances, say)
        carry_out(guest.study, guest, out, guest.recost)
    elif broker is not None and circumstances.join_codes:
        raise HeatshiftError(f"no aggregator is serving on {broker.url}")
    elif circumstances.stay_minutes:
        raise InputError("--stay is for an aggregator that is already serving on the --broker")
    else:
        carry_out(study, LiveRunner(circumstances, say), out)


@dataclass
class LiveRunner:
    """Runs a strategy with an aggregator of its own, and is called as `run_offline` is."""

    circumstances: Circumstances
    say: Callable[[str], None] = lambda _: None

    def __call__(
        self,
        fleet: Fleet,
        strategy: Strategy,
        allowance_k: float,
        on_progress: OnProgress = lambda _round, _homes: None,
        baseline: Schedule | None = None,
    ) -> StrategyRun:
        """Give homes their turns through the broker, if the strategy has turns."""
        if not strategy.takes_turns:
            return run_offline(fleet, strategy, allowance_k, on_progress, baseline)
        started, broker = time.perf_counter(), self.circumstances.broker
        if broker is None and fleet.homes > _EMBEDDED_SUITS_UP_TO:
            self.say("The embedded broker is slow for so many homes: give Mosquitto with --broker.")
        planner = FleetPlanner(fleet, strategy, allowance_k, baseline)
        homes = EmulatedHomes(planner, self.circumstances.planning)
        schedules, costs, details = asyncio.run(self._host(homes, on_progress))
        if broker is not None:
            asyncio.run(withdraw_prices(broker))
        return StrategyRun(strategy, schedules, costs, time.perf_counter() - started, details)

    async def _host(
        self, homes: EmulatedHomes, on_progress: OnProgress
    ) -> tuple[Schedule, list[float], dict[str, float]]:
        fleet, circumstances = homes.fleet, self.circumstances
        names = circumstances.names(fleet.homes)
        setup = self._setup(fleet, homes.planner.strategy, names)
        async with OwnAggregator(setup) as aggregator:
            swarm = Swarm(names, setup.first_slot, homes.respond, circumstances)
            swarm.declare(fleet.ledger_power_kw, homes.opening())

            def is_done() -> bool:
                status = aggregator.status()
                if status.run and status.run.is_open and status.round_size:
                    on_progress(status.run.rounds + 1, status.round_done)
                return status.final_prices is not None and not swarm.out_of_step

            broker = circumstances.broker or Broker.from_url(aggregator.status().broker_url)
            async with Watch(swarm, broker) as watch:
                await watch.until(is_done)
            run = aggregator.status().run
        assert run is not None
        if run.timed_out > len(swarm.dropped_out):
            self.say(f"{run.timed_out:,} turns were not answered by their deadline.")
        costs = [cost * fleet.step_hours / SLOT_HOURS for cost in run.cost_by_round]
        details = swarm.figures() | {"accepted": run.accepted, "rejected": run.rejected}
        return homes.schedules(swarm.loads()), costs, details

    def _setup(self, fleet: Fleet, strategy: Strategy, names: list[str]) -> AggregatorSetup:
        circumstances = self.circumstances
        deadline_s = _DROPOUT_DEADLINE_S if circumstances.dropout else _PATIENT_DEADLINE_S
        rules = Rules(
            strategy.stopping,
            circumstances.in_flight,
            turn_deadline_s=deadline_s + 10 * circumstances.latency_ms / 1000,
            run_deadline_s=inf,
            gather_s=3600.0,
        )
        feeder_of = (
            {}
            if fleet.feeder is None
            else dict(zip(names, map(str, fleet.feeder.tolist()), strict=True))
        )
        limits_kw: dict[str | None, FloatArray] = {}
        if fleet.feeder_limit_kw is not None:
            limits_kw = {str(number): row for number, row in enumerate(fleet.feeder_limit_kw)}
        if fleet.fleet_limit_mw is not None:
            limits_kw[None] = fleet.fleet_limit_mw * KW_PER_MW
        return AggregatorSetup(
            circumstances.broker,
            rules,
            # The day lies well ahead, so that none of it elapses however long the run takes.
            first_slot=int(time.time() // SLOT_SECONDS) + MAX_HORIZON_SLOTS - SLOTS_PER_HOUR,
            homes=fleet.homes,
            curve=fleet.curve,
            net_demand_mw=fleet.net_demand_mw,
            price_per_kwh=fleet.price_per_kwh,
            spread=spread_of(fleet),
            feeder_of=feeder_of,
            limits_kw=limits_kw,
        )
