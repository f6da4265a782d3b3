"""Solar panels: their sensor, the export price, and the Energy dashboard's forecast."""

from datetime import timedelta
from types import SimpleNamespace

import pytest
from homeassistant.components.energy.data import async_get_manager
from homeassistant.exceptions import ServiceValidationError
from pytest_homeassistant_custom_component.common import (
    MockConfigEntry,
    MockModule,
    mock_integration,
    mock_platform,
)

from custom_components.heatshift.adapters.solar_forecast import async_read_solar_forecast
from custom_components.heatshift.core.slots import slot_at
from custom_components.heatshift.diagnostics import async_get_config_entry_diagnostics
from tests.integration.flows import OptionForms
from tests.integration.house import at
from tests.integration.test_power import meter
from tests.integration.test_tariff import answer, register

FLAT = {"price_source": "flat", "flat_price": 0.30}
ROOF = {"solar_sensor": "sensor.roof"}
FIXED = ROOF | {"export_price": 0.05}
FROM_ENTITY = ROOF | {"export_price_entities": ["sensor.export"]}


@pytest.fixture(autouse=True)
def in_london(hass):
    hass.config.latitude, hass.config.longitude = 51.5, 0


async def show_on_dashboard(hass, **forecasts):
    """Add an integration for each dict of Wh by time. It may be changed later, or be None."""
    entry_ids = ["deleted"]
    for domain, by_time in forecasts.items():

        async def forecast(hass, entry_id, by_time=by_time):
            return by_time and {"wh_hours": {t.isoformat(): wh for t, wh in by_time.items()}}

        mock_integration(hass, MockModule(domain))
        mock_platform(hass, f"{domain}.energy", SimpleNamespace(async_get_solar_forecast=forecast))
        MockConfigEntry(domain=domain, entry_id=domain).add_to_hass(hass)
        entry_ids.append(domain)
    source = {"type": "solar", "stat_energy_from": "sensor.yield"}
    sources = [source | {"config_entry_solar_forecast": ids} for ids in (entry_ids, None)]
    (await async_get_manager(hass)).data = {"energy_sources": sources, "device_consumption": []}


def export_prices(house, *hours):
    book = house.controller.outlook.export_prices
    return [book.by_slot.get(slot_at(at(hour))) for hour in hours]


async def test_roofs_add_up_by_the_hour_and_forecast_solar_is_timed_by_its_ends(hass, house):
    assert await async_read_solar_forecast(hass) == []
    await show_on_dashboard(
        hass,
        forecast_solar={at(8, 4): 0, at(9): 300, at(10): 1000, at(10, 20): 100},
        solcast_solar={at(9, day=-30): 700, at(9): 200, at(9, 30): 300},
    )
    points = await async_read_solar_forecast(hass)
    assert sorted(points) == [(at(8, 30), 0.3), (at(9, 30), 1.5), (at(10, 30), 0.1)]


async def test_a_plan_moves_heat_into_the_sun_until_the_panels_are_removed(hass, house):
    async def sunny_slots_heated():
        await house.run(minutes=1)
        slots = (await house.ask("get_plan"))["slots"]
        sunny = (slot for slot in slots if at(10).isoformat() <= slot["start"] < at(13).isoformat())
        return sum(slot["heating"] for slot in sunny)

    await show_on_dashboard(hass, roof={at(hour): 5000 for hour in range(10, 13)})
    house.start_at(at(9), 19)
    await house.install(FLAT)
    without = await sunny_slots_heated()

    form = await OptionForms(hass).edit("solar")
    assert await form.answer(**FIXED) == "saved"
    assert await sunny_slots_heated() >= without + 6

    assert await (await form.edit("solar")).answer() == "saved"
    assert await sunny_slots_heated() == without
    diagnostics = await async_get_config_entry_diagnostics(hass, house.entry)
    assert diagnostics["solar_forecast_points"] == diagnostics["export_priced_hours"] == 0


async def test_a_forecast_that_fails_leaves_the_last_in_place(hass, house):
    by_time = {at(12): 2000}
    await show_on_dashboard(hass, east={at(12): 1000}, west=by_time)
    await house.install(FLAT, trusted=False, options=FIXED)
    by_time[at(12)] = "unknown"
    await house.run(minutes=20)
    assert house.controller.outlook.solar.forecast == ((at(12, 30).timestamp(), 3000),)
    assert set(house.entry.runtime_data.feeds.failures) == {"solar forecast"}


async def test_heat_costs_the_export_price_as_far_as_the_surplus_goes(hass, house):
    house.start_at(at(11), 10)
    meter(hass, "sensor.roof", 3500)
    meter(hass, "sensor.mains", -3000)
    await house.install(FLAT, trusted=False, options=FIXED)
    await (await OptionForms(hass).edit("limit")).answer(home_meter="sensor.mains")
    for _ in range(60):
        meter(hass, "sensor.mains", 1000)
        await house.run(minutes=1)
    assert float(house.state("sensor.lounge_cost")) == pytest.approx(3 * 0.05 + 0.30, abs=0.02)


@pytest.mark.parametrize(("shown", "usual_by_day"), [("unavailable", []), (0, [0]), (900, [])])
async def test_a_sensor_that_sleeps_or_stands_still_counts_as_0_at_night(
    hass, house, shown, usual_by_day
):
    meter(hass, "sensor.roof", shown)
    await house.install(FLAT, trusted=False, options=FIXED)
    await house.run(at(11))
    usual = house.entry.runtime_data.controller.dump()["solar_by_slot"]
    by_slot = {int(slot): kw for slot, kw in usual.items()}
    assert [by_slot[slot_at(at(hour))] for hour in (2, 4, 6)] == [0, 0, 0]
    assert [kw for slot, kw in by_slot.items() if slot == slot_at(at(10))] == usual_by_day
    assert not house.repairs


async def test_a_lost_sensor_and_a_lost_price_are_reported_until_they_return(hass, house):
    meter(hass, "sensor.export", 0.07, "GBP/kWh")
    await house.install(FLAT, trusted=False, options=FROM_ENTITY)
    meter(hass, "sensor.export", "unavailable")
    await house.run(hours=7, every=30)
    assert house.repairs == {"no_export_price"}
    await house.run(hours=18, every=60)
    assert "sensor.export" in house.repair("no_export_price")
    assert "sensor.roof" in house.repair("solar_lost")

    meter(hass, "sensor.roof", 0)
    meter(hass, "sensor.export", 0.07, "GBP/kWh")
    await house.run(minutes=1)
    assert not house.repairs


async def test_an_entitys_state_holds_until_it_changes_and_takes_no_fees(hass, house):
    meter(hass, "sensor.export", 15, "p/kWh")
    await house.install(FLAT, trusted=False, options=FROM_ENTITY | {"vat_percent": 20, "fee": 0.1})
    await house.run(at(1), every=30)
    meter(hass, "sensor.export", -20, "GBP/MWh")
    await hass.async_block_till_done()
    assert export_prices(house, 0, 1, 40) == [0.15, -0.02, -0.02]


async def test_an_entitys_list_replaces_a_number_and_outlasts_a_restart(hass, house):
    rates = [{"start": at(hour), "price": hour / 100} for hour in range(24)]
    hass.states.async_set("sensor.export", 0, {"prices": rates})
    await house.install(FLAT, trusted=False, options=FIXED)
    assert await (await OptionForms(hass).edit("solar")).answer(**FROM_ENTITY) == "saved"
    assert export_prices(house, 0, 13, 30) == [0, 0.13, None]
    hass.states.async_remove("sensor.export")
    await house.power_cut(minutes=1)
    assert export_prices(house, 13) == [0.13]


@pytest.mark.parametrize("demands_vat", [True, False])
async def test_easy_energy_is_asked_for_return_prices_only_when_they_run_low(
    hass, house, demands_vat
):
    answered = []

    def respond(call):
        if ("incl_vat" in call.data) != demands_vat or call.data["start"] != "2026-01-12":
            raise ServiceValidationError("refused")
        answered.append(call)
        return {"prices": [{"timestamp": str(at(hour)), "price": 0.04} for hour in range(24)]}

    answer(hass, "easyenergy", "get_energy_return_prices", respond)
    sensor = register(hass, "easyenergy", "entry_today_energy_return_current_hour_price")
    await house.install(FLAT, trusted=False, options=ROOF | {"export_price_entities": [sensor]})
    meter(hass, sensor, 0.09, "€/kWh")
    await house.run(hours=1, every=15)
    assert (export_prices(house, 0, 23), len(answered)) == ([0.04, 0.04], 1)


async def test_each_mistake_in_the_form_is_marked(hass, house):
    meter(hass, "sensor.yield", 12, "kWh")
    await house.install(FLAT, trusted=False)
    form = await OptionForms(hass).edit("solar")
    for mistake, errors in (
        ({"export_price": 0}, {"solar_sensor": "solar_sensor_missing"}),
        (ROOF, {"export_price": "one_export_price"}),
        (FIXED | FROM_ENTITY, {"export_price": "one_export_price"}),
        (FIXED | {"solar_sensor": "sensor.yield"}, {"solar_sensor": "not_a_power"}),
        (ROOF | {"export_price": 15}, {"export_price": "price_too_high"}),
    ):
        assert await form.answer(**mistake) == errors

    ended = [{"start": house.now - timedelta(days=2), "price": 0.1}]
    for state, attributes, error in (
        ("unavailable", {}, "no_prices"),
        ("high", {}, "no_prices"),
        (0.1, {"prices": ended}, "no_prices"),
        (15, {}, "price_too_high"),
        (0.1, {"unit_of_measurement": "EUR/kWh"}, "other_currency"),
    ):
        hass.states.async_set("sensor.export", state, attributes)
        assert await form.answer(**FROM_ENTITY) == {"export_price_entities": error}
    assert await form.answer(**ROOF, export_price=0) == "saved"
    assert export_prices(house, 0) == [0]
