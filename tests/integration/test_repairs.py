"""What the household is told when the room goes wrong."""

from dataclasses import replace
from unittest.mock import patch

import pytest
from homeassistant.helpers import issue_registry as ir
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.heatshift.core.control import Problem, ZoneController
from tests.integration.devices import Relay, Thermostat
from tests.integration.house import at


def reporting(*problems, **more):
    """Make the controller report problems, which take hours to come about."""
    step = ZoneController.step

    def with_problems(self, now, readings):
        return replace(step(self, now, readings), problems=frozenset(problems), **more)

    return patch.object(ZoneController, "step", with_problems)


class Locked(Thermostat):
    """Takes every set point without complaint, and stays at its own."""

    async def async_set_temperature(self, temperature, **_):
        self.writes.append(temperature)


@pytest.mark.parametrize(
    ("units", "bound", "room", "setpoint"),
    [("metric", "19 °C", "16.5 °C", "16 °C"), ("us_customary", "66.2 °F", "61.7 °F", "60.8 °F")],
)
async def test_too_cold_says_what_was_seen_and_is_not_rewritten(
    hass, house, units, bound, room, setpoint
):
    await hass.config.async_update(unit_system=units)
    house.start_at(at(1), 16.5)
    house.heater = await Locked(setpoint=16).add_to(hass)
    Relay(hass, "switch.panel", "on").obeys = False
    others = ["switch.panel", "switch.gone"]
    with reporting(Problem.TOO_COLD, unmet_c=19):
        await house.install(trusted=False, other_heaters=others)
        rewrites = async_capture_events(hass, ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED)
        await house.run(minutes=30, every=10)
    text = house.repair("too_cold")
    assert f"lowest temperature of {bound}. When this was raised, it was at {room}:" in text
    assert f"- climate.wall: set to {setpoint}, not heating\n" in text
    assert "- switch.panel: heating\n- switch.gone: unavailable\n" in text
    assert rewrites == []


async def test_too_warm_gives_the_highest_temperature_and_the_draw(hass, house):
    house.start_at(at(7), 26)
    await house.fit_thermostat(setpoint=20.5, tells_action=False)
    hass.states.async_set("sensor.plug", 1980, {"unit_of_measurement": "W"})
    with reporting(Problem.TOO_WARM):
        await house.install(trusted=False, meters=["sensor.plug"])
    text = house.repair("too_warm")
    assert "highest temperature of 22 °C" in text
    assert "set to 20.5 °C, does not say whether it is heating, 1.98 kW" in text


class Capped(Thermostat):
    """Shows every set point that it is given, and heats to no more than 16 C."""

    @property
    def is_heating(self):
        return super().is_heating and self.current_temperature < 16


async def test_a_thermostat_with_a_hidden_cap_is_reported_until_the_room_is_warm(hass, house):
    house.start_at(at(8, day=5), 16)
    house.heater = await Capped().add_to(hass)
    await house.install(trusted=False)
    await house.run(hours=6, every=15)
    assert house.repairs == {"too_cold"}
    assert "lowest temperature of 19 °C" in house.repair("too_cold")
    assert "- climate.wall: set to " in house.repair("too_cold")
    house.room_c = 20
    await house.run(minutes=45, every=15)
    assert not house.repairs


class StuckRelay(Relay):
    """Shows off when it is told to, and goes on heating."""

    is_heating = True


@pytest.mark.parametrize(
    ("meters", "hours", "repair"), [([], 12, "too_warm"), (["sensor.plug"], 4, "unasked_heat")]
)
async def test_a_relay_that_is_stuck_on_is_reported(hass, house, meters, hours, repair):
    house.start_at(at(8, day=5), 20)
    house.heater = StuckRelay(hass)
    hass.states.async_set("sensor.plug", 4000, {"unit_of_measurement": "W"})
    await house.install(trusted=False, meters=meters)
    await house.run(hours=hours, every=15)
    assert house.repairs == {repair}
    assert "switch.heater" in house.repair(repair)


async def test_a_meter_that_sees_only_a_fan_is_reported(hass, house):
    house.start_at(at(8, day=5), 12)
    await house.fit_thermostat()
    hass.states.async_set("sensor.head", 12, {"unit_of_measurement": "W"})
    await house.install(trusted=False, heat_pump=True, meters=["sensor.head"])
    await house.run(hours=6, every=15)
    assert house.repairs == {"meter_misses_heat"}
    assert house.attribute("measured", "sensor.lounge_energy") is False


async def test_only_faults_that_affect_the_heating_are_errors(hass, house):
    errors = {Problem.TOO_COLD, Problem.TOO_WARM, Problem.UNASKED_HEAT}
    with reporting(*errors, Problem.METER_MISSES_HEAT):
        await house.install(trusted=False)
    issues = ir.async_get(hass).issues.values()
    assert {each.translation_key for each in issues if each.severity == "error"} == errors
    assert "switch.heater shows only standby" in house.repair("meter_misses_heat")


async def test_every_repair_reads_whole_and_an_ignored_suggestion_stays_ignored(hass, house):
    with reporting(*Problem):
        await house.install(trusted=False)
        assert all(house.repair(problem) for problem in Problem)
        ir.async_ignore_issue(hass, "heatshift", "looks_like_heat_pump_lounge", True)
        await house.power_cut(minutes=1)
    issue = ir.async_get(hass).async_get_issue("heatshift", "looks_like_heat_pump_lounge")
    assert issue.dismissed_version
