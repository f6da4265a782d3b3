"""A floor sensor, and the highest temperature at which it pauses a zone."""

import pytest
from homeassistant.helpers import entity_registry as er

from tests.integration.flows import ZoneForms
from tests.integration.house import at

SENSORS = {"sensors": ["sensor.room"], "floor_sensor": "sensor.floor"}


async def test_a_warm_floor_pauses_the_heat_at_once_even_after_a_rename(hass, house):
    registry = er.async_get(hass)
    registry.async_get_or_create("sensor", "test", "probe", suggested_object_id="floor")
    house.report(24, entity_id="sensor.floor")
    house.start_at(at(7), 15)
    await house.install(trusted=False, **SENSORS)
    assert house.heater.is_heating

    registry.async_update_entity("sensor.floor", new_entity_id="sensor.boards")
    await hass.async_block_till_done()
    house.report(81, "°F", "sensor.boards")
    await hass.async_block_till_done()
    assert (house.heater.is_heating, house.status) == (False, "floor_limit")
    assert house.reason == "Paused at the floor's highest temperature"

    house.report(24, entity_id="sensor.boards")
    await house.run(minutes=15)
    assert house.heater.is_heating


async def test_heating_goes_on_without_a_lost_floor_sensor_and_a_repair_names_it(house):
    house.start_at(at(7), 15)
    await house.install(trusted=False, **SENSORS)
    await house.run(minutes=35)
    assert house.heater.is_heating
    assert "sensor.floor" in house.repair("floor_sensor_lost")


@pytest.mark.parametrize(
    ("units", "suggested", "typed", "celsius"),
    [("metric", 27, 29, 29), ("us_customary", 80.6, 113, 45), ("us_customary", 80.6, 59, 15)],
)
async def test_the_limit_is_asked_in_the_hubs_unit_and_holds_only_with_a_sensor(
    hass, house, units, suggested, typed, celsius
):
    await hass.config.async_update(unit_system=units)
    await house.install(trusted=False)
    form = await ZoneForms(hass).edit("equipment")
    assert form.shown("floor_max_c") == suggested
    await form.answer(**SENSORS, floor_max_c=typed)
    assert house.controller.settings.floor_max_c == celsius

    await (await form.edit("equipment")).answer(sensors=["sensor.room"])
    assert house.controller.settings.floor_max_c is None
