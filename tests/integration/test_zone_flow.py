from unittest.mock import patch

import pytest
from aiohttp import FormData

from tests.integration import room
from tests.integration.devices import Relay
from tests.integration.flows import ZoneForms
from tests.integration.house import EVENING_PEAK, ZONE, at

STUDY = {"name": " Study ", "heater": "switch.study", "power_kw": 2, "sensors": ["sensor.room"]}
USUAL_COMFORT = {"targets": {}, "limits": {}}
USUAL_DAYS = {"weekday": {}, "weekend": {}}


@pytest.fixture
async def form(hass, house):
    Relay(hass, "switch.study")
    await house.install(EVENING_PEAK | {"max_kw": 7}, trusted=False)
    return ZoneForms(hass)


async def test_a_zone_needs_only_its_equipment_and_every_mistake_is_marked(hass, house, form):
    hass.states.async_set("climate.cooler", "cool", {"hvac_modes": ["cool", "off"]})
    await form.add()
    for mistake, error in (
        ({"name": " "}, "name_missing"),
        ({"heater": "switch.heater"}, "heater_in_use"),
        ({"other_heaters": ["switch.heater"]}, "heater_in_use"),
        ({"heater": ZONE}, "heater_is_a_zone"),
        ({"heater": "switch.gone"}, "heater_not_found"),
        ({"heater": "climate.cooler"}, "cannot_heat"),
        ({"sensors": []}, "sensor_missing"),
        ({"meters": ["sensor.room"]}, "not_a_meter"),
        ({"meters": ["sensor.lounge_energy"]}, "not_a_meter"),
        ({"power_kw": 3.5}, "over_enrolled_power"),
    ):
        assert await form.answer(**STUDY | mistake) == dict.fromkeys(mistake, error)
    assert await form.answer(**STUDY) == "comfort"

    for mistake, error in (
        ({"awake_lower_c": 22}, "bounds_reversed"),
        ({"awake_lower_c": 5}, "bounds_beyond_limits"),
        ({"away_upper_c": 30}, "bounds_beyond_limits"),
        ({"targets": {"awake_target_c": 25}}, "target_out_of_bounds"),
    ):
        answers = {**USUAL_COMFORT, "awake_lower_c": 19, "away_upper_c": 23, **mistake}
        assert await form.answer(**answers) == dict.fromkeys(mistake, error)
    assert await form.answer(**USUAL_COMFORT) == "times"

    await form.answer(next_step_id="routine")
    out = {"weekend_leave": "12:00:00"}
    assert await form.answer(weekday={}, weekend=out) == {"weekend": "leave_and_return"}
    back_first = out | {"weekend_back": "11:00:00"}
    assert await form.answer(weekday={}, weekend=back_first) == {"weekend": "times_out_of_order"}
    assert await form.answer(**USUAL_DAYS) == "extras"

    assert await form.answer(advanced={}) == "saved"
    assert form.result["title"] == "Study"
    assert house.state("climate.study") == house.state(ZONE) == "heat"


async def test_a_zone_that_could_never_heat_under_the_limit_is_refused(hass, house):
    await house.install(trusted=False, options={"limit_kw": 5})
    form = await ZoneForms(hass).edit("equipment")
    errors = await form.answer(power_kw=6, sensors=["sensor.room"])
    assert errors == {"power_kw": "over_power_limit"}


async def test_a_heat_pump_needs_no_sensor_and_may_follow_a_schedule(hass, house):
    await house.fit_thermostat()
    await house.install(trusted=False, heater="switch.heater")
    form = await ZoneForms(hass).add()
    assert form.shown("heat_pump") == "resistive"
    await form.answer(name="Hall", heater="climate.wall", power_kw=9, heat_pump="heat_pump")
    await form.answer(**USUAL_COMFORT)
    await form.answer(next_step_id="schedule")
    await form.answer(schedule="schedule.comfort")
    assert await form.answer(advanced={}) == "saved"
    assert house.attribute("current_temperature", "climate.hall") == 20
    assert house.entry.runtime_data.zones[1].controller.settings.heat_pump is True
    assert house.repairs == {"schedule_unreadable"}


async def test_temperatures_are_shown_in_the_hubs_unit_and_stored_in_celsius(hass, house, form):
    await hass.config.async_update(unit_system="us_customary")
    await form.edit("comfort")
    assert (form.shown("awake_lower_c"), form.shown("awake_upper_c")) == (66.2, 71.6)
    assert await form.answer(**USUAL_COMFORT, awake_lower_c=68) == "reconfigure_successful"
    await form.edit("extras")
    assert form.shown("allowance_k") == 0.45
    await form.answer(allowance_k=0.9, advanced={})

    settings = house.controller.settings
    assert (settings.awake.lower_c, settings.awake.upper_c, settings.allowance_k) == (20, 22, 0.5)


async def test_a_new_zone_starts_from_round_numbers_in_fahrenheit(hass, house, form):
    await hass.config.async_update(unit_system="us_customary")
    await (await form.add()).answer(**STUDY)
    bounds = [f"{p}_{side}_c" for p in ("awake", "asleep", "away") for side in ("lower", "upper")]
    assert list(map(form.shown, bounds)) == [66, 72, 61, 70, 57, 73]
    await form.answer(**USUAL_COMFORT)
    await form.answer(next_step_id="routine")
    await form.answer(**USUAL_DAYS)
    assert form.shown("allowance_k") == 0.5
    await form.answer(advanced={})
    assert float(house.state("number.study_awake_lowest")) == pytest.approx(66, abs=1e-3)


async def test_a_zone_can_be_renamed_and_its_optional_times_cleared(house, form):
    await (await form.edit("equipment")).answer(name="Den", sensors=["sensor.room"])
    await (await form.edit("routine")).answer(**USUAL_DAYS)
    assert house.attribute("friendly_name") == "Den"
    assert house.controller.settings.weekday.leave is None


async def test_the_number_of_zones_is_limited(form):
    with patch("custom_components.heatshift.flows.load_flow.MAX_ZONES", 1):
        assert (await form.add()).result["reason"] == "too_many_zones"


@pytest.fixture
async def upload(hass, form, hass_client, tmp_path):
    client = await hass_client()

    async def send(path):
        data = FormData()
        data.add_field("file", path.read_bytes(), filename=path.name)
        with patch("tempfile.gettempdir", return_value=str(tmp_path)):
            return (await (await client.post("/api/file_upload", data=data)).json())["file_id"]

    return send


async def test_an_uploaded_log_is_learned_from_and_deleted(house, form, upload, tmp_path):
    log = tmp_path / "old.csv"
    room.write_log(log, at(0))
    log.write_text(log.read_text().replace("indoor_c", "zolder"))
    await form.edit("upload")
    first = await upload(log)
    assert await form.answer(file=first, reading={}) == {"file": "log_unreadable"}
    assert "read: old.csv" in form.error
    assert "columns: indoor: NAME" in form.error
    await form.answer(file=first, reading={})
    assert "choose the file again" in form.error
    await form.answer(file=await upload(log), reading={"columns": "zolder"})
    assert "lines such as indoor: Hall" in form.error

    named = {"columns": {"indoor": "zolder"}}
    assert await form.answer(file=await upload(log), reading=named) == "log_trusted"
    assert house.state("sensor.lounge_model_quality") == "trusted"
    assert list(tmp_path.rglob("old.csv")) == [log]


async def test_an_upload_says_when_it_is_not_enough_or_cannot_be_used(
    house, form, upload, tmp_path
):
    room.write_log(log := tmp_path / "old.csv", at(0), days=1)
    await form.edit("upload")
    assert await form.answer(file=await upload(log), reading={}) == "log_not_enough"
    await house.close()
    assert (await form.edit("upload")).result["reason"] == "not_running"
