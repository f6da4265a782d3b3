"""Real integrations' thermostats and relays under Heatshift, on both unit systems."""

import json

import numpy as np
import pytest

# This cannot be imported once the clock is frozen.
from homeassistant.components.mqtt import config_flow  # noqa: F401
from pytest_homeassistant_custom_component.common import async_fire_mqtt_message

from custom_components.heatshift.core.control import Column
from custom_components.heatshift.core.slots import slot_at
from tests.integration.brands import Daikin, Nest, Netatmo, Nobo
from tests.integration.flows import ZoneForms
from tests.integration.house import at


@pytest.fixture(params=["metric", "us_customary"], autouse=True)
async def units(request, hass, house):
    await hass.config.async_update(unit_system=request.param)


async def statuses_until(house, end, every=10):
    seen = set()
    while house.now < end:
        await house.run(minutes=every, every=every)
        seen.add(house.status)
    return seen


@pytest.mark.parametrize("brand", [Netatmo, Nest, Daikin])
async def test_a_morning_is_warm_on_time_and_only_a_person_makes_it_manual(hass, house, brand):
    house.start_at(at(2, 30), 18)
    wall = house.heater = await brand().add_to(hass)
    await house.install(trusted=False, sensors=None, weekday_leave=None, weekday_back=None)
    assert await statuses_until(house, at(10, 30)) == {"learning"}
    assert min(room_c for when, room_c, _ in house.trace if when >= at(6, 30)) >= 18.9
    assert max(room_c for _, room_c, _ in house.trace) <= 22
    assert len(wall.commands) <= 10
    assert not house.repairs

    wall.turn_dial(23)
    await house.run(minutes=20, every=10)
    assert (house.status, wall.setpoint_c) == ("manual", 23)


@pytest.mark.parametrize(("brand", "mode"), [(Netatmo, "off"), (Nest, "OFF"), (Daikin, "off")])
async def test_one_that_is_off_is_turned_on_for_a_boost_and_never_to_its_own(
    hass, house, brand, mode
):
    house.start_at(at(10), 18)
    wall = house.heater = await brand(mode).add_to(hass)
    await house.install(trusted=False)
    await house.call("heatshift.boost", temperature=house.shown(22))
    assert await statuses_until(house, at(10, 30), every=5) == {"boost"}
    assert (wall.is_heating, wall.setpoint_c) == (True, pytest.approx(22, abs=0.01))
    assert ("max", None) not in wall.commands


async def test_a_netatmo_that_lapses_to_its_programme_is_set_again(hass, house):
    house.start_at(at(9, 30), 16)
    wall = house.heater = await Netatmo().add_to(hass)
    await house.install(trusted=False, weekday_back="22:00:00")
    assert await statuses_until(house, at(13, 30)) == {"learning"}
    assert (wall.mode, wall.setpoint_c) == ("manual", 14)
    assert {mode for mode, _ in wall.commands} == {"manual"}


async def test_a_nest_cannot_be_set_low_enough_for_off_and_so_is_turned_off(hass, house):
    house.start_at(at(10), 9)
    wall = house.heater = await Nest().add_to(hass)
    await house.install(trusted=False)
    await house.call("climate.turn_off")
    assert await statuses_until(house, at(11)) == {"off"}
    assert wall.mode == "OFF"
    house.room_c = 6.5
    await house.run(minutes=10)
    assert (house.status, wall.is_heating) == ("frost_protection", True)


async def test_a_daikin_that_always_says_heating_is_not_believed(hass, house):
    house.start_at(at(9), 21)
    house.heater = await Daikin().add_to(hass)
    await house.install(trusted=False, weekday_back="22:00:00")
    await house.run(at(14), every=15)
    assert house.attribute("hvac_action", "climate.wall") == "heating"
    assert (house.attribute("hvac_action"), house.repairs) == ("idle", set())
    heat = house.controller.record.column(Column.HEAT, slot_at(at(11)), slot_at(at(14)))
    assert np.max(heat) == 0


async def test_a_nobo_is_refused_in_the_form_and_left_alone_in_an_older_zone(hass, house):
    house.room_c = 15
    wall = house.heater = await Nobo().add_to(hass)
    await house.install(trusted=False)
    await house.run(minutes=30, every=15)
    assert (house.status, house.repairs) == ("no_heater", {"no_set_point"})

    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(sensors=["sensor.room"]) == {"heater": "no_set_point"}
    assert await form.answer(sensors=["sensor.room"], plan_only=True) == "reconfigure_successful"
    assert (house.repairs, wall.commands) == (set(), [])


@pytest.mark.parametrize("expected_lingering_timers", [True])
@pytest.mark.parametrize(("room_c", "payload"), [(5, "ON"), (21, "OFF")])
async def test_a_new_mqtt_switch_is_commanded_though_its_state_is_unknown(
    hass, house, mqtt_mock, room_c, payload
):
    config = {"name": "Relay", "command_topic": "relay/set", "state_topic": "relay"}
    async_fire_mqtt_message(hass, "homeassistant/switch/relay/config", json.dumps(config))
    await hass.async_block_till_done()
    assert house.state("switch.relay") == "unknown"
    house.room_c = room_c
    await house.install(trusted=False, heater="switch.relay")
    assert mqtt_mock.async_publish.call_args.args[:2] == ("relay/set", payload)

    async_fire_mqtt_message(hass, "relay", payload)
    await hass.async_block_till_done()
    assert house.attribute("hvac_action") == ("heating" if payload == "ON" else "idle")
