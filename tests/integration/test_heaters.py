"""Each heater's own settings: the forms, and what follows from them."""

import json

import numpy as np
import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.heatshift.core.control import HeaterReading
from custom_components.heatshift.core.control.wishes.heater import Heater
from custom_components.heatshift.diagnostics import async_get_config_entry_diagnostics
from custom_components.heatshift.runtime.draw_shares import share_draw
from tests.integration.brands_with_odd_controls import Ecodan
from tests.integration.brands_with_programmes import Tado
from tests.integration.devices import Relay, Thermostat
from tests.integration.flows import ZoneForms
from tests.integration.house import EVENING_PEAK, at, zone_entry

ROOM = {"sensors": ["sensor.room"]}
SAVED = "reconfigure_successful"
MIXED = {"heater": "climate.wall", "other_heaters": ["switch.panel"], "power_kw": 3}


def meter(hass, entity_id, watts):
    hass.states.async_set(entity_id, watts, {"unit_of_measurement": "W"})


def settled(house, zone=0):
    """Return (kind, rating, role, keep-alive) by entity id."""
    return {
        entity_id: (
            heater.is_heat_pump,
            heater.power_kw,
            heater.is_backup,
            heater.keep_alive_minutes,
        )
        for entity_id, heater in house.entry.runtime_data.zones[zone].equipment.settled.items()
    }


def draws(house):
    seen = house.entry.runtime_data.zones[0].equipment.seen
    return [reading.power_kw for reading in seen.values()]


@pytest.fixture
async def wall(hass, house):
    Relay(hass, "switch.panel")
    return await Thermostat().add_to(hass)


async def finish(form):
    await form.answer(targets={}, limits={})
    await form.answer(next_step_id="routine")
    await form.answer(weekday={}, weekend={})
    return await form.answer(advanced={})


async def test_a_new_zone_with_several_heaters_asks_about_each(hass, house, wall):
    await house.install(trusted=False)
    form = await ZoneForms(hass).add()
    assert form.shown("ask_each") is True
    assert await form.answer(name="Hall", heat_pump="heat_pump", ask_each=True, **MIXED) == "heater"
    assert form.result["description_placeholders"] == {"heater": "climate.wall"}
    assert list(map(form.shown, ("heat_pump", "power_kw", "backup"))) == ["heat_pump", 1.5, False]
    assert await form.answer(power_kw=1.2, meters=["sensor.room"]) == {"meters": "not_a_meter"}
    assert await form.answer() == "heater"
    assert list(map(form.shown, ("heat_pump", "backup"))) == ["resistive", True]
    assert "may_turn_off" not in form.result["data_schema"].schema
    assert await form.answer(power_kw=2, keep_alive_minutes=10) == "comfort"
    assert await finish(form) == "saved"
    assert settled(house, 1) == {
        "climate.wall": (True, pytest.approx(1.2), False, None),
        "switch.panel": (False, 2, True, 10),
    }


@pytest.mark.parametrize("equipment", [MIXED, {"heater": "climate.wall", "ask_each": True}])
async def test_one_heater_or_the_released_answers_meet_no_new_step(hass, house, wall, equipment):
    await house.install(trusted=False)
    form = await ZoneForms(hass).add()
    assert await form.answer(name="Hall", **equipment) == "comfort"
    assert await finish(form) == "saved"
    assert "ask_each" not in form.result["data"]


async def test_answers_left_as_they_are_change_nothing(hass, house, wall):
    others = ["climate.wall", "switch.panel"]
    await house.install(other_heaters=others, heat_pump=True, keep_alive_minutes=5)
    before = settled(house)
    form = await ZoneForms(hass).edit("heaters")
    for _ in before:
        outcome = await form.answer(
            **{key: value for key in ["keep_alive_minutes"] if (value := form.shown(key))}
        )
    assert (outcome, house.state("sensor.lounge_model_quality")) == (SAVED, "trusted")
    assert settled(house) == {key: pytest.approx(value, abs=0.001) for key, value in before.items()}


async def test_a_main_heater_is_needed_and_goes_first(hass, house, wall):
    await house.install(trusted=False, options={"limit_kw": 3}, **MIXED)
    form = await ZoneForms(hass).edit("heaters")
    await form.answer(backup=True, keep_alive_minutes=120)
    assert await form.answer(backup=True) == {"backup": "no_main_heater"}
    await form.answer(power_kw=3.5, keep_alive_minutes=120)
    assert await form.answer(backup=False, power_kw=4) == {"power_kw": "over_power_limit"}
    await form.answer(power_kw=1.5, keep_alive_minutes=120)
    assert await form.answer(power_kw=2) == SAVED
    assert list(settled(house).items()) == [
        ("switch.panel", (False, 2, False, None)),
        ("climate.wall", (False, 1.5, True, 120)),
    ]


async def test_own_settings_outlast_a_change_of_equipment_while_they_are_true(hass, house, wall):
    own = [{"heater": "switch.panel", "power_kw": 2, "heat_pump": False, "backup": False}]
    await house.install(trusted=False, heater_settings=own, **MIXED)
    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(**MIXED | {"power_kw": 2}) == {"power_kw": "heaters_refused"}
    assert "more than its other heaters' own" in form.error
    assert await form.answer(**MIXED, heat_pump="heat_pump") == SAVED
    assert settled(house)["switch.panel"] == (False, 2, True, None)
    await (await form.edit("equipment")).answer()
    assert house.entry.subentries["lounge"].data["heater_settings"] == []


async def test_an_ecodan_may_be_turned_off_only_if_the_household_says_so(hass, house):
    house.start_at(at(7), 9)
    wall = house.heater = await Ecodan().add_to(hass)
    await house.install(trusted=False)
    await house.call("climate.turn_off")
    await house.run(minutes=15, every=15)
    form = await ZoneForms(hass).edit("heaters")
    assert (form.shown("may_turn_off"), wall.power) == (False, True)
    has_off_mode = "off" in house.attribute("hvac_modes", "climate.wall")  # Not in 2025.4.
    assert await form.answer(may_turn_off=True) == SAVED
    await house.run(minutes=15, every=15)
    assert wall.power is not has_off_mode


async def test_any_thermostat_can_be_kept_from_being_turned_off(hass, house, wall):
    wall._attr_min_temp = 16
    await house.install(trusted=False, heater="climate.wall")
    assert await (await ZoneForms(hass).edit("heaters")).answer(may_turn_off=False) == SAVED
    await house.call("climate.turn_off")
    await house.run(minutes=15, every=15)
    assert (wall.hvac_mode, wall.target_temperature) == ("heat", 16)


async def test_a_heaters_own_meter_is_its_own_and_the_zones_are_the_rests(hass, house):
    house.room_c = 15
    for name in ("second", "third"):
        Relay(hass, f"switch.{name}")
    own = [
        {"heater": "switch.second", "power_kw": 0.5},
        {"heater": "switch.third", "power_kw": 2, "meters": ["sensor.third"]},
    ]
    meter(hass, "sensor.both", 1600)
    meter(hass, "sensor.third", 1900)
    await house.install(
        trusted=False,
        other_heaters=["switch.second", "switch.third"],
        meters=["sensor.both", "sensor.third"],
        heater_settings=own,
    )
    assert draws(house) == pytest.approx([1.2, 0.4, 1.9])
    meter(hass, "sensor.both", "unavailable")
    await house.run(minutes=1)
    assert draws(house) == [None, None, pytest.approx(1.9)]


ON, OFF = HeaterReading(True), HeaterReading(False)
RESTING = HeaterReading(True, setpoint_c=14, temperature_c=20)
COOLING = HeaterReading(False, is_in_other_mode=True)


@pytest.mark.parametrize(
    ("kw", "readings", "shares"),
    [
        (3.7, (ON, ON, ON), (0.7, 1, 2)),
        (1.5, (ON, ON, ON), (0, 0.5, 1)),
        (1.7, (ON, ON, RESTING), (0.7, 1, 0)),
        (0.1, (RESTING, OFF, RESTING), (0.1, 0, 0)),
        (3.3, (OFF, ON, ON), (0, 1.1, 2.2)),
        (0.9, (COOLING, OFF, OFF), (0.9, 0, 0)),
        (2.0, (OFF, OFF, OFF), (0.5, 0.5, 1)),
    ],
)
def test_a_shared_draw_goes_by_rating_and_a_heat_pump_takes_the_rest(kw, readings, shares):
    kinds = ("pump", True, 1), ("small", False, 1), ("large", False, 2)
    heaters = [
        Heater(name, True, is_pump, False, rated, None, 100) for name, is_pump, rated in kinds
    ]
    found = share_draw(kw, dict(zip(heaters, readings, strict=True)))
    np.testing.assert_allclose(list(found.values()), shares, atol=1e-9)


async def test_own_settings_follow_a_rename_and_stay_out_of_diagnostics(hass, house):
    registry = er.async_get(hass)
    panel = registry.async_get_or_create("switch", "relay", "1").entity_id
    plug = registry.async_get_or_create("sensor", "relay", "1").entity_id
    own = [{"heater": panel, "power_kw": 1, "meters": [plug]}]
    await house.install(trusted=False, other_heaters=[panel, "select.secret"], heater_settings=own)
    registry.async_update_entity(panel, new_entity_id="switch.secret")
    registry.async_update_entity(plug, new_entity_id="sensor.secret")
    await hass.async_block_till_done()
    assert settled(house)["switch.secret"][1] == 1
    assert house.entry.runtime_data.zones[0].equipment.meters == ["sensor.secret"]
    diagnostics = await async_get_config_entry_diagnostics(hass, house.entry)
    assert diagnostics["zones"][0]["settings"]["heater_settings"][0]["power_kw"] == 1
    assert "secret" not in json.dumps(diagnostics)


def account(hass, integration, count):
    """Register the thermostats of one account."""
    entry = MockConfigEntry(domain=integration)
    entry.add_to_hass(hass)
    register = er.async_get(hass).async_get_or_create
    return [
        register("climate", integration, f"{entry.entry_id}{n}", config_entry=entry).entity_id
        for n in range(count)
    ]


def budgets(house):
    zones = house.entry.runtime_data.zones
    return [heater.writes_per_day for zone in zones for heater in zone.controller.settings.heaters]


@pytest.mark.parametrize(
    ("integration", "count", "each"),
    [("tado", 1, 6), ("tado", 3, 2), ("tado", 7, 1), ("daikin_onecta", 2, 40), ("mqtt", 2, 100)],
)
async def test_an_accounts_writes_are_divided_evenly(hass, house, integration, count, each):
    first, *others = account(hass, integration, count)
    await house.install(trusted=False, heater=first, other_heaters=others)
    assert budgets(house) == [each] * count


async def test_an_account_is_shared_across_homes_and_can_be_raised(hass, house):
    lounge, study, watched, cabin, sold = account(hass, "tado", 5)
    (neighbour,) = account(hass, "tado", 1)
    for heater, disabled_by in ((cabin, None), (sold, ConfigEntryDisabler.USER)):
        MockConfigEntry(
            domain="heatshift",
            data=EVENING_PEAK,
            options={"weather": "weather.home"},
            subentries_data=[zone_entry(heater[-4:], heater=heater)],
            disabled_by=disabled_by,
        ).add_to_hass(hass)
    more = [
        zone_entry("Study", heater=study, other_heaters=[neighbour], writes_per_day=50),
        zone_entry("Hall", heater=watched, plan_only=True),
    ]
    await house.install(trusted=False, heater=lounge, more=more)
    assert budgets(house) == [2, 2, 6, 2]
    form = await ZoneForms(hass).edit("heaters")
    assert await form.answer(account_writes_per_day=240) == SAVED
    assert budgets(house) == [80, 50, 6, 80]


async def test_a_free_tado_account_is_kept_within_its_calls_and_the_room_is_warm(hass, house):
    house.start_at(at(0), 18)
    wall = house.heater = await Tado().add_to(hass)
    await house.install()
    await house.run(at(23, 30), every=30)
    assert 0 < len(wall.commands) <= 6
    assert min(room_c for when, room_c, _ in house.trace if at(18) <= when <= at(22)) >= 18.5
