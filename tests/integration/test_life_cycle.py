"""Loading, reloading, stopping and removing, and what is stored in between."""

import json
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STARTED
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.heatshift.core.control import HomeJob
from tests.integration.devices import Relay
from tests.integration.house import EVENING_PEAK, STORAGE_KEY, ZONE, at, zone_entry

VERSION_1 = Path(__file__).with_name("version_1.json")


@pytest.fixture
async def heating(house):
    house.room_c = 15
    await house.install(trusted=False)
    assert house.heater.is_heating


async def test_unloading_turns_a_switch_off_and_leaves_it_alone(house, heating):
    await house.close()
    await house.run(hours=1, every=30)
    assert [on for _, on in house.heater.commands] == [True, False]
    assert house.state(ZONE) == "unavailable"


async def test_stopping_home_assistant_turns_a_switch_off_and_stores_when(hass, house, heating):
    await hass.async_stop()
    assert [on for _, on in house.heater.commands] == [True, False]
    assert house.storage[STORAGE_KEY]["data"]["zones"]["lounge"]["heater"]["run"]["is_on"] is False


async def test_unloading_leaves_a_thermostat_at_a_set_point_to_live_with(house):
    house.start_at(at(10), 20)
    wall = await house.fit_thermostat()
    await house.install(trusted=False)
    assert wall.target_temperature == 14
    await house.close()
    assert (wall.hvac_mode, wall.target_temperature) == ("heat", 19)


async def test_removal_leaves_the_heater_off_and_nothing_behind(hass, house, heating):
    house.heater.set("unavailable")
    await house.run(minutes=20)
    assert house.repairs
    house.heater.set("on")
    await hass.config_entries.async_remove("home")
    await house.run(minutes=1)
    assert not house.heater.is_heating
    assert not house.repairs
    assert STORAGE_KEY not in house.storage


async def test_removing_one_zone_releases_its_heater_only(hass, house):
    house.room_c, study = 15, Relay(hass, "switch.study")
    await house.install(trusted=False, more=[zone_entry("Study", heater="switch.study")])
    hass.config_entries.async_remove_subentry(house.entry, "study")
    await house.run(seconds=2)
    assert [on for _, on in study.commands] == [True, False]
    assert [on for _, on in house.heater.commands] == [True]
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), "home")
    assert {device.name for device in devices} == {"Home", "Lounge"}
    assert list(house.storage[STORAGE_KEY]["data"]["zones"]) == ["lounge"]


async def test_changing_settings_does_not_cycle_the_heater(hass, house, heating):
    hass.config_entries.async_update_entry(house.entry, title="Cottage")
    await house.change_zone(allowance_k=1)
    assert house.controller.settings.allowance_k == 1
    assert [on for _, on in house.heater.commands] == [True]


async def test_a_reload_that_fails_does_not_leave_the_heater_on(house, heating, logs_errors):
    await house.change_zone(frost_c=99)
    assert house.entry.state is ConfigEntryState.SETUP_ERROR
    assert not house.heater.is_heating


async def test_plan_only_lets_go_and_then_never_touches_the_heater(house):
    house.room_c = 15
    await house.install()
    await house.change_zone(plan_only=True)
    await house.run(minutes=15, every=15)
    assert house.reason.startswith("Plan only: Warming up")
    assert house.attribute("wants_heat", "sensor.lounge_status")
    assert float(house.state("sensor.lounge_planned_energy")) > 0
    house.heater.set("on")
    await house.close()
    assert [on for _, on in house.heater.commands] == [True, False]


async def test_a_renamed_heater_stays_under_control(hass, house):
    registry = er.async_get(hass)
    hass.states.async_remove("switch.heater")
    registry.async_get_or_create("switch", "relay", "1", suggested_object_id="heater")
    house.heater.set("off")
    await house.install(trusted=False)
    registry.async_update_entity("switch.heater", new_entity_id="switch.radiator")
    house.heater, house.room_c = Relay(hass, "switch.radiator"), 15
    await house.run(minutes=15)
    assert house.heater.is_heating


async def test_heating_is_controlled_while_home_assistant_is_still_starting(hass, house):
    hass.set_state(CoreState.not_running)
    house.room_c = 15
    await house.install(trusted=False)
    assert house.heater.is_heating
    hass.set_state(CoreState.running)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STARTED)
    await hass.async_block_till_done()
    assert house.state("sensor.home_price") == "0.15"


async def test_a_planner_that_fails_leaves_a_plain_thermostat(house, logs_errors, caplog):
    house.room_c = 16.5
    with patch.object(HomeJob, "run", side_effect=RuntimeError):
        await house.install()
        await house.run(minutes=15)
    assert "Planning failed" in caplog.text
    assert (house.status, house.heater.is_heating) == ("no_plan", True)
    await house.run(minutes=15)
    assert house.status != "no_plan"


@pytest.mark.parametrize(
    "stored",
    [
        {"version": 2, "everything": "different"},
        {"version": 1, "zones": {"lounge": {"version": 2}}},
        {"version": 1, "zones": {"lounge": {"record": {"columns": "not base 64"}}}},
        {"version": 1, "zones": ["lounge"]},
    ],
)
async def test_unreadable_storage_is_kept_and_heating_goes_on(house, stored):
    house.room_c = 15
    house.store(stored)
    await house.install(trusted=False)
    assert house.heater.is_heating
    assert house.repairs == {"storage_unreadable"}
    assert house.storage[f"{STORAGE_KEY}.unreadable"]["data"] == stored


async def test_an_entry_from_a_newer_version_is_refused(hass, house, logs_errors):
    entry = MockConfigEntry(domain="heatshift", version=4)
    entry.add_to_hass(hass)
    await hass.config_entries.async_setup(entry.entry_id)
    assert entry.state is ConfigEntryState.MIGRATION_ERROR


async def test_what_version_1_stored_always_opens(hass, house):
    frozen = json.loads(VERSION_1.read_text())
    house.start_at(at(1) + timedelta(minutes=5), 20)
    house.store(frozen["storage"])
    hass.states.async_remove("sensor.room")
    er.async_get(hass).async_get_or_create("sensor", "zigbee", "1", suggested_object_id="room")
    house.report(19.4)
    house.entry = MockConfigEntry(**frozen["entry"])
    house.entry.add_to_hass(hass)
    await house.start()
    assert house.reason == "Boost until 02:00"
    assert house.state("sensor.lounge_gamma") == "0.45"
    assert (await house.ask("get_plan"))["past"][-1]["temperature"] == pytest.approx(19.4, abs=0.1)
    assert not house.repairs
    assert (house.entry.version, house.state("sensor.lounge_model_quality")) == (3, "trusted")
    (zone,) = frozen["entry"]["subentries_data"]
    assert house.entry.subentries["lounge"].data.items() >= zone["data"].items()
    assert (house.entry.data, house.entry.options) == (
        frozen["entry"]["data"],
        frozen["entry"]["options"],
    )


async def test_a_version_2_entry_gains_only_the_new_settings(hass, house):
    hass.states.async_set("climate.wire", "heat", {"preset_modes": ["comfort", "frost_protection"]})
    zone = zone_entry(other_heaters=["climate.wire"], keep_alive_minutes=5, writes_per_day=40.0)
    del zone["data"]["heater_settings"]
    house.entry = MockConfigEntry(
        domain="heatshift",
        version=2,
        data=EVENING_PEAK,
        options={"weather": "weather.home"},
        subentries_data=[zone],
    )
    house.entry.add_to_hass(hass)
    await house.start()
    gained = {"heater_settings": [], "pilot_wires": ["climate.wire"]}
    assert (house.entry.version, house.entry.subentries["lounge"].data) == (
        3,
        zone["data"] | gained,
    )
    heaters = house.controller.settings.heaters
    assert [(h.power_kw, h.keep_alive_minutes, h.writes_per_day) for h in heaters] == [
        (2, 5, 40)
    ] * 2
