"""Thermostats that cool, keep a programme, heat water, or have no set point at all."""

import json

import numpy as np
import pytest

# This cannot be imported once the clock is frozen.
from homeassistant.components.mqtt import config_flow  # noqa: F401
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_fire_mqtt_message

from custom_components.heatshift.core.control import Column, Write
from custom_components.heatshift.core.slots import slot_at
from tests.integration.brands import Daikin
from tests.integration.brands_with_odd_controls import Atlantic, Ecodan, Tuya, ViCare
from tests.integration.brands_with_programmes import Ecobee, Honeywell, Tado
from tests.integration.devices import Thermostat
from tests.integration.flows import ZoneForms
from tests.integration.house import at

WINDOW = "binary_sensor.window"
ROOM = {"sensors": ["sensor.room"]}


def seen(house):
    """Return the first heater as the controller was last told of it."""
    return house.entry.runtime_data.zones[0].equipment.seen[""]


@pytest.mark.parametrize("mode", ["cool", "dry", "fan", "auto"])
async def test_a_daikin_that_is_not_set_to_heat_is_read_so_and_sent_no_set_point(hass, house, mode):
    house.start_at(at(7), 24.8)
    wall = house.heater = await Daikin(mode).add_to(hass)
    await house.install(trusted=False)
    # As if it had been decided just before the mode was chosen.
    await house.entry.runtime_data.zones[0].equipment.async_write({"": Write(setpoint_c=14)})
    assert wall.commands == []
    reading = seen(house)
    assert (reading.is_in_other_mode, reading.is_on, reading.is_heating) == (True, False, False)


async def test_cooling_is_left_alone_and_is_not_heat_until_the_room_needs_heat(hass, house):
    house.start_at(at(7), 24.8)
    house.outdoor_c = 31
    house.report_weather()
    hass.states.async_set("sensor.plug", 900, {"unit_of_measurement": "W"})
    wall = house.heater = await Daikin().add_to(hass)
    await house.install(trusted=False, heat_pump=True, meters=["sensor.plug"])
    await house.run(minutes=15, every=15)
    await house.call("climate.set_hvac_mode", entity_id="climate.wall", hvac_mode="cool")
    wall.commands.clear()
    used = house.state("sensor.lounge_energy")
    await house.run(at(9, 30), every=15)
    assert (house.status, wall.commands, house.repairs) == ("other_mode", [], set())
    assert house.state("sensor.lounge_energy") == used
    heat = house.controller.record.column(Column.HEAT, slot_at(at(7, 30)), slot_at(at(9, 30)))
    assert not np.any(heat > 0)

    house.room_c, house.outdoor_c = 13, 0
    house.report_weather()
    await house.run(minutes=30)
    assert (wall.mode, wall.is_heating) == ("hot", True)


@pytest.mark.parametrize(("room_c", "mode"), [(25, "auto"), (21, "heat")])
async def test_one_that_may_heat_or_cool_is_taken_over_only_when_it_heats(
    hass, house, room_c, mode
):
    house.start_at(at(10), room_c)
    wall = house.heater = Ecobee()
    wall.mode, wall.room_c = "auto", room_c
    await wall.add_to(hass)
    await house.install(trusted=False)
    assert (wall.mode, wall.is_heating) == (mode, False)


async def test_one_that_is_only_watched_is_not_in_another_mode_between_runs(hass, house):
    house.start_at(at(10), 25)
    wall = house.heater = Ecobee()
    wall.mode = "auto"
    await wall.add_to(hass)
    await house.install(trusted=False, plan_only=True)
    assert (seen(house).is_in_other_mode, seen(house).is_heating) == (False, False)


@pytest.mark.parametrize("cause", ["off", "window", "limit"])
async def test_a_tado_that_heats_in_auto_is_stopped(hass, house, cause):
    house.start_at(at(7), 18)
    hass.states.async_set("input_number.fuse", 9)
    wall = house.heater = await Tado().add_to(hass)
    await house.install(
        trusted=False, windows=[WINDOW], options={"limit_entity": "input_number.fuse"}
    )
    assert len(wall.commands) == 1
    if cause == "off":
        await house.call("climate.turn_off")
    elif cause == "window":
        hass.states.async_set(WINDOW, "on")
    else:
        hass.states.async_set("input_number.fuse", 1)
    await house.run(minutes=20, every=10)
    wall.lapse()
    assert (house.state("climate.wall"), wall.is_heating) == ("auto", True)
    await house.run(minutes=5)
    assert not wall.is_heating
    assert house.status == {"off": "off", "window": "window_open", "limit": "power_limit"}[cause]


@pytest.mark.parametrize("expected_lingering_timers", [True])
async def test_a_zigbee_thermostat_in_auto_is_heating_and_is_taken_off_its_programme(
    hass, house, mqtt_mock
):
    house.room_c = 18
    names = "mode_command", "mode_state", "temperature_command", "temperature_state"
    config = {f"{name}_topic": name for name in (*names, "current_temperature")}
    config |= {"name": "Valve", "modes": ["off", "auto", "heat"], "min_temp": 5}
    async_fire_mqtt_message(hass, "homeassistant/climate/valve/config", json.dumps(config))
    await hass.async_block_till_done()
    shown = {"mode_state": "auto", "temperature_state": "22", "current_temperature": "18"}
    for topic, payload in shown.items():
        async_fire_mqtt_message(hass, topic, payload)
    hass.states.async_set(WINDOW, "on")
    await house.install(trusted=False, heater="climate.valve", windows=[WINDOW])
    assert (seen(house).is_on, seen(house).is_heating) == (True, True)
    sent = [call.args[:2] for call in mqtt_mock.async_publish.call_args_list]
    assert sent == [("mode_command", "heat"), ("temperature_command", "7.0")]


@pytest.mark.parametrize("brand", [Ecobee, Honeywell, Tado])
async def test_a_hold_that_runs_out_is_set_again_and_only_a_person_makes_it_manual(
    hass, house, brand
):
    house.start_at(at(10), 18)
    wall = house.heater = await brand().add_to(hass)
    await house.install(trusted=False)
    await house.run(hours=1, every=20)
    wall.lapse()
    await house.run(minutes=20, every=10)
    assert (house.status, house.repairs) == ("learning", set())
    assert wall.setpoint_c == pytest.approx(14, abs=0.3)

    wall.turn_dial(21)
    await house.run(minutes=20, every=10)
    assert (house.status, wall.setpoint_c) == ("manual", 21)


async def water_entity(hass, low, high, setpoint):
    """As Onecta and Aquarea show one: the water's temperature, and a range that is no room's."""
    wall = Thermostat(step=1, setpoint=setpoint)
    wall._attr_min_temp, wall._attr_max_temp, wall._attr_current_temperature = low, high, 35
    return await wall.add_to(hass)


@pytest.mark.parametrize(
    ("units", "low", "high", "setpoint", "writes"),
    [
        ("metric", -10, 10, 10, [0]),
        ("us_customary", -10, 10, 10, [0]),
        ("metric", -5, 5, 2, []),
        ("metric", 20, 55, 35, []),
    ],
)
async def test_a_water_temperature_is_let_go_and_refused(
    hass, house, units, low, high, setpoint, writes
):
    await hass.config.async_update(unit_system=units)
    house.room_c = 15
    wall = await water_entity(hass, low, high, setpoint)
    await house.install(trusted=False, heater="climate.wall")
    assert wall.writes == pytest.approx(writes, abs=0.01)
    wall.turn_dial(high)
    await house.run(minutes=45, every=15)
    assert house.repairs == {"water_temperature"}
    assert house.repair("water_temperature").startswith("climate.wall sets")

    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(**ROOM, plan_only=True) == {"heater": "water_temperature"}
    await house.close()
    assert (wall.hvac_mode, wall.target_temperature) == ("heat", high)


async def test_an_aquarea_that_hides_its_range_while_off_is_not_taken_back(hass, house):
    house.room_c = 15
    wall = await water_entity(hass, 20, 55, 35)
    await house.install(trusted=False, heater="climate.wall")
    wall._attr_min_temp = wall._attr_max_temp = 25
    await wall.async_set_hvac_mode("off")
    await house.run(minutes=15, every=15)
    assert (wall.hvac_mode, house.repairs) == ("off", {"water_temperature"})


@pytest.mark.parametrize(
    ("setting", "repairs"),
    [("leavingWaterTemperature", {"water_temperature"}), ("roomTemperature", set())],
)
async def test_an_onectas_water_is_told_by_its_id_where_its_range_could_be_a_rooms(
    hass, house, setting, repairs
):
    registered = er.async_get(hass).async_get_or_create("climate", "daikin_onecta", f"1_{setting}")
    hass.states.async_set(registered.entity_id, "heat", {"min_temp": 15, "max_temp": 37})
    await house.install(trusted=False, heater=registered.entity_id)
    assert house.repairs == repairs


@pytest.mark.parametrize(
    ("has_room_sensor", "setpoint_c", "repairs"),
    [(False, 20, {"water_temperature"}), (True, 14, set())],
)
async def test_a_vicare_is_driven_only_with_a_room_sensor(
    hass, house, has_room_sensor, setpoint_c, repairs
):
    house.start_at(at(10), 20)
    wall = house.heater = await ViCare(has_room_sensor=has_room_sensor, setpoint_c=26).add_to(hass)
    await house.install(trusted=False)
    await house.run(minutes=15, every=15)
    assert (wall.commands, house.repairs) == ([setpoint_c], repairs)


@pytest.mark.parametrize("units", ["metric", "us_customary"])
async def test_an_ecodan_zone_stays_at_its_minimum_and_keeps_its_hot_water(hass, house, units):
    await hass.config.async_update(unit_system=units)
    house.start_at(at(7), 18)
    wall = house.heater = await Ecodan().add_to(hass)
    await house.install(trusted=False, heat_pump=True, windows=[WINDOW])
    hass.states.async_set(WINDOW, "on")
    await house.run(minutes=30, every=15)
    assert (wall.power, wall.setpoint_c) == (True, pytest.approx(10, abs=0.01))
    await house.call("climate.turn_off")
    await house.run(minutes=30, every=15)
    await house.close()
    assert (wall.power, wall.setpoint_c) == (True, pytest.approx(10, abs=0.01))


@pytest.mark.parametrize("level", ["off", "eco", "comfort"])
async def test_an_atlantic_in_an_older_zone_is_a_switch_between_comfort_and_frost(
    hass, house, level
):
    house.start_at(at(8, 30), 18)
    wall = house.heater = Atlantic()
    wall.level = level
    await wall.add_to(hass)
    await house.install(trusted=False)
    assert (wall.level, house.attribute("hvac_action")) == ("comfort", "heating")
    await house.run(at(9, 15), every=15)
    assert (wall.level, house.attribute("hvac_action")) == ("frostprotection", "idle")
    await house.call("heatshift.boost")
    assert (wall.level, house.repairs) == ("comfort", set())
    await house.close()
    assert wall.level == "frostprotection"


async def test_a_pilot_wire_is_known_before_its_integration_has_loaded(hass, house):
    presets = {"preset_modes": ["comfort", "eco", "away"]}
    registered = er.async_get(hass).async_get_or_create(
        "climate", "wire", "1", capabilities=presets
    )
    await house.install(trusted=False, heater=registered.entity_id)
    assert house.controller.settings.heater == "switch"


@pytest.mark.parametrize(
    ("comfort", "frost"), [("comfort", "frost_protection"), ("Confort", "Hors-gel")]
)
async def test_a_select_is_a_pilot_wire_if_it_has_both_orders(hass, house, comfort, frost):
    helpers = {"wire": {"options": ["Off", "Eco", frost, comfort]}, "fan": {"options": [comfort]}}
    assert await async_setup_component(hass, "input_select", {"input_select": helpers})
    house.room_c = 15
    await house.install(trusted=False)
    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(heater="input_select.fan", **ROOM) == {"heater": "not_a_pilot_wire"}
    assert await form.answer(heater="input_select.wire") == {"sensors": "sensor_missing"}
    assert await form.answer(heater="input_select.wire", **ROOM) == "reconfigure_successful"
    await house.run(minutes=15)
    assert house.state("input_select.wire") == comfort
    await house.close()
    assert house.state("input_select.wire") == frost


async def test_a_tuya_with_only_off_and_heat_cool_is_accepted_and_driven(hass, house):
    house.start_at(at(8), 18)
    wall = house.heater = await Tuya().add_to(hass)
    assert house.attribute("hvac_modes", "climate.wall") == ["off", "heat_cool"]
    await house.install(trusted=False, heater="switch.heater")
    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(heater="climate.wall", **ROOM) == "reconfigure_successful"
    await house.run(minutes=30, every=10)
    assert (house.state("climate.wall"), wall.is_heating) == ("heat_cool", True)
    await house.run(at(9, 30), every=15)
    assert (wall.setpoint_c, house.status, house.repairs) == (14, "learning", set())
    wall.status["temp_set"] = 23
    await house.run(minutes=15, every=15)
    assert house.status == "manual"


async def test_an_air_conditioner_with_no_heat_mode_is_still_refused(hass, house):
    hass.states.async_set("climate.cooler", "off", {"hvac_modes": ["off", "cool", "heat_cool"]})
    await house.install(trusted=False)
    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(heater="climate.cooler") == {"heater": "cannot_heat"}
