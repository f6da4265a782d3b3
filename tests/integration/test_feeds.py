"""Prices and forecasts, in the shapes that other integrations give them."""

from datetime import timedelta

import pytest

from tests.integration.house import at

HOUR = timedelta(hours=1)


def tariff(*entity_ids):
    return {"price_source": "tariff", "price_entities": list(entity_ids)}


def publish(hass, prices, start=None, step=HOUR):
    starts = [(start or at(0)) + index * step for index in range(len(prices))]
    rates = [{"hour": when, "price": price} for when, price in zip(starts, prices, strict=True)]
    hass.states.async_set("sensor.spot", prices[0], {"raw_today": rates, "currency": "DKK"})


async def prices_ahead(house, slots):
    return [slot["price"] for slot in (await house.ask("get_plan"))["slots"][:slots]]


async def test_a_tariff_may_turn_from_hours_to_quarter_hours(hass, house):
    publish(hass, [0.1, 0.2])
    await house.install(tariff("sensor.spot"), trusted=False)
    publish(hass, [0.3, 0.4, 0.5], start=at(2), step=HOUR / 4)
    await hass.async_block_till_done()
    assert await prices_ahead(house, 12) == [0.1] * 4 + [0.2] * 4 + [0.3, 0.4, 0.5, None]


async def test_negative_prices_are_used_within_the_upper_bound(hass, house):
    house.room_c = 17
    publish(hass, [0.3] * 10 + [-0.1] * 6 + [0.3] * 8)
    await house.install(tariff("sensor.spot"))
    slots = (await house.ask("get_plan"))["slots"]
    paid = [slot for slot in slots[:96] if slot["price"] < 0]
    assert sum(slot["heating"] for slot in paid) > len(paid) / 2
    assert all(slot["temperature"] <= slot["upper"] for slot in paid)


async def test_a_failed_tariff_keeps_its_last_prices_and_then_gives_plain_comfort(
    hass, house, caplog
):
    publish(hass, [0.1, 0.2])
    await house.install(tariff("sensor.spot"))
    hass.states.async_set("sensor.spot", "unavailable")
    await house.power_cut(hours=1)
    assert house.state("sensor.home_price") == "0.2"
    caplog.clear()
    await house.run(at(9), every=15)
    assert (house.status, house.repairs) == ("no_prices", {"no_prices"})
    assert house.state("sensor.home_price") == "unavailable"
    assert house.state("sensor.lounge_estimated_saving") == "unknown"
    assert min(room_c for when, room_c, _ in house.trace if when >= at(6, 30)) >= 19
    assert "tariff is unavailable" not in caplog.text  # Said once already.

    publish(hass, [0.3] * 24, start=at(9))
    await house.run(minutes=1)
    assert not house.repairs
    assert caplog.text.count("tariff is available again") == 1


@pytest.mark.parametrize(
    ("features", "periods", "expected"),
    [
        (3, [{"datetime": str(at(3)), "temperature": 41}, {"datetime": None}], [(at(3), 5)]),
        (
            1,
            [{"datetime": str(at(12)), "temperature": 50, "templow": 32}],
            [(at(6), 0), (at(15), 10)],
        ),
        (
            4,
            [
                {"datetime": str(at(6)), "temperature": 50, "is_daytime": True},
                {"datetime": str(at(18)), "temperature": 32, "is_daytime": False},
            ],
            [(at(15), 10), (at(30), 0)],
        ),
        (0, [], []),
    ],
    ids=["hourly", "daily", "twice daily", "none"],
)
async def test_every_kind_of_forecast_is_read_in_its_own_unit(house, features, periods, expected):
    house.forecast = lambda kind: periods
    house.report_weather(supported_features=features, temperature_unit="°F")
    await house.install(trusted=False)
    points = house.controller.outlook.weather.forecast
    assert points == tuple((when.timestamp(), pytest.approx(celsius)) for when, celsius in expected)


async def test_a_weather_entity_that_starts_late_is_read_at_once(hass, house):
    hass.states.async_set("weather.home", "unavailable")
    await house.install()
    assert house.status == "no_plan"
    house.report_weather()
    await hass.async_block_till_done()
    assert len(house.controller.outlook.weather.forecast) == 48
    assert house.status != "no_plan"
