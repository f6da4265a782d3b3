"""A home, a real Mosquitto and the real aggregator."""

import json
from contextlib import contextmanager
from datetime import datetime, timedelta
from numbers import Real
from unittest.mock import PropertyMock, patch

import pytest
from freezegun import freeze_time
from homeassistant.util import dt as dt_util
from paho.mqtt.client import CallbackAPIVersion, Client
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)

from custom_components.heatshift.core.control import HomeController
from custom_components.heatshift.core.protocol.participant import Refusal
from heatshift.prices import CostCurve
from heatshift.protocol.broker import Broker
from heatshift.slots import slot_at, slot_start
from heatshift_aggregator.service import Service, Settings
from tests.brokers import mosquitto_in, wait_until
from tests.integration import room
from tests.integration.devices import Relay
from tests.integration.flows import HomeForms
from tests.integration.house import at, eventually
from tests.integration.tanks import Tank
from tests.integration.test_config_flow import code_for
from tests.needs import free_port

CONNECTED = "binary_sensor.home_aggregator"
UPWARD_FIELDS = {"v", "minor", "type", "sent", "run", "turn", "base", "revision", "first_slot"}


def joined(broker):
    return {"price_source": "aggregator", "join_code": code_for(broker.port)}


@pytest.fixture
async def at_noon(hass, live_house):
    """Put the house where it is just past noon, so that a peak always lies ahead."""
    hours_east = (12 - dt_util.utcnow().hour + 11) % 24 - 11
    await hass.config.async_set_time_zone(f"Etc/GMT{-hours_east:+d}")


@contextmanager
def aggregator(broker, folder):
    settings = Settings(
        folder, CostCurve(0.03, 12), Broker.from_url(broker.url), automatic_runs=False
    )
    with Service(settings) as service:
        forecast_demand(service, lambda moment: 4000)
        yield service


def forecast_demand(service, demand_mw):
    first = slot_at(dt_util.utcnow())
    moments = [dt_util.as_local(slot_start(first + ahead)) for ahead in range(192)]
    service.set_net_demand(first, [demand_mw(moment) for moment in moments])


@contextmanager
def wiretap(broker):
    """Yield a list that fills with the topic and payload of everything the broker carries."""
    heard, subscribed = [], []
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: heard.append((message.topic, message.payload))
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.connect(broker.host, broker.port)
    client.subscribe("#")
    client.loop_start()
    try:
        wait_until(lambda: subscribed)
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


async def record_the_past(hass, house):
    end = dt_util.now() - room.STEP
    for moment, inside, outside, on in room.past(end, days=7):
        states = [(house.heater.entity_id, "on" if on else "off", {})]
        if moment.minute % 15 >= 10 or end - moment < timedelta(hours=1):
            unit = {"unit_of_measurement": "°C"}
            states += [
                ("sensor.hall", inside, unit),
                ("sensor.garden", round(outside * 2) / 2, unit),
            ]
        for entity_id, state, attributes in states:
            hass.states.async_set(entity_id, state, attributes, timestamp=moment.timestamp())
    await async_wait_recording_done(hass)
    return inside, outside


async def run_is_over(service):
    await eventually(lambda: service.home("a"))
    run = service.start_run(homes=1)
    await eventually(lambda: (final := service.status().final_prices) and final.run == run.id)
    return service.status().run


async def test_from_recorded_history_to_a_heater_that_follows_the_agreed_plan(
    recorder_mock, hass, live_house, at_noon, mosquitto, tmp_path
):
    house = live_house
    house.sensor = "sensor.hall"
    house.heater = Relay(hass, "switch.radiator", state=None)
    house.room_c, house.outdoor_c = await record_the_past(hass, house)
    house.report_weather()
    hass.states.async_set("person.sam", "unknown")
    with wiretap(mosquitto) as heard, aggregator(mosquitto, tmp_path) as service:
        await house.install(
            joined(mosquitto),
            trusted=False,
            options={"outdoor_sensor": "sensor.garden"},
            sensors=["sensor.hall"],
            presence=["person.sam"],
            weekend_leave="09:00:00",
            weekend_back="17:00:00",
        )
        assert house.state("sensor.lounge_model_quality") == "trusted"
        assert float(house.state("sensor.lounge_gamma")) == pytest.approx(room.GAMMA, rel=0.1)
        await run_is_over(service)
        await eventually(lambda: house.state("sensor.home_price") == "0.132")
        # A peak that the last prices knew nothing of leaves the home something to propose.
        forecast_demand(service, room.demand_mw)
        assert (await run_is_over(service)).accepted > 0
        await eventually(lambda: house.state("sensor.home_price") != "0.132")
        plan = await house.ask("get_plan")
    assert plan["saving"] > 0

    upward = [json.loads(payload) for topic, payload in heard if topic.endswith("/up")]
    assert {topic for topic, _ in heard if "homes" in topic} == {
        "heatshift/v1/homes/a/up",
        "heatshift/v1/homes/a/down",
    }
    assert {message["type"] for message in upward} >= {"declaration", "proposal"}
    for message in upward:
        assert set(message) <= {*UPWARD_FIELDS, "zones"}
        assert all(isinstance(message[key], Real) for key in set(message) - {"type", "zones"})
        for zone in message.get("zones", ()):
            assert zone == {"power_kw": 4.0, "on": zone["on"]}
            assert set(zone["on"]) <= {"0", "1"}

    planned = "".join(str(int(slot["heating"])) for slot in plan["slots"])
    assert any(zone["on"].endswith(planned) for m in upward for zone in m.get("zones", ()))

    # With the aggregator gone, the house keeps to what was agreed: preheat, then sit out the peak.
    with freeze_time(dt_util.utcnow(), real_asyncio=True) as house.freezer:
        followed = []
        for slot in plan["slots"][1:]:
            start = datetime.fromisoformat(slot["start"])
            if start.hour == 18:
                break
            await house.run(start + timedelta(seconds=90), every=15)
            followed.append(house.heater.is_heating)
        await house.close()
    assert followed == [slot["heating"] for slot in plan["slots"][1 : 1 + len(followed)]]
    assert any(followed)
    assert not followed[-1]
    assert house.room_c >= 19


async def test_heating_and_turns_outlast_a_broker_restart(
    live_house, at_noon, mosquitto, tmp_path, caplog
):
    house = live_house
    house.room_c = 12
    with aggregator(mosquitto, tmp_path) as service:
        await house.install(joined(mosquitto))
        await eventually(lambda: house.state(CONNECTED) == "on")
        mosquitto.stop()
        await eventually(lambda: house.state(CONNECTED) == "off")
        assert (house.status, house.heater.is_heating) == ("warming_up", True)

        mosquitto.start()
        await eventually(lambda: house.state(CONNECTED) == "on")
        await run_is_over(service)
        await eventually(lambda: house.state("sensor.home_price") != "unavailable")
        counters = service.status().counters
        assert counters["accepted"] + counters["passed"] > 0  # Too cold, and still taking part.
    assert caplog.text.count("goes on heating without its aggregator") == 1
    assert [on for _, on in house.heater.commands] == [True]


async def test_a_day_without_the_broker_is_a_warm_one(house, socket_enabled):
    house.room_c = 18
    await house.install({"price_source": "aggregator", "join_code": code_for(free_port())})
    await house.run(hours=23, every=15)
    assert (house.status, house.repairs) == ("no_prices", {"no_prices"})
    assert house.state(CONNECTED) == "off"
    at_home = [(at(6, 30), at(9)), (at(17), at(22, 30))]
    for start, end in at_home:
        assert min(room_c for when, room_c, _ in house.trace if start <= when < end) >= 19


async def test_a_refused_code_asks_for_a_new_one_while_heating_goes_on(
    hass, live_house, mosquitto, tmp_path
):
    live_house.room_c = 12
    with mosquitto_in(tmp_path, "allow_anonymous false") as strict:
        await live_house.install(joined(strict) | {"shares_usage": True}, trusted=False)
        (flow,) = await eventually(hass.config_entries.flow.async_progress)
        assert flow["step_id"] == "reauth_confirm"
        form = HomeForms(hass).resume(flow)
        assert await form.answer(join_code=code_for(strict.port)) == {"join_code": "invalid_auth"}
        assert await form.answer(join_code=code_for(mosquitto.port)) == "reauth_successful"
    assert live_house.entry.data["shares_usage"] is False  # Consent was for the other broker.
    assert live_house.entry.data["join_code"] == code_for(mosquitto.port)
    assert [on for _, on in live_house.heater.commands] == [True]


async def test_the_request_for_a_new_code_goes_when_the_old_one_works_again(
    hass, live_house, tmp_path
):
    with mosquitto_in(tmp_path, "allow_anonymous false") as broker:
        await live_house.install(joined(broker), trusted=False)
        await eventually(hass.config_entries.flow.async_progress)
        config = tmp_path / "mosquitto.conf"
        config.write_text(config.read_text().replace("false", "true"))
        broker.restart()
        await eventually(lambda: not hass.config_entries.flow.async_progress())
        assert live_house.entry.runtime_data.aggregator.error is None


async def test_fees_go_on_an_aggregators_price_and_a_home_that_is_removed_leaves(
    hass, live_house, at_noon, mosquitto, tmp_path
):
    house = live_house
    with aggregator(mosquitto, tmp_path) as service:
        await house.install(joined(mosquitto), options={"vat_percent": 25, "fee": 0.1})
        await run_is_over(service)
        await eventually(lambda: house.state("sensor.home_price") == "0.265")
        assert house.attribute("steering_price", "sensor.home_price") == pytest.approx(0.132, 0.01)
        assert abs(house.attribute("clock_skew_s", CONNECTED)) < 60
        assert service.status().homes == 1
        await hass.config_entries.async_remove("home")
        assert service.status().homes == 0


async def test_a_home_is_removed_even_if_its_aggregator_cannot_be_told(hass, live_house, caplog):
    await live_house.install({"price_source": "aggregator", "join_code": code_for(free_port())})
    await hass.config_entries.async_remove("home")
    assert "keeps the last schedule" in caplog.text
    assert not hass.config_entries.async_entries("heatshift")


@pytest.mark.parametrize("reason", ["over_power", "out_of_range", "ledger_full"])
async def test_a_wrong_clock_and_a_refusal_are_shown_until_they_end(live_house, reason):
    house = live_house
    with (
        patch.object(HomeController, "skew_s", PropertyMock(return_value=-185.0)),
        patch.object(HomeController, "refusal", PropertyMock(return_value=Refusal(reason, 4, 3))),
    ):
        await house.install({"price_source": "aggregator", "join_code": code_for(free_port())})
        assert "about 3 min apart" in house.repair("clock_skew")
        assert ("up to 4 kW" in house.repair(f"refused_{reason}")) is (reason == "over_power")
        assert house.attribute("refusal", CONNECTED) == reason
    await house.call("heatshift.replan")
    assert not house.repairs


@pytest.mark.parametrize("shares_usage", [False, True])
async def test_usage_is_sent_only_by_a_household_that_has_chosen_to(
    hass, live_house, at_noon, mosquitto, tmp_path, shares_usage
):
    house = live_house
    with aggregator(mosquitto, tmp_path) as service:
        await house.install(joined(mosquitto) | {"shares_usage": shares_usage})
        await run_is_over(service)
        await eventually(lambda: house.state("sensor.home_price") != "unavailable")
    with (
        patch.object(house.entry.runtime_data.aggregator, "send") as send,
        freeze_time(dt_util.utcnow(), real_asyncio=True) as house.freezer,
    ):
        await house.run(minutes=55)
        await house.close()
    sent = {message.type for call in send.call_args_list for message in call.args[0]}
    assert ("report" in sent) is shares_usage


async def test_a_tank_is_declared_as_one_more_heater(live_house, mosquitto, tmp_path):
    house, tank = live_house, Tank(live_house)
    with wiretap(mosquitto) as heard, aggregator(mosquitto, tmp_path) as service:
        forecast_demand(service, room.demand_mw)
        await tank.install(joined(mosquitto), home={})
        await run_is_over(service)
        await eventually(lambda: tank.status not in ("no_prices", "no_plan"))
        await run_is_over(service)
        plan = await tank.plan()
    upward = [json.loads(payload) for topic, payload in heard if topic.endswith("/up")]
    declared = [message["zones"] for message in upward if len(message.get("zones", ())) == 2]
    assert [zone["power_kw"] for zone in declared[-1]] == [4.0, 3.0]
    planned = "".join(str(int(slot["heating"])) for slot in plan["slots"][1:48])
    assert any(planned in zones[1]["on"] for zones in declared)
    assert "1" in declared[-1][1]["on"]
    assert not house.repairs
