"""Errors in the middle of a step, from another integration or from Heatshift itself."""

import json
import logging
from contextlib import ExitStack
from unittest.mock import patch

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component

from custom_components.heatshift.core.control import HomeController, ZoneController
from custom_components.heatshift.diagnostics import async_get_config_entry_diagnostics
from custom_components.heatshift.runtime.feeds import Feeds
from tests.integration.devices import Relay, Thermostat
from tests.integration.house import ZONE, at, zone_entry

pytestmark = pytest.mark.usefixtures("logs_errors")


def errors(caplog):
    return [record for record in caplog.records if record.levelno >= logging.ERROR]


class Brittle(Thermostat):
    is_broken = False

    @property
    def current_temperature(self):
        if self.is_broken:
            raise KeyError("temperature")
        return super().current_temperature


async def test_a_thermostat_that_raises_costs_only_its_own_reading(hass, house, caplog):
    house.start_at(at(7), 19)
    wall = await Brittle().add_to(hass)
    await house.install(trusted=False, other_heaters=["climate.wall"])
    assert house.heater.is_heating
    wall.is_broken = True
    await house.run(at(8, 45))
    assert max(room_c for _, room_c, _ in house.trace) < 21.5
    assert house.attribute("current_temperature") == pytest.approx(house.room_c, abs=0.1)
    assert house.repairs == {"heater_unresponsive"}
    assert house.repair("heater_unresponsive").startswith("climate.wall is unavailable")
    assert len(errors(caplog)) == 1

    wall.is_broken = False
    await house.run(minutes=10)
    assert not house.repairs


async def test_a_zones_only_thermometer_that_raises_is_lost_and_not_stale(hass, house):
    house.start_at(at(7), 17)
    wall = await Brittle(setpoint=17).add_to(hass)
    await house.install(trusted=False, other_heaters=["climate.wall"], sensors=None)
    assert house.heater.is_heating
    wall.is_broken = True
    await house.run(minutes=40)
    assert (house.attribute("current_temperature"), house.heater.is_heating) == (None, False)
    assert "sensor_lost" in house.repairs


@pytest.mark.parametrize("broken", [["step"], ["step", "release"], ["fit_job"]], ids="+".join)
async def test_a_step_that_raises_lets_go_says_so_and_recovers(hass, house, caplog, broken):
    house.start_at(at(7), 12)
    study = Relay(hass, "switch.study")
    await async_setup_component(hass, "homeassistant", {})
    await house.install(trusted=False, more=[zone_entry("Study", heater="switch.study")])
    house.sensor_reports = False  # So that only the zone's own timer can bring a step.
    with ExitStack() as faults:
        for method in broken:
            faults.enter_context(patch.object(house.controller, method, side_effect=KeyError(7)))
        await house.run(minutes=10, every=1)
        await house.call("homeassistant.update_entity")
        assert [on for _, on in house.heater.commands] == [True, False]
        assert house.state(ZONE) == house.state("calendar.lounge_heating_plan") == "unavailable"
        assert "KeyError(7)" in house.repair("step_failed")
        assert len(errors(caplog)) == len(broken)
        with pytest.raises(ServiceValidationError, match="has stopped in Lounge"):
            await house.ask("get_plan")
        assert (study.is_heating, house.state("climate.study")) == (True, "heat")

    await house.run(minutes=15)
    assert (house.state(ZONE), house.heater.is_heating, house.repairs) == ("heat", True, set())
    assert house.state("calendar.lounge_heating_plan") == "off"


async def test_a_relay_is_told_until_it_is_off_and_may_then_be_worked_by_hand(house):
    house.start_at(at(7), 12)
    await house.install(trusted=False)
    house.heater.obeys = False
    with patch.object(ZoneController, "step", side_effect=KeyError):
        await house.run(minutes=8, every=1)
        house.heater.obeys = True
        await house.run(minutes=8, every=1)
        assert [on for _, on in house.heater.commands] == [True, False, False, False]
        house.heater.set("on")
        await house.run(minutes=15)
        assert house.heater.is_heating


async def test_a_first_step_that_raises_still_loads_and_spares_a_watched_heater(hass, house):
    house.heater.set("on")
    with patch.object(ZoneController, "step", side_effect=KeyError):
        await house.install(trusted=False, plan_only=True)
        diagnostics = await async_get_config_entry_diagnostics(hass, house.entry)
    assert json.loads(json.dumps(diagnostics))["zones"][0]["problems"] == ["step_failed"]
    assert (house.state(ZONE), house.heater.commands) == ("unavailable", [])
    await house.run(minutes=1)
    assert (house.state(ZONE), house.repairs) == ("heat", set())


@pytest.mark.parametrize("part", [(Feeds, "async_observe_outdoors"), (HomeController, "job")])
async def test_weather_or_planning_that_raises_does_not_stop_the_heating(house, caplog, part):
    house.start_at(at(7), 15)
    with patch.object(*part, side_effect=KeyError):
        await house.install(trusted=False)
        await house.run(minutes=15)
    assert (house.status, house.heater.is_heating, len(errors(caplog))) == ("learning", True, 1)
