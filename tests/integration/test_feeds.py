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


async def test_weather_with_no_condition_still_gives_its_temperature_and_forecast(hass, house):
    hass.states.async_set("weather.home", "unknown", hass.states.get("weather.home").attributes)
    await house.install()
    outlook = house.controller.outlook
    assert (outlook.outdoor_c(at(0).timestamp()), len(outlook.weather.forecast)) == (4, 48)
    assert house.status != "no_plan"


async def test_sunshine_follows_the_place_the_hour_and_the_clouds(hass, house):
    await hass.config.async_update(latitude=51.5, longitude=0)
    house.start_at(at(12), 20)
    house.report_weather(cloud_coverage=0)
    house.forecast = lambda kind: [
        {"datetime": str(at(12, day=day)), "temperature": 4, **sky}
        for day, sky in enumerate(({"condition": "sunny"}, {"cloud_coverage": 100}))
    ]
    await house.install(trusted=False)
    outlook = house.controller.outlook
    # A clear noon in a London January, with the sun 17 degrees up.
    assert outlook.sun_w_m2(at(12).timestamp()) == pytest.approx(260, rel=0.05)
    ahead = dict(outlook.sun.forecast)
    assert ahead[at(20).timestamp()] == 0
    assert ahead[at(12, day=1).timestamp()] == pytest.approx(65, rel=0.05)


@pytest.mark.parametrize(
    ("state", "unit", "expected"),
    [("500", "W/m²", 500), ("100", "BTU/(h⋅ft²)", 315), ("-2", "W/m²", 0), ("broken", None, 0)],
)
async def test_a_sun_sensor_comes_before_the_estimate(hass, house, state, unit, expected):
    await hass.config.async_update(latitude=51.5, longitude=0)
    hass.states.async_set("sensor.sun", state, {"unit_of_measurement": unit})
    await house.install(trusted=False, options={"sun_sensor": "sensor.sun"})
    assert house.controller.outlook.sun_w_m2(at(0).timestamp()) == pytest.approx(expected, abs=1)
