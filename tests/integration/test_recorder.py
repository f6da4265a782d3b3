"""Learning from what Home Assistant has already recorded."""

from unittest.mock import patch

import numpy as np
import pytest
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)
from sqlalchemy.exc import OperationalError

from custom_components.heatshift.core.control import FitJob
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
