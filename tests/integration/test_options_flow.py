from unittest.mock import patch

import pytest

from tests.integration.devices import Relay
from tests.integration.flows import OptionForms, ZoneForms
from tests.integration.house import at

FLAT = {"price_source": "flat", "flat_price": 1.0}
WORKING_DAYS = ["mon", "tue", "wed", "thu", "fri"]
DAYTIME = {"fee": 0.29, "start": "06:00:00", "end": "22:00:00", "weekdays": WORKING_DAYS}


async def change(hass, step, **answers):
    return await (await OptionForms(hass).edit(step)).answer(**answers)


async def prices_at(house, *hours):
    slots = (await house.ask("get_plan"))["slots"]
    return [slots[4 * hour]["price"] for hour in hours]


@pytest.mark.parametrize("sensor", [{}, {"outdoor_sensor": "sensor.garden"}])
async def test_the_outdoor_temperature_can_be_chosen_and_other_options_stay(hass, house, sensor):
    house.report(-3, entity_id="sensor.garden")
    await house.install(trusted=False, options={"outdoor_sensor": "sensor.room", "limit_kw": 9})
    assert await change(hass, "weather", **sensor) == "saved"
    assert house.controller.outlook.outdoor_c(at(0).timestamp()) == (-3 if sensor else 4)
    assert house.entry.options["limit_kw"] == 9


async def test_the_papers_method_is_not_offered_without_an_aggregator(hass, house):
    await house.install(trusted=False)
    assert "aggregator" not in (await OptionForms(hass).edit()).result["menu_options"]


async def test_a_home_that_joined_earlier_reports_nothing_until_it_chooses_to(hass, house):
    await house.install({"price_source": "aggregator", "join_code": "damaged"}, trusted=False)
    form = await OptionForms(hass).edit("aggregator")
    assert form.shown("shares_usage") is house.entry.data["shares_usage"] is False
    with patch.object(hass.config_entries, "async_reload") as reload:
        assert await form.answer(shares_usage=True, strategy="paper") == "saved"
    assert (house.entry.data["shares_usage"], house.entry.options["strategy"]) == (True, "paper")
    assert reload.await_count == 1


async def test_vat_and_timed_fees_make_the_whole_price(hass, house):
    hass.config.currency = "NOK"
    await house.install(FLAT, trusted=False)
    form = await OptionForms(hass).edit("fees")
    assert await form.answer(vat_percent=0.25) == {"vat_percent": "vat_as_fraction"}
    assert await form.answer(vat_percent=25, fee=17) == {"fee": "price_too_high"}
    assert await form.answer(vat_percent=25, fee=0.17) == "saved"

    form = await OptionForms(hass).edit("timed_fees")
    assert form.shown("fee") is None
    for mistake, errors in (
        ({}, {"fee": "fee_missing"}),
        ({"fee": 0.29, "start": "06:00:00"}, {"end": "fee_times"}),
        (DAYTIME | {"fee": 29}, {"fee": "price_too_high"}),
        (DAYTIME | {"not_on_holidays": True}, {"holiday_entity": "holidays_unknown"}),
    ):
        assert await form.answer(**mistake) == errors
    assert await form.answer(**DAYTIME, not_on_holidays=False) == "saved"
    assert await prices_at(house, 5, 6, 21, 22) == [1.42, 1.54, 1.54, 1.42]


async def test_timed_fees_are_listed_and_can_be_added_changed_and_removed(hass, house):
    await house.install(FLAT, trusted=False, options={"fee_periods": [DAYTIME]})

    async def edit(which, **answers):
        form = await OptionForms(hass).edit("timed_fees")
        listed = form.result["data_schema"].schema["which"].config["options"]
        await form.answer(which=which)
        assert await form.answer(**answers) == "saved"
        return [option["label"] for option in listed]

    await edit("new", fee=0.1, months=["1", "12"])
    assert await prices_at(house, 0, 12) == [1.1, 1.29]
    assert await edit("1", fee=0.2, months=["1"]) == [
        "0.29 GBP/kWh, 06:00-22:00, Mon Tue Wed Thu Fri",
        "0.1 GBP/kWh, Jan Dec",
        "Add another",
    ]
    await edit("0")
    assert await prices_at(house, 0, 12) == [1.2, 1.2]


async def test_a_limit_that_cannot_work_is_refused_in_its_field(hass, house):
    hass.states.async_set("input_number.watts", 7000)
    hass.states.async_set("sensor.amps", 12, {"unit_of_measurement": "A"})
    await house.install(trusted=False)
    form = await OptionForms(hass).edit("limit")
    for mistake, errors in (
        ({"limit_kw": 3}, {"limit_kw": "limit_below_zone"}),
        ({"limit_kw": 7, "home_meter": "sensor.amps"}, {"home_meter": "not_a_power"}),
        ({"limit_entity": "input_number.watts"}, {"limit_entity": "limit_unreadable"}),
    ):
        assert await form.answer(**mistake) == errors
    hass.states.async_set("input_number.watts", 7000, {"unit_of_measurement": "W"})
    assert await form.answer(limit_kw=9, limit_entity="input_number.watts") == "saved"
    assert house.entry.runtime_data.controller.limit_kw == 7


async def test_a_limit_need_only_fit_each_zones_smallest_heater(hass, house):
    Relay(hass, "switch.small")
    small = {"heater": "switch.small", "power_kw": 1}
    await house.install(trusted=False, other_heaters=["switch.small"], heater_settings=[small])
    form = await OptionForms(hass).edit("limit")
    await form.answer(limit_kw=0.9)
    assert form.error.startswith("Every heater in Lounge draws at least 1 kW")
    assert await form.answer(limit_kw=1) == "saved"

    form = await ZoneForms(hass).edit("equipment")
    answer = await form.answer(sensors=["sensor.room"], other_heaters=["switch.small"])
    assert answer == "reconfigure_successful"
