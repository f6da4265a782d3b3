"""Faults from real homes. Those of prices, brokers and learning are tested with those topics."""

import json
import threading
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np
import pytest
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.heatshift.core.control import FitJob, HomeJob
from custom_components.heatshift.core.slots import slot_at
from custom_components.heatshift.runtime import log_import
from tests.integration import room
from tests.integration.devices import Thermostat
from tests.integration.house import at


def learned_from(house, start, end):
    """Say, for each slot between two times, whether the learner would get all of it."""
    history = house.controller.record.history().between(slot_at(start), slot_at(end))
    assert len(history) == slot_at(end) - slot_at(start)
    return np.isfinite(history.indoor_c + history.outdoor_c + history.heat)


async def use_fahrenheit(hass):
    await hass.config.async_update(unit_system="us_customary")
    await hass.async_block_till_done()


@pytest.mark.parametrize(
    ("midnight", "wake"),
    [
        (datetime(2026, 3, 29, tzinfo=UTC), "2026-03-29T06:30:00+01:00"),
        (datetime(2026, 10, 24, 23, tzinfo=UTC), "2026-10-25T06:30:00+00:00"),
    ],
)
async def test_a_wake_up_is_warm_on_the_day_the_clocks_change(house, midnight, wake):
    house.start_at(midnight, 19)
    await house.install(weekend_wake="06:30:00")
    slots = (await house.ask("get_plan"))["slots"]
    starts = [datetime.fromisoformat(slot["start"]) for slot in slots]
    assert {later - earlier for earlier, later in pairwise(starts)} == {timedelta(minutes=15)}
    assert next(slot["start"] for slot in slots if slot["lower"] == 19) == wake

    await house.run(datetime.fromisoformat(wake), every=15)
    assert house.room_c >= 19


async def test_68_fahrenheit_is_20_celsius_before_and_after_the_units_change(hass, house):
    house.report(68, "°F", "sensor.other")
    await house.install(sensors=["sensor.room", "sensor.other"])
    await house.call("climate.set_temperature", temperature=21)
    assert house.attribute("current_temperature") == 20
    before = house.state("sensor.lounge_gamma"), house.controller.settings

    await use_fahrenheit(hass)
    assert house.attribute("current_temperature") == 68
    assert house.attribute("temperature") == 69.8
    assert (house.state("sensor.lounge_gamma"), house.controller.settings) == before
    await house.call("climate.set_temperature", temperature=68)
    assert house.controller.household.wishes.hold.target_c == pytest.approx(20)
    plan = await house.ask("get_plan")
    assert (plan["temperature"], plan["temperature_unit"]) == (68, "°F")


async def test_a_thermostat_that_still_shows_the_old_units_is_not_misread(hass, house):
    house.start_at(at(7), 20.5)
    wall = await house.fit_thermostat(setpoint=20.5)
    await house.install(trusted=False, sensors=None)
    await use_fahrenheit(hass)
    assert house.attribute("current_temperature") == 68.9
    await house.run(minutes=10)
    assert (house.status, wall.writes) == ("learning", [])


@pytest.mark.parametrize(
    ("hub", "unit", "step", "wanted", "written"),
    [
        ("us_customary", "°C", 0.5, 63.5, 17.5),
        ("us_customary", "°C", 1, 69, 21),
        ("us_customary", "°F", 1, 71, 71),
        ("metric", "°F", 1, 21.5, 71),
    ],
)
async def test_a_thermostat_is_set_once_on_its_own_scale(
    hass, house, hub, unit, step, wanted, written
):
    await hass.config.async_update(unit_system=hub)
    wall = await house.fit_thermostat(unit=unit, step=step, setpoint=20 if unit == "°C" else 68)
    await house.install(trusted=False)
    wall.writes.clear()
    await house.call("climate.set_temperature", temperature=wanted)
    await house.run(minutes=30)
    assert wall.writes == [pytest.approx(written, abs=0.02)]
    assert not house.repairs


@pytest.mark.parametrize(("outdoor_c", "most_duty"), [(8, 0), (-5, 0.4)])
async def test_a_lost_sensor_stops_the_heat_and_raises_a_repair(house, outdoor_c, most_duty):
    house.room_c, house.outdoor_c, house.sensor_reports = 15, outdoor_c, False
    house.report()
    house.report_weather()
    await house.install(trusted=False)
    house.report("unavailable")
    await house.run(minutes=2, every=1)
    assert house.heater.is_heating

    await house.run(at(1))
    house.trace.clear()
    await house.run(hours=2)
    duty = np.mean([on for _, _, on in house.trace])
    assert most_duty / 2 <= duty <= most_duty
    assert (house.status, house.repairs) == ("no_sensor", {"sensor_lost"})

    house.sensor_reports = True
    await house.run(minutes=10)
    assert house.status != "no_sensor"
    assert not house.repairs


async def test_sameness_is_alive_and_silence_is_stale(house):
    house.sensor_reports = False
    house.report(19.0)
    await house.install(trusted=False)
    for _ in range(6):
        await house.run(minutes=30, every=15)
        house.report(19.0)
    assert (house.status, house.repairs) == ("learning", set())
    await house.run(hours=3, every=15)
    assert (house.status, house.repairs) == ("no_sensor", {"sensor_lost"})


async def test_a_sensor_whose_repeats_are_dropped_is_alive_while_its_humidity_moves(hass, house):
    owner = MockConfigEntry(domain="zigbee")
    owner.add_to_hass(hass)
    device = dr.async_get(hass).async_get_or_create(
        config_entry_id=owner.entry_id, identifiers={("zigbee", "1")}
    )
    thermometer, hygrometer = (
        er.async_get(hass)
        .async_get_or_create(
            "sensor", "zigbee", kind, device_id=device.id, original_device_class=kind
        )
        .entity_id
        for kind in ("temperature", "humidity")
    )
    house.report(19.0, entity_id=thermometer)
    await house.install(trusted=False, sensors=[thermometer])
    for humidity in range(50, 54):
        hass.states.async_set(hygrometer, humidity)
        await house.run(hours=1, every=15)
    assert house.status == "learning"


@pytest.mark.parametrize("spike", [85, -127, "nan", "error"])
async def test_one_wild_reading_is_ignored(house, spike):
    await house.install(trusted=False)
    await house.run(minutes=14)
    house.sensor_reports = False
    house.report(spike)
    await house.run(minutes=2, every=1)
    assert house.attribute("current_temperature") == pytest.approx(19.9, abs=0.1)
    assert (house.status, house.heater.commands) == ("learning", [])
    house.sensor_reports = True
    await house.run(minutes=30)
    assert np.nanmax(np.abs(house.controller.record.history().indoor_c - 20)) < 1


@pytest.mark.parametrize(("minutes_off", "still_boosting"), [(120, False), (10, True)])
async def test_a_boost_ends_on_time_whatever_the_power_does(house, minutes_off, still_boosting):
    await house.install(trusted=False)
    await house.call("heatshift.boost", duration={"hours": 1}, temperature=24)
    await house.run(minutes=20)
    assert house.heater.is_heating
    await house.power_cut(minutes=minutes_off)
    assert (house.reason == "Boost until 01:00") is still_boosting
    assert house.heater.is_heating is still_boosting


async def test_a_relay_that_returns_in_the_wrong_state_is_put_right(house):
    await house.install(trusted=False)
    house.heater.set("unavailable")
    await house.run(minutes=20)
    assert (house.status, house.repairs) == ("no_heater", {"heater_unresponsive"})
    assert house.heater.commands == []

    house.heater.set("on")
    await house.run(seconds=1)
    assert not house.heater.is_heating
    assert not house.repairs


async def test_a_relay_that_will_not_obey_gets_few_retries_and_a_repair(house):
    house.room_c, house.heater.obeys = 15, False
    await house.install(trusted=False)
    await house.run(minutes=50, every=1)
    assert 3 <= len(house.heater.commands) <= 6
    assert house.repairs == {"heater_unresponsive"}

    house.heater.obeys = True
    await house.run(minutes=30)
    assert house.heater.is_heating
    assert not house.repairs


async def test_the_minimum_off_time_holds_across_a_replan_and_a_restart(house):
    house.room_c = 15
    await house.install(min_off_minutes=30)
    await house.run(minutes=15)
    await house.call("climate.turn_off")
    await house.run(minutes=2)
    await house.call("climate.turn_on")
    await house.call("heatshift.replan")
    await house.power_cut(minutes=3)
    await house.run(at(0, 44))
    await house.run(at(0, 48), every=1)
    assert [on for _, on in house.heater.commands] == [True, False, True]
    assert at(0, 45) <= house.heater.commands[-1][0] <= at(0, 47)


async def test_a_turn_of_the_dial_is_honoured_until_the_next_period(house):
    house.start_at(at(7), 20)
    wall = await house.fit_thermostat(setpoint=15)
    await house.install(trusted=False)
    await house.run(minutes=30)
    assert wall.writes
    assert house.status != "manual"

    wall.turn_dial(23.5)
    wall.writes.clear()
    await house.run(at(8, 55))
    assert (house.reason, wall.writes) == ("Holding your temperature until 09:00", [])
    await house.run(minutes=15)
    assert house.status != "manual"
    assert wall.target_temperature < 23.5


@pytest.mark.parametrize("budget", [100, 11])
async def test_a_cloud_thermostat_gets_few_writes_in_its_steps_and_within_bounds(house, budget):
    house.start_at(at(13), 18)
    wall = await house.fit_thermostat(setpoint=18)
    await house.install(writes_per_day=budget)
    await house.run(at(18), every=15)
    assert 0 < len(wall.writes) <= budget
    assert all(setpoint % 0.5 == 0 and 14 <= setpoint <= 23 for setpoint in wall.writes)
    assert all(earlier != later for earlier, later in pairwise(wall.writes))
    assert min(room_c for when, room_c, _ in house.trace if when >= at(17)) > 18.5


async def test_an_open_window_pauses_heat_and_learning_across_a_change_of_period(hass, house):
    house.start_at(at(5), 15)
    await house.install(trusted=False, windows=["binary_sensor.window"])
    await house.run(at(6))
    hass.states.async_set("binary_sensor.window", "on")
    await house.run(at(7))
    assert (house.status, house.heater.is_heating) == ("window_open", False)

    hass.states.async_set("binary_sensor.window", "off")
    await house.run(minutes=5)
    assert (house.attribute("temperature"), house.heater.is_heating) == (20.5, True)
    assert learned_from(house, at(5, 15), at(6)).all()
    assert not learned_from(house, at(6), at(7)).any()


async def test_no_entity_carries_the_plan_in_its_attributes(hass, house):
    await house.install()
    assert len(json.dumps(await house.ask("get_plan"))) > 10_000
    states = hass.states.async_all()
    assert len(states) > 10
    assert max(len(json.dumps(dict(state.attributes), default=str)) for state in states) < 1000


async def test_no_import_fit_or_plan_runs_in_the_event_loop(hass, house, monkeypatch, tmp_path):
    threads = {}

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(*arguments, **options):
            threads.setdefault(owner, set()).add(threading.current_thread())
            return original(*arguments, **options)

        monkeypatch.setattr(owner, name, watched)

    for owner, name in ((FitJob, "run"), (HomeJob, "run"), (log_import, "read_logs")):
        watch(owner, name)
    hass.config.allowlist_external_dirs = {str(tmp_path)}
    room.write_log(tmp_path / "log.csv", at(0), days=1)
    await house.install()
    await house.ask("import_log", files=str(tmp_path / "log.csv"))
    assert len(threads) == 3
    assert all(threading.current_thread() not in used for used in threads.values())


async def test_a_cold_house_heats_flat_out_and_says_when_it_will_be_warm(house):
    house.start_at(at(8, day=5), 12)
    house.outdoor_c = 12
    house.report_weather()
    await house.install()
    assert house.reason.startswith("Warming up, warm by ")
    promised = datetime.fromisoformat(house.attribute("until", "sensor.lounge_status"))
    await house.run(promised, every=15)
    assert all(on for _, _, on in house.trace)
    assert house.room_c == pytest.approx(19, abs=0.4)


async def test_a_heater_too_small_for_the_weather_says_so(house):
    house.start_at(at(8, day=5), 16)
    house.outdoor_c = -32
    house.report_weather()
    await house.install()
    assert (house.status, house.heater.is_heating) == ("cannot_reach", True)


async def test_without_an_outdoor_temperature_learning_pauses_and_planning_goes_on(house):
    house.report(4, entity_id="sensor.garden")
    await house.install(options={"outdoor_sensor": "sensor.garden"})
    await house.run(at(1), every=15)
    house.report("unavailable", entity_id="sensor.garden")
    await house.run(at(8), every=15)
    assert learned_from(house, at(0, 15), at(1)).all()
    assert not learned_from(house, at(1, 15), at(8)).any()
    assert house.repairs == {"no_outdoor"}
    assert float(house.state("sensor.lounge_planned_energy")) > 0

    house.report(4, entity_id="sensor.garden")
    await house.run(minutes=5)
    assert not house.repairs


async def test_a_heater_that_gives_no_heat_is_reported_and_not_learned_from(house):
    house.start_at(at(8, day=5), 18)
    house.heater_works = False
    await house.install(trusted=False)
    await house.run(hours=6, every=15)
    assert house.repairs == {"not_warming"}
    assert not learned_from(house, at(9, day=5), at(14, day=5)).any()

    house.heater_works = True
    await house.run(hours=3, every=15)
    assert not house.repairs


class BoostsOnHeat(Thermostat):
    """Shows `auto` for any set point, takes `heat` as a boost, and has no presets to tell it by."""

    _attr_hvac_modes = ("auto", "heat", "off")
    boosts = 0

    @property
    def is_heating(self):
        return self.hvac_mode != "off" and self.current_temperature < self.target_temperature

    async def async_set_hvac_mode(self, hvac_mode):
        if hvac_mode == "heat":
            self.boosts, self._attr_target_temperature = self.boosts + 1, 30
        await super().async_set_hvac_mode(hvac_mode)

    async def async_set_temperature(self, temperature, **_):
        self._attr_hvac_mode = "auto"
        await super().async_set_temperature(temperature)


async def test_a_thermostat_that_takes_heat_as_a_boost_is_found_out_at_once(hass, house):
    house.start_at(at(7), 17)
    wall = house.heater = await BoostsOnHeat(mode="auto", setpoint=15).add_to(hass)
    await house.install(trusted=False)
    await house.run(at(9, 30), every=10)
    assert (wall.boosts, wall.target_temperature) == (1, 14)
    assert (house.status, house.repairs) == ("learning", set())


@pytest.mark.parametrize("hint", [{"max_temp": 95}, {"temperature_unit": "°F"}])
async def test_a_thermostat_that_is_only_a_state_is_read_in_the_unit_it_shows(hass, house, hint):
    hass.states.async_set("climate.remote", "heat", {"current_temperature": 39.2, **hint})
    await house.install(trusted=False, heater="climate.remote", sensors=None, plan_only=True)
    assert house.attribute("current_temperature") == 4


class SlowToShowMode(Thermostat):
    """An ordinary thermostat with a programme of its own, whose mode shows after its set point."""

    _attr_hvac_modes = ("auto", "heat", "off")
    asked = None

    async def async_set_hvac_mode(self, hvac_mode):
        self.asked = hvac_mode


async def test_a_thermostat_that_is_slow_to_show_heat_mode_is_not_left_in_auto(hass, house):
    house.start_at(at(7), 17)
    wall = house.heater = await SlowToShowMode(mode="auto", setpoint=15).add_to(hass)
    await house.install(trusted=False)
    for mode in ("heat", "unavailable", "auto"):  # After an outage it is back on its programme.
        wall._attr_available = mode != "unavailable"
        wall._attr_hvac_mode, wall.asked = "heat" if mode == "heat" else "auto", None
        wall.measure(17)
        await house.run(minutes=5)
    assert wall.asked == "heat"
