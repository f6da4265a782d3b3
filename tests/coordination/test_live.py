"""Live fleets against offline ones."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from heatshift.errors import HeatshiftError, InputError
from heatshift.planner import Strategy
from heatshift.prices import PriceSignal
from heatshift.protocol.broker import Broker
from heatshift.protocol.join_code import JoinCode
from heatshift.slots import slot_at, slot_start
from heatshift_aggregator.service import Rules, Service, Settings
from heatshift_sim.cli import app
from heatshift_sim.kernels.planners import FleetPlanner
from heatshift_sim.live import guest
from heatshift_sim.live.circumstances import Circumstances, Planning, read_join_codes
from heatshift_sim.live.drive import LiveRunner, carry_out_live
from heatshift_sim.live.emulated_homes import EmulatedHomes
from heatshift_sim.live.guest_day import from_now
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario, make_fleet
from heatshift_sim.study.additions import with_heat_pumps
from heatshift_sim.study.question import Study
from tests.brokers import mosquitto_in
from tests.needs import free_port
from tests.simulator.command import heatshift_sim, price_file

QUICK = Rules(gather_quiet_s=0.2)


@cache
def fleet_of(homes):
    return make_fleet(Scenario.PAPER, homes, seed=3)


def live(homes, strategy, **conditions):
    return LiveRunner(Circumstances(**conditions))(fleet_of(homes), strategy, 0.25)


def saving(fleet, outcome):
    cost = fleet.curve.cost(fleet.ledger_demand_kw(outcome.schedules))
    return 1 - cost / outcome.cost_by_round[0]


@pytest.fixture
def broker(tmp_path):
    with mosquitto_in(tmp_path) as server:
        yield Broker.from_url(server.url)


@pytest.mark.parametrize("strategy", [Strategy.PAPER, Strategy.OPTIMAL])
def test_one_turn_in_flight_on_mosquitto_is_the_offline_run(broker, strategy):
    offline = run_offline(fleet_of(8), strategy, 0.25)
    outcome = live(8, strategy, broker=broker, in_flight=1, planning=Planning.CORE)
    assert (outcome.schedules == offline.schedules).all()
    assert outcome.cost_by_round == pytest.approx(offline.cost_by_round)


def test_the_command_with_one_turn_in_flight_on_amqtt_writes_what_run_does(tmp_path):
    options = "--scenario masonry --homes 24 --strategy uncoordinated,paper,optimal --out"
    for command in ("run", "live --in-flight 1"):
        arguments = [*f"{command} {options}".split(), str(tmp_path / command[:3])]
        assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0
    offline, online = (np.load(tmp_path / name / "schedules.npz") for name in ("run", "liv"))
    assert list(online) == ["baseline", "uncoordinated", "paper", "optimal"]
    assert all((online[name] == offline[name]).all() for name in offline)
    summary = json.loads((tmp_path / "liv" / "summary.json").read_text())["strategies"]
    assert summary["optimal"]["turns"] == 24 * summary["optimal"]["rounds"]
    assert (tmp_path / "liv" / "report.html").stat().st_size


def test_a_market_with_limits_and_heat_pumps_is_the_same_live(tmp_path, broker):
    options = [
        *("--scenario", "masonry", "--homes", 20, "--heat-pumps", 0.25, "--fleet-limit", 0.06),
        *("--prices", price_file(tmp_path), "--date", "2026-02-01"),
        *("--feeder-size", 10, "--feeder-limit", 40),
    ]
    network = "--in-flight", 1, "--broker", broker.url, "--planner", "compiled"
    assert heatshift_sim("run", *options, "--out", tmp_path / "run") == 0
    assert heatshift_sim("live", *options, *network, "--out", tmp_path) == 0
    offline, online = (np.load(each / "schedules.npz") for each in (tmp_path / "run", tmp_path))
    assert (online["optimal"] == offline["optimal"]).all()
    optimal = json.loads((tmp_path / "summary.json").read_text())["strategies"]["optimal"]
    assert optimal["feeder_limit_met"] and optimal["fleet_limit_met"]


def test_delay_and_loss_cost_little_of_the_saving(tmp_path_factory):
    # benchmarks/live_network.py does this at full delay, which takes too long for a test.
    network = {"latency_ms": 10, "loss": 0.01, "connections": 3, "planning": Planning.COMPILED}
    fleet, strategies = fleet_of(400), (Strategy.PAPER, Strategy.OPTIMAL)
    offline = [saving(fleet, run_offline(fleet, strategy, 0.25)) for strategy in strategies]

    def online(strategy, folder):
        with mosquitto_in(folder) as server:
            return live(400, strategy, broker=Broker.from_url(server.url), **network)

    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(online, strategies, map(tmp_path_factory.mktemp, strategies)))
    assert [saving(fleet, each) for each in outcomes] == pytest.approx(offline, abs=0.003)
    assert all(outcome.details["rejected"] for outcome in outcomes)


def test_a_run_finishes_without_homes_that_drop_out(broker):
    fleet = fleet_of(10)
    outcome = live(10, Strategy.PAPER, broker=broker, dropout=0.1)
    assert outcome.details["dropped_out"] == 1
    cost = fleet.curve.cost(fleet.ledger_demand_kw(outcome.schedules))
    assert outcome.cost_by_round[0] > cost == pytest.approx(outcome.cost_by_round[-1])


def visit(out, homes=10, strategy=Strategy.PAPER, **conditions):
    study = Study(fleet_of(homes), "a test", (Strategy.BASELINE, strategy), 0.25)
    carry_out_live(study, Circumstances(**conditions), out, say=print)
    return json.loads((out / "summary.json").read_text())


def codes_for(broker, homes=10):
    return tuple(
        JoinCode(host=broker.host, port=broker.port, tls=False, home=f"coded{index}", secret="x")
        for index in range(homes)
    )


def test_several_fleets_feed_one_running_aggregator(tmp_path, broker):
    ways = {"own": {"broker": broker}, "shared": {"broker": broker, "connections": 1}}
    settings = Settings(tmp_path / "data", fleet_of(10).curve, broker, rules=QUICK)
    with Service(settings) as service, ThreadPoolExecutor() as pool:
        summaries = list(pool.map(lambda way: visit(tmp_path / way, **ways[way]), ways))
        status = service.status()
    assert status.homes == 20
    entries = [summary["strategies"]["paper"] for summary in summaries]
    for entry in entries:
        assert entry["turns"] > entry["rounds"] > 1
        assert entry["cost_by_round"][-1] == pytest.approx(entry["cost"])
    assert status.outlook.after_mw.sum() == pytest.approx(
        sum(sum(e["heating_mw"]) for e in entries)
    )


@pytest.mark.parametrize("is_market", [True, False])
def test_a_rehearsal_keeps_the_aggregators_clock_and_prices_and_then_leaves(
    tmp_path, broker, is_market
):
    now = slot_at(datetime.now(UTC))
    values = 1.5 + np.sin(np.arange(192) / 9)
    curve = None if is_market else fleet_of(10).curve
    with Service(Settings(tmp_path / "data", curve, broker, rules=QUICK)) as service:
        (service.set_market_prices if is_market else service.set_net_demand)(now, values / 100)
        summary = visit(tmp_path, strategy=Strategy.OPTIMAL, join_codes=codes_for(broker))
        assert service.status().homes == 0
        run = next(run for run in service.runs() if run.accepted)
    start = slot_at(datetime.fromisoformat(summary["start"]))
    plain, ours = summary["strategies"].values()
    assert 0 < start - now <= 3
    shown_kw = np.subtract(run.demand_before_kw, run.net_demand_kw)[start - run.first_slot :][:96]
    assert shown_kw / 1000 == pytest.approx(plain["heating_mw"], abs=1e-6)
    if is_market:
        assert summary["price_per_kwh"] == pytest.approx(values[start - now :][:96] / 100)
    else:
        saved = run.cost_by_round[0] - run.cost_by_round[-1]
        assert plain["cost"] - ours["cost"] == pytest.approx(saved)


def test_homes_that_stay_report_the_slots_that_have_ended(tmp_path, broker, monkeypatch):
    first = slot_at(datetime.now(UTC)) - 2
    monkeypatch.setattr(guest, "from_now", lambda study, _: replace(study, start=slot_start(first)))
    with Service(Settings(tmp_path / "data", fleet_of(10).curve, broker, rules=QUICK)) as service:
        summary = visit(tmp_path, broker=broker, stay_minutes=0.02)
        delivery = service.delivery(first, 2)
    heating_kw = np.multiply(summary["strategies"]["paper"]["heating_mw"][:2], 1000)
    assert delivery.homes_reporting.tolist() == [10, 10]
    assert delivery.delivered_kw == pytest.approx(heating_kw, abs=0.01)


def test_a_guests_homes_keep_their_time_of_day(monkeypatch):
    monkeypatch.setattr("time.time", datetime(2026, 1, 5, 11, 40, tzinfo=UTC).timestamp)
    fleet, prices = fleet_of(10), SimpleNamespace(first_slot=0)
    study = from_now(Study(fleet, "", (), 0.25, timezone="Europe/Oslo"), prices)
    assert study.start_hour == 13
    assert (study.fleet.lower_c[:, 0] == fleet.lower_c[:, 13 * 4]).all()
    assert (study.fleet.lower_c[:, -1] == fleet.lower_c[:, 13 * 4 - 1]).all()


def test_homes_that_stay_re_plan_a_day_that_has_begun():
    fleet = with_heat_pumps(fleet_of(2), 0.5, seed=0)
    homes = EmulatedHomes(FleetPlanner(fleet), Planning.CORE)
    signal = PriceSignal(np.where(np.arange(90) % 8 < 4, 0.1, 0.5))
    loads = [
        np.concatenate((load[:6], homes.respond(home, load, signal)))
        for home, load in enumerate(homes.opening())
    ]
    before, after = homes.planner.opening, homes.schedules(loads)
    assert (after[:, :6] == before[:, :6]).all()
    assert ((fleet.loads_kw(after) - fleet.loads_kw(before))[:, 6:] @ signal.prices < 0).all()


def test_an_absent_broker_is_reported_at_once(tmp_path):
    with pytest.raises(HeatshiftError, match="cannot reach an MQTT broker"):
        visit(tmp_path, broker=Broker("127.0.0.1", free_port()))


@pytest.mark.parametrize(
    "option",
    ["in_flight=0", "connections=0", "latency_ms=-1", "loss=1", "loss=nan", "dropout=10"],
)
def test_impossible_conditions_are_refused(option):
    name, value = option.split("=")
    with pytest.raises(InputError, match=name.replace("_", "-")):
        Circumstances(**{name: float(value)})


def test_join_codes_are_found_in_any_text_and_must_cover_the_fleet(tmp_path):
    code = JoinCode(host="127.0.0.1", port=free_port(), tls=False, home="a", secret="x", max_kw=2)
    file = tmp_path / "codes.csv"
    file.write_text(f'name,code\r\n"Flat 1","{code.encode()}"\r\n', encoding="utf-16")
    assert read_join_codes(file) == (code,)
    with pytest.raises(InputError, match="a join code each"):
        visit(tmp_path, 8, join_codes=(code,))
    with pytest.raises(InputError, match="enrolled for 2 kW"):
        visit(tmp_path, 1, join_codes=(code,))
    file.write_text(f"\n{code.encode()[:-9]}")
    with pytest.raises(InputError, match="line 2: this join code is damaged"):
        read_join_codes(file)
