"""Learning from what Home Assistant has already recorded."""

from unittest.mock import patch

import numpy as np
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)
from sqlalchemy.exc import OperationalError

from custom_components.heatshift.adapters.recorder_history import (
    RecordedEntities,
    async_recorded_history,
)
from custom_components.heatshift.core.control import FitJob
from custom_components.heatshift.core.slots import slot_at
from tests.integration.house import at


async def record(hass, entity_id, *changes):
    for when, state, attributes in changes:
        hass.states.async_set(entity_id, state, attributes, timestamp=when.timestamp())
    await async_wait_recording_done(hass)


async def test_a_thermostats_past_is_read_across_a_change_of_units(recorder_mock, hass, house):
    house.start_at(at(6), 20)
    await record(
        hass,
        "climate.old",
        (at(0), "heat", {"current_temperature": 18, "temperature": 20, "hvac_action": "idle"}),
        (at(1), "heat", {"current_temperature": 68, "temperature": 70}),
        (at(2), "heat", {"current_temperature": 68, "temperature": 60}),
        (at(3), "unavailable", {}),
        (at(4), "cool", {"current_temperature": 68, "hvac_action": "cooling"}),
    )
    await house.install(trusted=False, heater="climate.old", sensors=None, plan_only=True)
    half_past = slice(2, 20, 4)
    history = house.controller.record.history().between(int(at(0).timestamp() // 900), 10**8)
    np.testing.assert_allclose(history.indoor_c[half_past], [18, 20, 20, np.nan, 20])
    np.testing.assert_allclose(history.heat[half_past], [0, 1, 0, np.nan, np.nan])


async def test_a_window_that_was_open_in_the_past_is_not_learned_from(recorder_mock, hass, house):
    house.start_at(at(6), 20)
    await record(hass, "binary_sensor.window", (at(2), "on", {}), (at(3), "off", {}))
    await house.install(trusted=False, windows=["binary_sensor.window"])
    await house.ask("relearn")
    heat = house.controller.record.history().between(int(at(0).timestamp() // 900), 10**8).heat
    assert np.isfinite(heat[[4, 20]]).all()
    assert np.isnan(heat[8:15]).all()


@pytest.mark.parametrize("failure", [None, OperationalError("select", {}, OSError("disk"))])
async def test_a_recorder_that_is_empty_or_broken_is_done_without(recorder_mock, house, failure):
    with patch(
        "custom_components.heatshift.adapters.recorder_history.get_significant_states"
    ) as query:
        query.return_value, query.side_effect = {}, failure
        await house.install(trusted=False)
        assert (await house.ask("relearn"))["quality"] == "too_little_data"
    assert house.status == "learning"


async def test_the_model_is_refitted_once_a_day(house):
    await house.install(trusted=False)
    with patch.object(FitJob, "run", autospec=True, side_effect=FitJob.run) as fit:
        await house.run(hours=47, every=240)
    assert fit.call_count == 1


def recorded(house, name):
    """Return one series of the zone's history at half past each of the first hours."""
    history = house.controller.record.history().between(slot_at(at(0)), 10**8)
    return getattr(history, name)[2:20:4]


async def test_fahrenheit_set_points_under_41_are_not_taken_for_celsius(recorder_mock, hass, house):
    await hass.config.async_update(unit_system="us_customary")
    house.start_at(at(6), 20)
    pairs = (50, 40), (41, 0), (39.2, 40), (39.2, 35), (68, 30)
    await record(
        hass,
        "climate.old",
        *(
            (at(hour), "heat", {"current_temperature": room, "temperature": setpoint})
            for hour, (room, setpoint) in enumerate(pairs)
        ),
    )
    await house.install(trusted=False, heater="climate.old", sensors=None, plan_only=True)
    np.testing.assert_allclose(recorded(house, "indoor_c"), [10, 5, 4, 4, 20])
    np.testing.assert_allclose(recorded(house, "heat"), [0, 0, 1, 0, 0])


async def test_a_past_that_always_says_heating_is_not_believed(recorder_mock, hass, house):
    house.start_at(at(6), 20)
    always = {"current_temperature": 19, "hvac_action": "heating"}
    changes = [(at(h), "heat", always | {"temperature": 16 + 5 * (h == 1)}) for h in range(5)]
    await record(hass, "climate.old", *changes)
    await record(hass, "switch.second", (at(0), "off", {}), (at(1), "on", {}), (at(3), "off", {}))
    await house.install(
        trusted=False, heater="climate.old", other_heaters=["switch.second"], sensors=None
    )
    np.testing.assert_allclose(recorded(house, "heat"), [0, 1, 0.5, 0, 0])


@pytest.mark.parametrize("unit", ["W", "kWh"])
async def test_past_power_and_sunshine_are_read(recorder_mock, hass, house, unit):
    await hass.config.async_update(latitude=-34, longitude=151)  # Summer, and broad day.
    house.start_at(at(6), 20)
    values = [(at(0, 10 * n), 1200 if unit == "W" else n / 5) for n in range(36)]
    await record(hass, "sensor.plug", *((w, v, {"unit_of_measurement": unit}) for w, v in values))
    clouds = ((at(0, 1), "sunny", {"cloud_coverage": 0}), (at(2), "rainy", {}))
    await record(hass, "weather.home", *clouds)
    entities = RecordedEntities(
        ["sensor.room"], ["switch.heater"], ["sensor.plug"], [], "weather.home", "weather.home"
    )
    history = await async_recorded_history(hass, entities)
    np.testing.assert_allclose(history.power_kw[2:20], 1.2)
    assert history.sun_w_m2[7] == pytest.approx(1000, rel=0.05)
    assert history.sun_w_m2[8] == pytest.approx(250, rel=0.05)


async def test_past_cooling_is_not_heat_though_the_meter_saw_it(recorder_mock, hass, house):
    house.start_at(at(12), 20)
    await record(hass, "sensor.plug", (at(0), 900, {"unit_of_measurement": "W"}))
    past = (
        ("heat_cool", {"hvac_action": "heating"}),
        ("heat_cool", {"hvac_action": "idle"}),
        ("heat_cool", {"hvac_action": "cooling"}),
        ("dry", {}),
        ("auto", {"temperature": 19}),
        ("heat", {"temperature": 21}),
    )
    always = {"current_temperature": 20, "hvac_modes": ["heat", "cool", "auto"]}
    changes = [(at(2 * n), mode, always | more) for n, (mode, more) in enumerate(past)]
    await record(hass, "climate.old", *changes)
    entities = RecordedEntities(
        ["climate.old"], ["climate.old"], ["sensor.plug"], [], "weather.home", "weather.home"
    )
    history = await async_recorded_history(hass, entities)
    np.testing.assert_allclose(history.heat[6::8], [1, 0, np.nan, np.nan, np.nan, 1])
    np.testing.assert_allclose(history.power_kw[6::8], [0.9, 0.9, np.nan, np.nan, np.nan, 0.9])


async def test_the_past_of_a_pilot_wire_and_of_a_heater_in_auto_is_read(recorder_mock, hass, house):
    house.start_at(at(6), 20)
    orders = "comfort", "frost_protection", "comfort", "off", "eco"
    await record(hass, "select.wire", *((at(h), order, {}) for h, order in enumerate(orders)))
    cold = {"current_temperature": 18, "temperature": 20}
    changes = (at(0), "heat_cool", cold), (at(2), "heat_cool", cold | {"temperature": 15})
    await record(hass, "climate.old", *changes)
    await house.install(
        trusted=False,
        heater="climate.old",
        other_heaters=["select.wire"],
        sensors=None,
        plan_only=True,
    )
    np.testing.assert_allclose(recorded(house, "heat"), [1, 0.5, 0.5, 0, np.nan])


async def test_past_heat_is_weighed_by_rating_and_a_backups_runs_are_left_out(
    recorder_mock, hass, house
):
    house.start_at(at(6), 20)
    await record(hass, "switch.large", (at(0), "on", {}), (at(1), "off", {}))
    await record(hass, "switch.small", (at(0), "off", {}), (at(1), "on", {}))
    runs = (at(0), "off", {}), (at(2, 20), "on", {}), (at(2, 24), "off", {})
    await record(hass, "switch.backup", *runs)
    await record(hass, "sensor.small", (at(0), 500, {"unit_of_measurement": "W"}))
    await house.install(
        trusted=False,
        plan_only=True,
        heater="switch.large",
        other_heaters=["switch.small", "switch.backup"],
        heater_settings=[
            {"heater": "switch.small", "power_kw": 0.5, "meters": ["sensor.small"]},
            {"heater": "switch.backup", "power_kw": 2, "backup": True},
        ],
    )
    np.testing.assert_allclose(recorded(house, "heat"), [0.75, 0.25, np.nan, 0.25, 0.25])
    power_kw = house.controller.record.history().power_kw
    assert power_kw is None or np.isnan(power_kw).all()  # One heater's meter is not the zone's.
