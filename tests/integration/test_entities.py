import json
from datetime import UTC, datetime, timedelta

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from custom_components.heatshift.calendar import _forwards
from custom_components.heatshift.diagnostics import async_get_config_entry_diagnostics
from tests.integration import room
from tests.integration.house import ZONE, at


async def test_sensors_calendar_and_plan_tell_one_story(hass, house):
    er.async_get(hass).async_get_or_create(
        "sensor", "heatshift", "lounge_upsilon", suggested_object_id="lounge_upsilon"
    )
    house.start_at(at(10), 19)
    await house.install()
    plan = await house.ask("get_plan")
    heated = [slot for slot in plan["slots"][:96] if slot["heating"]]

    def number(name):
        return float(house.state(f"sensor.lounge_{name}"))

    assert number("planned_energy") == len(heated)  # 4 kW for a quarter of an hour
    assert number("planned_cost") == pytest.approx(sum(slot["price"] for slot in heated))
    usual_cost = house.attribute("thermostat_cost", "sensor.lounge_estimated_saving")
    assert 0 < number("estimated_saving") <= round(usual_cost - number("planned_cost"), 3)
    assert house.attribute("unit_of_measurement", "sensor.lounge_planned_cost") == "GBP"
    assert house.state("sensor.lounge_next_start") == heated[0]["start"]
    assert house.state("sensor.lounge_model_quality") == "trusted"
    assert (number("psi"), number("gamma"), number("upsilon")) == (room.PSI, room.GAMMA, 0.04)

    calendar = "calendar.lounge_heating_plan"
    span = {"start_date_time": at(10), "end_date_time": at(10, day=3)}
    events = await house.call("calendar.get_events", respond=True, entity_id=calendar, **span)
    lengths = [
        datetime.fromisoformat(event["end"]) - datetime.fromisoformat(event["start"])
        for event in events[calendar]["events"]
    ]
    planned_slots = sum(slot["heating"] for slot in plan["slots"])
    assert sum(lengths, timedelta()) == planned_slots * timedelta(minutes=15)

    await house.run(datetime.fromisoformat(heated[0]["start"]), every=15)
    assert (house.reason, house.state(calendar)) == ("Preheating for 17:00", "on")
    assert house.attribute("hvac_action") == "heating"


async def test_the_calendar_splits_a_run_that_the_clocks_would_turn_backwards(house):
    change = datetime(2026, 10, 25, 1, tzinfo=UTC)
    start, end = change - timedelta(minutes=15), change + timedelta(minutes=30)
    before = (start, change - timedelta(seconds=1))
    assert _forwards(start, end) == [before, (change, end)]
    assert _forwards(start, change) == [before]


async def test_until_it_has_learned_it_is_a_plain_thermostat_and_says_so(house):
    house.start_at(at(2), 17.5)
    await house.install(trusted=False)
    assert house.reason.startswith("Learning your home")
    assert house.state("sensor.lounge_model_quality") == "too_little_data"
    for name in ("next_start", "planned_cost", "estimated_saving", "psi"):
        assert house.state(f"sensor.lounge_{name}") == "unknown"
    await house.run(at(6, 30))
    assert 19 <= house.room_c <= 21


async def test_presets_targets_and_modes(house):
    await house.install(trusted=False)

    def shown():
        return house.state(ZONE), house.attribute("preset_mode"), house.attribute("temperature")

    for preset, target in (
        ("home", 20.5),
        ("away", 14),
        ("sleep", 18.5),
        ("boost", 21.5),
        ("none", 18.5),
    ):
        await house.call("climate.set_preset_mode", preset_mode=preset)
        assert shown() == ("heat", preset, target)
    await house.call("climate.turn_off")
    await house.run(minutes=15)
    assert (house.state(ZONE), house.attribute("hvac_action"), house.status) == ("off",) * 3
    await house.call("climate.set_temperature", temperature=23, hvac_mode="heat")
    assert shown() == ("heat", None, 23)
    assert house.reason == "Holding your temperature until 06:30"


async def test_off_still_guards_against_frost(house):
    await house.install(trusted=False)
    await house.call("climate.turn_off")
    house.room_c = 6
    await house.run(minutes=15)
    assert (house.status, house.attribute("hvac_action")) == ("frost_protection", "heating")


async def test_a_thermostat_that_is_off_is_put_in_heat_mode_when_heat_is_wanted(house):
    house.room_c = 15
    wall = await house.fit_thermostat(mode="off", setpoint=10, tells_action=False)
    await house.install(trusted=False)
    assert (wall.hvac_mode, wall.target_temperature) == ("heat", 18.5)
    assert house.attribute("hvac_action") == "heating"
    assert house.status == "learning"


@pytest.mark.parametrize(
    ("states", "target"),
    [(("not_home", "work"), 14), (("not_home", "home"), 20.5), (("not_home", "unavailable"), 20.5)],
)
async def test_the_home_is_empty_only_when_everyone_is_known_to_be_out(hass, house, states, target):
    house.start_at(at(7), 20)
    people = ["person.first", "person.second"]
    for person, state in zip(people, states, strict=True):
        hass.states.async_set(person, state)
    await house.install(trusted=False, presence=people)
    await house.run(minutes=45, every=15)
    assert house.attribute("temperature") == target


@pytest.mark.parametrize("expected_lingering_timers", [True])
async def test_a_schedule_helper_sets_the_periods_and_its_edits_count(hass, house, hass_ws_client):
    for domain in ("schedule", "calendar", "heatshift"):
        assert await async_setup_component(hass, domain, {})
    client = await hass_ws_client(hass)

    async def edit(kind, *monday):
        key = {"schedule_id": "comfort"} if kind == "update" else {}
        await client.send_json_auto_id(
            {"type": f"schedule/{kind}", "name": "Comfort", "monday": monday, **key}
        )
        assert (await client.receive_json())["success"]
        await hass.async_block_till_done()

    async def lower_bounds():
        slots = (await house.ask("get_plan"))["slots"]
        return [slots[4 * hour]["lower"] for hour in (5, 8, 12, 23)]

    morning, late = {"from": "07:00", "to": "09:00"}, {"from": "22:00", "to": "24:00"}
    await edit("create", morning)
    await house.install(trusted=False, schedule="schedule.comfort", outside_blocks="away")
    assert await lower_bounds() == [14, 19, 14, 14]
    await edit("update", morning, late | {"data": {"preset": "Asleep"}})
    assert await lower_bounds() == [14, 19, 14, 16]

    await edit("update", morning | {"data": {"preset": "toasty"}})
    assert await lower_bounds() == [14, 19, 14, 16]
    assert house.repairs == {"schedule_unreadable"}
    await edit("update", morning)
    assert not house.repairs


async def test_the_routine_follows_the_hubs_time_zone(hass, house):
    await house.install(trusted=False)
    await hass.config.async_update(time_zone="Asia/Tokyo")
    await hass.async_block_till_done()
    assert house.attribute("temperature") == 14  # 09:00 there, when the home has emptied


async def test_update_entity_reads_the_inputs_again(hass, house):
    await async_setup_component(hass, "homeassistant", {})
    await house.install(trusted=False)
    house.freezer.move_to(at(17))
    house.report()
    await house.call("homeassistant.update_entity", entity_id=[ZONE, "sensor.home_price"])
    assert (house.attribute("temperature"), house.state("sensor.home_price")) == (20.5, "0.4")


async def test_diagnostics_hold_no_secret_name_or_routine(hass, house):
    await house.install(
        {"price_source": "aggregator", "join_code": "hush"},
        options={"solar_sensor": "sensor.sams_roof", "export_price_entities": ["sensor.sams_rate"]},
        presence=["person.sam"],
        floor_sensor="sensor.sams_floor",
    )
    diagnostics = await async_get_config_entry_diagnostics(hass, house.entry)
    assert diagnostics["zones"][0]["model"]["gamma"] == room.GAMMA
    text = json.dumps(diagnostics)
    for private in ("hush", "sam", "06:30", "Lounge", "switch.heater", "weather.home"):
        assert private not in text


@pytest.mark.parametrize("strategy", ["optimal", "paper"])
async def test_a_heat_pump_under_a_limit_is_planned_at_part_load(live_house, strategy):
    await live_house.fit_thermostat()
    await live_house.install(
        {"price_source": "aggregator", "join_code": "damaged"},
        options={"strategy": strategy, "limit_kw": 9},
        heat_pump=True,
    )
    plan = await live_house.ask("get_plan")
    assert any(0 < slot["load_kw"] < plan["power_kw"] for slot in plan["slots"][:96])
