"""What people do from day to day, and what they are told."""

import asyncio
import threading
from datetime import timedelta
from unittest.mock import patch

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er

from custom_components.heatshift.core.control import FitJob
from tests.integration.devices import Relay, Thermostat
from tests.integration.house import ZONE, at


async def test_a_boost_goes_through_a_minimum_rest_and_any_other_wait_is_shown(house):
    house.start_at(at(7), 18)
    await house.install(trusted=False, min_off_minutes=60)
    await house.run(minutes=15)
    house.room_c = 21
    await house.run(minutes=10)
    house.room_c = 18.7
    await house.run(minutes=10)
    rested_at = house.heater.commands[-1][0] + timedelta(hours=1)
    assert house.reason == f"The heater rests until {rested_at:%H:%M}, and then heats"
    await house.call("heatshift.boost")
    assert (house.status, house.heater.is_heating) == ("boost", True)


async def test_ending_a_boost_leaves_the_holiday_and_coming_home_ends_that(house):
    await house.install(trusted=False)
    await house.call("heatshift.go_away", until="2026-01-20 17:00", name=" Skiing {x} ")
    assert house.reason == "Skiing {x}: On holiday until 17:00, Tue 20 Jan"
    await house.call("climate.set_preset_mode", preset_mode="boost")
    assert house.attribute("holiday_until", "sensor.lounge_status") == at(17, day=8).isoformat()
    await house.call("climate.set_preset_mode", preset_mode="none")
    await house.run(minutes=15)
    assert house.status == "away"
    await house.call("heatshift.come_home")
    assert (house.attribute("preset_mode"), house.attribute("temperature")) == ("none", 18.5)


async def test_a_target_set_while_off_is_kept_and_cooling_is_refused(house):
    await house.install(trusted=False)
    await house.call("climate.turn_off")
    with pytest.raises(ServiceValidationError, match="no cool mode"):
        await house.call("climate.set_temperature", temperature=24, hvac_mode="cool")
    await house.call("climate.set_temperature", temperature=23)
    assert (house.status, house.attribute("temperature")) == ("off", 23)
    assert not house.heater.is_heating
    await house.call("climate.turn_on")
    assert (house.status, house.attribute("temperature")) == ("manual", 23)


async def test_a_tracker_that_blinks_does_not_heat_a_home_that_has_long_been_empty(hass, house):
    house.start_at(at(17), 20)
    hass.states.async_set("person.sam", "not_home")
    await house.install(trusted=False, presence=["person.sam"])
    await house.run(at(18, day=1), every=15)
    hass.states.async_set("person.sam", "unknown")
    await house.run(minutes=5)
    assert house.attribute("temperature") == 14
    hass.states.async_set("person.sam", "home")
    await house.run(minutes=5)
    assert house.attribute("temperature") == 20.5


async def test_a_clock_that_is_100_days_out_for_ten_minutes_loses_no_history(house):
    await house.install(trusted=False)
    await house.run(hours=2, every=15)
    before = (await house.ask("get_plan"))["past"][-7:]
    house.freezer.move_to(at(2, day=100))
    await house.run(minutes=10)
    house.freezer.move_to(at(2, 10))
    await house.power_cut(seconds=1)
    assert (await house.ask("get_plan"))["past"][-7:-1] == before[:-1]


async def test_a_new_sensor_withdraws_trust_and_a_renamed_one_does_not(hass, house):
    registry = er.async_get(hass)
    house.sensor = registry.async_get_or_create("sensor", "zigbee", "1").entity_id
    await house.install(sensors=[house.sensor])
    registry.async_update_entity(house.sensor, new_entity_id="sensor.shelf")
    house.sensor = "sensor.shelf"
    await house.run(minutes=10)
    assert house.state("sensor.lounge_model_quality") == "trusted"
    await house.change_zone(sensors=["sensor.room"])
    assert (house.state("sensor.lounge_model_quality"), house.status) == ("unconfirmed", "learning")


async def test_forgetting_clears_the_model_and_history_but_not_the_energy(house):
    house.room_c = 15
    await house.install()
    await house.run(hours=1, every=15)
    used = house.state("sensor.lounge_energy")
    await house.call("heatshift.forget")
    await house.power_cut(seconds=1)
    plan = await house.ask("get_plan")
    assert (house.status, house.state("sensor.lounge_gamma")) == ("learning", "unknown")
    assert {slot["heating"] for slot in plan["past"]} == {None}
    assert float(house.state("sensor.lounge_energy")) >= float(used) > 0


@pytest.mark.parametrize("fits", [1, 2])
async def test_forgetting_voids_a_running_fit_and_one_that_waits_behind_it(hass, house, fits):
    await house.install()
    fit, has_begun, may_end = FitJob.run, threading.Event(), threading.Event()

    def slow_fit(job):
        has_begun.set()
        assert may_end.wait(60)
        return fit(job)

    def call(action):
        return hass.services.async_call("heatshift", action, {"entity_id": ZONE}, blocking=True)

    with patch.object(FitJob, "run", slow_fit):
        relearning = [hass.async_create_task(call("relearn")) for _ in range(fits)]
        assert await hass.async_add_executor_job(has_begun.wait, 60)
        await call("forget")
        may_end.set()
        await asyncio.gather(*relearning)
    assert (house.controller.model, house.status) == (None, "learning")


async def test_the_first_hour_has_a_target_a_heater_and_a_date_for_planning(house):
    house.room_c = 15
    await house.install(trusted=False)
    plan = await house.ask("get_plan")
    assert (plan["target"], plan["is_heating"], plan["learning"]["share"]) == (18.5, True, 0)
    assert at(0, day=2).isoformat() < plan["learning"]["planning_from"] < at(0, day=14).isoformat()


async def test_comfort_numbers_change_the_settings_without_a_reload(hass, house):
    await house.install()
    home = house.entry.runtime_data

    async def put(name, value):
        await house.call("number.set_value", entity_id=f"number.lounge_{name}", value=value)

    assert house.state("number.lounge_awake_target") == "20.5"
    await put("awake_target", 20)
    await put("awake_lowest", 21)
    assert float(house.state("number.lounge_awake_target")) == 21
    assert (await house.ask("get_plan"))["slots"][4 * 7]["lower"] == 21
    for name, value, message in (("awake_highest", 20, "below"), ("awake_target", 25, "within")):
        with pytest.raises(ServiceValidationError, match=message):
            await put(name, value)
    assert house.entry.runtime_data is home
    await house.power_cut(minutes=1)
    assert house.controller.settings.awake.lower_c == 21


async def test_several_heaters_run_together_and_the_faulty_one_is_named(hass, house):
    house.room_c, second = 15, Relay(hass, "switch.second")
    wall = await Thermostat(setpoint=10).add_to(hass)
    wall.measure(15)
    await house.install(trusted=False, other_heaters=["switch.second", "climate.wall"])
    assert (house.heater.is_heating, second.is_heating, wall.is_heating) == (True,) * 3
    second.set("unavailable")
    await house.run(minutes=20)
    assert house.heater.is_heating
    assert house.repair("heater_unresponsive").startswith("switch.second is unavailable")

    second.set("on")
    await house.change_zone(other_heaters=[])
    assert not second.is_heating


async def test_a_door_may_be_open_for_the_delay_and_a_dead_sensor_is_named(hass, house):
    house.start_at(at(7), 15)
    await house.install(trusted=False, windows=["binary_sensor.door"], window_delay_minutes=5)
    await house.run(minutes=15)
    hass.states.async_set("binary_sensor.door", "on")
    await house.run(minutes=4, every=1)
    assert house.heater.is_heating
    await house.run(minutes=2, every=1)
    assert (house.status, house.heater.is_heating) == ("window_open", False)
    await house.run(hours=3, every=15)
    assert "binary_sensor.door" in house.repair("window_left_open")


@pytest.mark.parametrize("keep_alive", [None, 5])
async def test_a_relay_with_an_auto_off_timer_is_kept_alive_or_the_setting_is_named(
    house, keep_alive
):
    house.start_at(at(8, day=5), 10)
    await house.install(trusted=False, keep_alive_minutes=keep_alive)
    lapses = 0
    for _ in range(30):
        await house.run(minutes=5)
        last_on = max(when for when, on in house.heater.commands if on)
        if house.heater.is_heating and house.now - last_on >= timedelta(minutes=20):
            house.heater.set("off")
            lapses += 1
    if keep_alive:
        assert (lapses, house.repairs) == (0, set())
    else:
        assert "**Keep-alive**" in house.repair("auto_off")
