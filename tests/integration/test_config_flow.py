from datetime import timedelta
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState

from custom_components.heatshift.core.protocol.join_code import JoinCode
from custom_components.heatshift.core.protocol.session import CertificateError
from tests.brokers import mosquitto_in
from tests.integration.flows import HomeForms
from tests.integration.house import EVENING_PEAK, at
from tests.needs import free_port

PEAKS = {
    "peak_price": 0.4,
    "off_peak_price": 0.15,
    "peak_start": "16:00:00",
    "peak_end": "19:00:00",
    "second_peak": {},
}


def code_for(port, **details):
    fields = {"host": "127.0.0.1", "port": port, "tls": False, "home": "a", "secret": "hush"}
    return JoinCode(**fields | details).encode()


def publish(hass, start, price):
    rates = [{"start": start, "end": start + timedelta(hours=1), "value": price}]
    hass.states.async_set("sensor.spot", price, {"raw_today": rates})


async def test_a_home_with_fixed_hours_needs_only_its_prices(hass, house):
    form = await HomeForms(hass).add("fixed")
    await form.answer(**PEAKS)
    assert (form.result["title"], form.result["data"]) == ("Cottage", EVENING_PEAK)
    assert form.result["options"] == {"weather": "weather.home", "outdoor_sensor": None}
    assert house.state("sensor.cottage_price") == "0.15"
    await house.run(at(16), every=240)
    assert house.state("sensor.cottage_price") == "0.4"

    assert (await HomeForms(hass).add("fixed")).result["reason"] == "already_configured"


async def test_mistakes_in_fixed_hours_are_marked_and_can_be_mended(hass, house):
    form = await HomeForms(hass).add("fixed")
    for mistake, errors in (
        ({"peak_end": "16:00:00"}, {"peak_end": "peak_times"}),
        ({"peak_price": 0.1}, {"peak_price": "peak_not_dearer"}),
        ({"second_peak": {"second_peak_start": "07:00:00"}}, {"second_peak": "peak_times"}),
    ):
        assert await form.answer(**PEAKS | mistake) == errors
    assert not form.result["data_schema"].schema["second_peak"].options["collapsed"]
    morning = {"second_peak_start": "23:30:00", "second_peak_end": "01:00:00"}
    await form.answer(**PEAKS | {"second_peak": morning})
    assert house.state("sensor.cottage_price") == "0.4"


async def test_pence_typed_for_pounds_are_queried_one_by_one_and_can_be_confirmed(hass, house):
    form, pence = await HomeForms(hass).add("fixed"), {"peak_price": 28, "off_peak_price": 9}
    assert await form.answer(**PEAKS | pence) == {"peak_price": "price_too_high"}
    assert "Should it be 0.28?" in form.error
    assert await form.answer(**PEAKS | pence) == {"off_peak_price": "price_too_high"}
    assert await form.answer(**PEAKS | pence) == "saved"


async def test_a_flat_tariff_has_one_price(hass, house):
    form = await HomeForms(hass).add("flat")
    assert await form.answer(flat_price=0.0025) == {"flat_price": "price_too_low"}
    assert await form.answer(flat_price=0.25) == "saved"
    await house.run(days=5, every=24 * 60)
    assert house.state("sensor.cottage_price") == "0.25"


async def test_a_tariff_must_really_give_prices_and_old_ones_are_queried(hass, house):
    form = await HomeForms(hass).add("tariff")
    for _ in range(2):
        assert await form.answer(price_entities=["sensor.room"]) == {"price_entities": "no_prices"}
    for start, key in ((at(0, day=-9), "prices_stale"), (at(5), "prices_not_current")):
        publish(hass, start, 0.21)
        assert await form.answer(price_entities=["sensor.spot"]) == {"price_entities": key}
    publish(hass, at(0), 0.21)
    await form.answer(price_entities=["sensor.spot"])
    assert house.state("sensor.cottage_price") == "0.21"


async def test_a_join_code_is_tried_before_it_is_stored(hass, live_house, mosquitto, tmp_path):
    form, good = await HomeForms(hass).add("aggregator"), code_for(mosquitto.port)
    assert form.shown("shares_usage") is False

    async def error_for(code):
        return (await form.answer(join_code=code))["join_code"]

    assert await error_for(good[:-5]) == "invalid_join_code"
    assert await error_for(code_for(free_port())) == "cannot_connect"
    with mosquitto_in(tmp_path, "allow_anonymous false") as strict:
        assert await error_for(code_for(strict.port)) == "invalid_auth"
    with patch("custom_components.heatshift.flows.joining.check_connection") as check:
        check.side_effect = CertificateError("it has expired")
        assert await error_for(good) == "invalid_certificate"

    await form.answer(join_code=f' "{good[:30]}\n{good[30:]}" ', shares_usage=True)
    joined = {"price_source": "aggregator", "join_code": good, "max_kw": None}
    assert form.result["data"] == joined | {"shares_usage": True}
    form = await HomeForms(hass).add("aggregator", "Barn")
    assert await error_for(good) == "join_code_in_use"


async def test_changing_the_source_keeps_the_zones_and_drops_the_old_prices(
    hass, live_house, mosquitto
):
    await live_house.install(trusted=False)
    entry = live_house.entry
    form = await HomeForms(hass).edit(entry, "aggregator")
    too_small, enough = (code_for(mosquitto.port, max_kw=kw) for kw in (3, 4))
    assert await form.answer(join_code=too_small) == {"join_code": "over_enrolled_power"}
    assert await form.answer(join_code=enough) == "reconfigure_successful"
    assert live_house.state("sensor.home_price") == "unavailable"
    assert live_house.state("binary_sensor.home_aggregator") == "off"
    assert live_house.status == "learning"

    assert (await HomeForms(hass).edit(entry, "aggregator")).shown("join_code") is None
    with patch("custom_components.heatshift.runtime.aggregator_link.leave") as leave:
        await (await HomeForms(hass).edit(entry, "fixed")).answer(**PEAKS)
    assert leave.await_count == 1
    assert (entry.data, entry.unique_id) == (EVENING_PEAK, None)
    assert hass.states.get("binary_sensor.home_aggregator") is None


async def test_reconfiguring_an_entry_that_is_not_loaded_loads_it(hass, house):
    await house.install(trusted=False)
    await house.close()
    form = await HomeForms(hass).edit(house.entry, "fixed")
    await form.answer(**PEAKS | {"off_peak_price": 0.1})
    assert house.entry.state is ConfigEntryState.LOADED
    assert house.state("sensor.home_price") == "0.1"
