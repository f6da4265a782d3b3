"""The service as the operator of a pilot uses it, and the faults that one met."""

import asyncio
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from heatshift.errors import HeatshiftError, InputError
from heatshift.prices import CostCurve
from heatshift.protocol import topics
from heatshift.protocol.broker import Broker
from heatshift.protocol.client import leave
from heatshift.protocol.messages import Presence
from heatshift.protocol.session import Session
from heatshift.slots import slot_start
from heatshift_aggregator.coordination.store import Store
from heatshift_aggregator.service import EventRequest, Phase, Run, Service, Settings
from tests.brokers import mosquitto_in, wait_until
from tests.coordination.helpers import CURVE, declaration
from tests.coordination.on_a_broker import RULES, Roster, home, soon, until


@pytest.fixture
def settings(tmp_path, broker):
    return Settings(tmp_path / "data", None, broker, rules=RULES)


def is_quiet(service):
    status = service.status()
    return status.run and not status.run.is_open


async def test_a_pilot_from_prices_to_an_event_and_a_home_that_moves_and_leaves(settings, broker):
    roster, first_slot = Roster(a=6.0, b=6.0), soon()
    roster.feeders.update(a="north", b="north")
    with Service(replace(settings, spread=0, feeder_limit_kw={"north": 9.5}), roster) as service:
        service.set_market_prices(first_slot - 4, [0.9] * 4 + [0.1, 0.2, 0.3, 0.4] + [0.9] * 140)
        async with home(broker, "a"), home(broker, "b"):
            await until(lambda: service.status().run.homes == 2 and is_quiet(service))
            assert service.feeder("north").headroom_kw >= 0
            request = EventRequest("north", first_slot, 1, 3.0, source_id="dso-1")
            preview = await asyncio.to_thread(service.preview_event, request)
            assert (preview.planned_kw[0] > 3, preview.lowest_kw[0], preview.answered) == (1, 0, 2)
            (added,) = service.add_events([request])
            await until(lambda: service.event(added.event.id).confirmed)
            assert service.event(added.event.id).shortfall_kw == 0 < added.shortfall_kw
            roster.feeders["b"], roster.changed = "south", ["b"]
            await until(lambda: [each.homes for each in service.feeders()] == [1, 1])
        await leave(broker, "a")
        assert [(each.id, each.feeder) for each in service.homes()] == [("b", "south")]
        assert service.status().most_homes_lately == 2


def test_the_operators_settings_outlast_a_restart_until_the_config_changes(settings):
    first_slot, settings = soon(), replace(settings, fleet_limit_kw=100.0)
    with Service(settings) as service:
        service.set_market_prices(first_slot, [0.125, 0.5])
        service.set_spread(1.5)
        service.set_limit(None, 50.0)
        service.set_limits({None: (first_slot, [7, np.inf]), "north": (first_slot, [3])})
        service.set_feeders({"a": "south"})
        with pytest.raises(InputError, match="0 kW or more"):
            service.set_limits({"north": (first_slot, [4]), "east": (first_slot, [-1])})
    for configured_kw, standing_kw in (100.0, 50), (80.0, 80), (100.0, 100):
        with Service(replace(settings, fleet_limit_kw=configured_kw)) as service:
            status = service.status()
            at = first_slot - status.outlook.first_slot
            assert status.outlook.energy_prices[at : at + 2].tolist() == [0.125, 0.5]
            assert status.outlook.fleet_limit_kw[at : at + 3].tolist() == [7, np.inf, standing_kw]
            assert (status.spread, service.feeder("north").headroom_kw) == (1.5, 3)


def test_a_sender_can_repeat_replace_and_withdraw_its_events(settings):
    def pending():
        return {
            (s.event.source_id, s.event.limit_kw) for s in service.events() if not s.event.cancelled
        }

    one, two = (EventRequest(None, soon() + i, 1, 5.0, source_id=f"x/{i}") for i in range(2))
    with Service(settings) as service:
        first, _ = service.add_events([one, two])
        assert service.add_events([one])[0].event.id == first.event.id
        with pytest.raises(InputError, match="already over"):
            service.add_events([one._replace(limit_kw=1.0), two._replace(first_slot=5)])
        assert pending() == {("x/0", 5), ("x/1", 5)}
        (new,) = service.add_events([one._replace(limit_kw=2.0)], replacing="x/")
        assert pending() == {("x/0", 2)}
        assert service.cancel_event(new.event.id)
        assert not service.cancel_event(new.event.id)
        assert np.isinf(service.status().outlook.fleet_limit_kw).all()


def test_a_limit_set_between_runs_opens_one_and_asking_for_one_then_is_no_error(settings):
    with Service(
        replace(settings, curve=CURVE, rules=replace(RULES, gather_quiet_s=0.5))
    ) as service:
        for change in (lambda: service.set_peak_limit(5), lambda: service.set_limit(None, 9.0)):
            wait_until(lambda: is_quiet(service))
            last = service.status().run.id
            change()
            assert service.status().final_prices.steep_slope > 0
            assert service.status().run.id == service.start_run().id == last + 1


async def test_a_national_curve_is_called_flat_and_a_peak_limit_far_under_it_is_refused(
    settings, broker
):
    with Service(replace(settings, curve=CostCurve(0.002, 12, peak_limit_mw=3))) as service:
        service.set_net_demand(soon() - 4, np.linspace(25_000, 35_000, 150))
        with pytest.raises(InputError, match="set the fleet limit"):
            service.set_peak_limit(2)
        async with home(broker, "a"), home(broker, "b"):
            await until(lambda: service.status().homes == 2)
        status = service.status()
        assert status.warnings.keys() == {"flat_curve", "peak_limit"}
        assert status.outlook.prices.max() < 0.1
        with pytest.raises(InputError, match="cost curve"):
            service.set_market_prices(soon(), [0.1])


@pytest.mark.parametrize("curve", [CURVE, None])
def test_the_last_good_file_outlasts_a_restart_with_an_empty_one(settings, tmp_path, curve):
    file, heading = tmp_path / "forecast.csv", "net_demand_mw" if curve else "price"
    rows = [f"{slot_start(soon() + step).isoformat()},0.25\n" for step in range(-8, 190)]
    settings = replace(settings, curve=curve, net_demand_file=file, price_file=file)
    for text in (f"time,{heading}\n{''.join(rows)}", ""):
        file.write_text(text)
        with Service(settings) as service:
            outlook = wait_until(lambda: service.status().outlook)
            assert set(outlook.net_demand_mw if curve else outlook.energy_prices) == {0.25}
            assert ("forecast.csv" in (service.status().forecast_note or "")) == (not text)


def test_an_upgrade_with_an_empty_file_takes_net_demand_from_the_last_run(settings, tmp_path):
    with Store(settings.data_folder) as store:
        store.commit({}, {1: Run(1, time.time(), soon(), [7000.0] * 4, phase=Phase.CLOSED)})
    (file := tmp_path / "demand.csv").touch()
    with Service(replace(settings, curve=CURVE, net_demand_file=file)) as service:
        assert set(service.status().outlook.net_demand_mw) == {7}


def test_a_limit_that_came_too_late_for_its_run_gets_another(settings):
    rules = replace(RULES, gather_quiet_s=60, run_deadline_s=0.5)
    with Service(replace(settings, rules=rules)) as service:
        wait_until(lambda: service.status().run)
        service.set_limit(None, 9.0)
        assert wait_until(lambda: len(service.runs()) == 2)


async def test_a_home_with_too_much_power_is_told_and_so_is_the_operator(settings, broker, caplog):
    heard = []
    with Service(settings, Roster(a=5.0, plain=1.0)) as service:
        async with home(broker, "a") as participant:
            assert await until(lambda: participant.refusal) == ("over_power", 6, 5)
        assert [(each.id, each.refusal) for each in service.homes()] == [("a", "over_power")]
        # A hub that cannot read the reason declares again at every verdict.
        plain = await Session.open(broker, [topics.down("plain")], lambda *sent: heard.append(sent))
        dropped = service.status().dropped["over_power"]
        for _ in range(3):
            plain.publish(topics.up("plain"), declaration(first_slot=soon()).encode())
        await until(lambda: heard and service.status().dropped["over_power"] >= dropped + 3)
        await plain.close()
    assert len(heard) == 1
    assert caplog.text.count("home a: it declared 6 kW, but is enrolled for 5 kW") == 1


async def test_a_second_aggregator_is_refused_but_a_dead_ones_word_is_not_believed(
    settings, broker, tmp_path, monkeypatch
):
    second = replace(settings, data_folder=tmp_path / "second")
    with Service(settings) as first:
        await asyncio.sleep(0.1)
        with pytest.raises(HeatshiftError, match="another aggregator is serving"), Service(second):
            pass
        assert not first.status().warnings
    ghost = await Session.open(broker, [], print)
    ghost.publish(topics.PRESENCE, Presence(online=True).encode(), retain=True)
    await ghost.close()
    monkeypatch.setattr("heatshift_aggregator.coordination.rivals._ANSWER_WITHIN_S", 0.1)
    with Service(second) as service:
        await asyncio.sleep(0.1)
        assert not service.status().warnings


def test_two_aggregators_that_meet_later_both_name_the_cause(tmp_path):
    server = mosquitto_in(tmp_path)
    one, two = (Settings(tmp_path / name, None, Broker.from_url(server.url)) for name in "ab")
    with Service(one) as first, ExitStack() as stack:
        second = stack.enter_context(Service(two))
        with server:
            wait_until(lambda: all(each.status().warnings for each in (first, second)))
            assert "both sets of prices" in first.status().warnings["second_aggregator"]
            stack.close()
            wait_until(lambda: not first.status().warnings)
