"""Live fleets against offline ones."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from typer.testing import CliRunner

from heatshift.errors import HeatshiftError, InputError
from heatshift.planner import Strategy
from heatshift.protocol.broker import Broker
from heatshift.protocol.join_code import JoinCode
from heatshift_aggregator.service import Rules, Service, Settings
from heatshift_sim.cli import app
from heatshift_sim.live.circumstances import Circumstances, Planning, read_join_codes
from heatshift_sim.live.drive import LiveRunner
from heatshift_sim.offline import run_offline
from heatshift_sim.scenarios import Scenario, make_fleet
from tests.brokers import mosquitto_in
from tests.needs import free_port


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


def test_several_fleets_feed_one_running_aggregator(tmp_path, broker):
    fleet = fleet_of(10)
    codes = tuple(
        JoinCode(host=broker.host, port=broker.port, tls=False, home=f"coded{index}", secret="x")
        for index in range(10)
    )
    ways = [{"broker": broker}, {"broker": broker, "connections": 1}, {"join_codes": codes}]
    settings = Settings(tmp_path / "data", fleet.curve, broker, rules=Rules(gather_quiet_s=0.2))
    with Service(settings) as service, ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(lambda way: live(10, Strategy.PAPER, **way), ways))
        status = service.status()
    assert status.homes == 30
    for outcome in outcomes:
        assert outcome.details["turns"] > outcome.rounds > 1
        assert outcome.cost_by_round[-1] == fleet.curve.cost(
            fleet.ledger_demand_kw(outcome.schedules)
        )
    heating_kw = sum(fleet.ledger_power_kw @ outcome.schedules.sum(axis=1) for outcome in outcomes)
    assert status.outlook.after_mw.sum() * 1000 == pytest.approx(heating_kw)


def test_an_absent_broker_is_reported_at_once():
    with pytest.raises(HeatshiftError, match="cannot reach an MQTT broker"):
        live(8, Strategy.PAPER, broker=Broker("127.0.0.1", free_port()))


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
        live(8, Strategy.PAPER, join_codes=(code,))
    with pytest.raises(InputError, match="enrolled for 2 kW"):
        live(1, Strategy.PAPER, join_codes=(code,))
    file.write_text(f"\n{code.encode()[:-9]}")
    with pytest.raises(InputError, match="line 2: this join code is damaged"):
        read_join_codes(file)
