from unittest.mock import patch

import pytest
from homeassistant.data_entry_flow import FlowResultType

from tests.integration.devices import Relay
from tests.integration.house import EVENING_PEAK, ZONE

STUDY = {"name": " Study ", "heater": "switch.study", "power_kw": 2, "sensors": ["sensor.room"]}
USUAL_COMFORT = {"targets": {}, "limits": {}}
USUAL_DAYS = {"weekday": {}, "weekend": {}}


class Flow:
    def __init__(self, hass):
        self.hass, self.manager = hass, hass.config_entries.subentries

    async def open(self, **context):
        self.result = await self.manager.async_init(
            ("home", "zone"), context={"source": "user", **context}
        )
        return self

    async def edit(self, step):
        await self.open(source="reconfigure", subentry_id="lounge")
        await self.answer(next_step_id=step)
        return self

    async def answer(self, **answers):
        """Return the error, or else the next step, or else how the flow ended."""
        result = self.result = await self.manager.async_configure(self.result["flow_id"], answers)
        await self.hass.async_block_till_done()
        error = (result.get("errors") or {}).get("base")
        return error or result.get("step_id") or result.get("reason") or result["type"]

    def shown(self, name):
        return next(key.default() for key in self.result["data_schema"].schema if key == name)


@pytest.fixture
async def flow(hass, house):
    Relay(hass, "switch.study")
    await house.install(EVENING_PEAK | {"max_kw": 7}, trusted=False)
    return Flow(hass)


async def test_a_zone_needs_only_its_equipment_and_every_mistake_can_be_mended(hass, house, flow):
    hass.states.async_set("climate.cooler", "cool", {"hvac_modes": ["cool", "off"]})
    await flow.open()
    for mistake, error in (
        ({"name": " "}, "name_missing"),
        ({"heater": "switch.heater"}, "heater_in_use"),
        ({"heater": ZONE}, "heater_is_a_zone"),
        ({"heater": "switch.gone"}, "heater_not_found"),
        ({"heater": "climate.cooler"}, "cannot_heat"),
        ({"sensors": []}, "sensor_missing"),
        ({"power_kw": 3.5}, "over_enrolled_power"),
    ):
        assert await flow.answer(**STUDY | mistake) == error
    assert await flow.answer(**STUDY) == "comfort"

    assert await flow.answer(**USUAL_COMFORT, awake_lower_c=22) == "bounds_reversed"
    assert await flow.answer(**USUAL_COMFORT, awake_lower_c=5) == "bounds_beyond_limits"
    too_high = {"targets": {"awake_target_c": 25}, "limits": {}}
    assert await flow.answer(**too_high, awake_lower_c=19) == "target_out_of_bounds"
    assert await flow.answer(**USUAL_COMFORT) == "times"

    await flow.answer(next_step_id="routine")
    out = {"weekend_leave": "12:00:00"}
    assert await flow.answer(weekday={}, weekend=out) == "leave_and_return"
    back_first = out | {"weekend_back": "11:00:00"}
    assert await flow.answer(weekday={}, weekend=back_first) == "times_out_of_order"
    assert await flow.answer(**USUAL_DAYS) == "extras"

    assert await flow.answer(advanced={}) is FlowResultType.CREATE_ENTRY
    assert flow.result["title"] == "Study"
    assert house.state("climate.study") == house.state(ZONE) == "heat"


async def test_a_thermostat_needs_no_sensor_and_may_follow_a_schedule(hass, house):
    await house.fit_thermostat()
    await house.install(trusted=False, heater="switch.heater")
    flow = await Flow(hass).open()
    await flow.answer(name="Hall", heater="climate.wall", power_kw=9)
    await flow.answer(**USUAL_COMFORT)
    await flow.answer(next_step_id="schedule")
    await flow.answer(schedule="schedule.comfort")
    assert await flow.answer(advanced={}) is FlowResultType.CREATE_ENTRY
    assert house.attribute("current_temperature", "climate.hall") == 20
    assert house.repairs == {"schedule_unreadable"}


async def test_temperatures_are_shown_in_the_hubs_unit_and_stored_in_celsius(hass, house, flow):
    await hass.config.async_update(unit_system="us_customary")
    await flow.edit("comfort")
    assert (flow.shown("awake_lower_c"), flow.shown("awake_upper_c")) == (66.2, 71.6)
    assert await flow.answer(**USUAL_COMFORT, awake_lower_c=68) == "reconfigure_successful"
    await flow.edit("extras")
    assert flow.shown("allowance_k") == 0.45
    await flow.answer(allowance_k=0.9, advanced={})

    settings = house.controller.settings
    assert (settings.awake.lower_c, settings.awake.upper_c, settings.allowance_k) == (20, 22, 0.5)


async def test_a_zone_can_be_renamed_and_its_optional_times_cleared(house, flow):
    await (await flow.edit("equipment")).answer(name="Den", sensors=["sensor.room"])
    await (await flow.edit("routine")).answer(**USUAL_DAYS)
    assert house.attribute("friendly_name") == "Den"
    assert house.controller.settings.weekday.leave is None


async def test_the_number_of_zones_is_limited(flow):
    with patch("custom_components.heatshift.flows.zone_flow.MAX_ZONES", 1):
        assert (await flow.open()).result["reason"] == "too_many_zones"
