"""A tank from day to day: its plan, its actions, its faults and its restarts."""

import json
from datetime import datetime
from itertools import pairwise
from unittest.mock import patch

import pytest
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from custom_components.heatshift.core.control import TankController, TankDecision, TankProblem
from custom_components.heatshift.diagnostics import async_get_config_entry_diagnostics
from tests.integration.cylinder import THERMOSTAT_C
from tests.integration.house import STORAGE_KEY, ZONE, at
from tests.integration.tanks import COUNT, METER, SENSOR, TANK


def drawn_kwh(trace):
    return sum(kw for _, _, kw in trace) / 4


async def test_it_heats_at_night_keeps_the_water_hot_and_counts_what_it_used(house, tank):
    house.start_at(at(17), room_c=20)
    await tank.install()
    await house.run(at(8, day=1), every=15)
    at_peak = [row for row in tank.trace if not at(23, 45) <= row[0] < at(7, day=1)]
    assert drawn_kwh(at_peak) < drawn_kwh(tank.trace) / 2
    assert min(water_c for _, water_c, _ in tank.trace) > 30
    counted_kwh = float(house.state("sensor.tank_energy"))
    assert counted_kwh == pytest.approx(drawn_kwh(tank.trace), abs=0.3)
    assert float(house.state("sensor.tank_cost")) > 0
    assert float(house.state("sensor.tank_estimated_saving_so_far")) > 0
    assert datetime.fromisoformat(house.state("sensor.tank_last_full")) > at(23)
    assert 40 < int(house.state("sensor.tank_hot_water_left")) < 95
    assert house.attribute("litres", "sensor.tank_hot_water_left") > 100
    assert not house.repairs

    plan = await tank.plan()
    steps = pairwise(plan["slots"])
    first_run = next(slot["start"] for last, slot in steps if slot["heating"] > last["heating"])
    assert first_run == plan["next_start"] == house.state("sensor.tank_next_start")
    assert house.attribute("message", "calendar.tank_heating_plan") == "Heating Tank"
    assert plan["daily_kwh"] == pytest.approx(6.5, abs=1.5)
    assert json.dumps(plan, allow_nan=False)


async def test_heat_now_fills_it_at_the_peak_and_then_stops(house, tank):
    await tank.install()
    await house.run(at(9), every=15)
    assert (tank.status, tank.relay.is_heating) == ("waiting", False)
    tank.cylinder.water_c = 50  # Somebody has run a bath.
    await tank.call("heatshift.heat_now")
    assert (tank.status, tank.relay.is_heating) == ("heating_now", True)
    await house.run(at(11), every=10)
    assert max(water_c for now, water_c, _ in tank.trace if now > at(9)) >= THERMOSTAT_C
    assert (tank.status, tank.relay.is_heating) == ("waiting", False)


async def test_a_request_for_a_full_tank_outlasts_a_power_cut(house, tank):
    await tank.install()
    await house.run(at(9), every=15)
    await tank.call("heatshift.fill_by", time="2026-01-12 12:00")
    last_full = house.state("sensor.tank_last_full")
    await house.power_cut(minutes=10)
    assert tank.detail("full_by") == "2026-01-12T12:00:00+00:00"
    assert house.state("sensor.tank_last_full") == last_full
    await house.run(at(12), every=10)
    assert tank.cylinder.water_c > THERMOSTAT_C - 2


async def test_a_count_of_energy_is_still_trusted_after_a_power_cut(house, tank):
    house.start_at(at(7), room_c=20)
    await tank.install(meters=[COUNT])
    await tank.set_mode("electric")
    await house.run(at(8, 30))
    await house.power_cut(minutes=5)
    counted_kwh = tank.counted_kwh
    await house.run(at(10), every=15)
    assert tank.counted_kwh == counted_kwh
    assert house.state("sensor.tank_hot_water_left") != "unknown"
    assert not house.repairs


async def test_the_whole_homes_actions_reach_what_they_suit(hass, house, tank, hass_ws_client):
    await tank.install(home={})
    home = {"device_id": er.async_get(hass).async_get("sensor.home_price").device_id}

    async def call(action, **data):
        await hass.services.async_call("heatshift", action, home | data, blocking=True)
        await hass.async_block_till_done()

    await call("go_away", until="2026-01-20 17:00")
    await call("heat_now")
    await call("boost")
    assert (house.status, tank.status) == ("boost", "heating_now")
    await call("resume")
    assert (house.status, tank.detail("holiday_until")) == ("away", "2026-01-20T17:00:00+00:00")
    assert not (await tank.plan())["heats_now"]
    await call("come_home")
    await call("replan")
    assert (tank.status, tank.detail("holiday_until")) == ("heating_now", None)
    await call("resume")
    await call("forget")
    assert (house.status, tank.status) == ("learning", "learning")

    socket = await hass_ws_client(hass)
    await socket.send_json_auto_id({"type": "heatshift/plan", "entity_id": TANK, "language": "nl"})
    plan = (await socket.receive_json())["result"]
    assert (plan["zones"], plan["tanks"]) == ([ZONE], [TANK])
    assert plan["reason"].endswith("Blijft aan")


async def test_bad_input_is_refused_in_words(house, tank):
    await tank.install(learned=False, home={"trusted": False})
    for action, data, message in (
        ("fill_by", {"time": "2026-01-11 12:00"}, "cannot do that"),
        ("fill_by", {"time": "9999-12-31 23:59"}, "cannot do that"),
        ("fill_by", {"time": "0001-01-01T00:00+10:00"}, "out of range"),
        ("go_away", {"until": "2026-01-11 12:00"}, "cannot do that"),
        ("boost", {}, "not the thermostat of a Heatshift zone"),
        ("heat_now", {"entity_id": ZONE}, "not the water heater of a Heatshift tank"),
        ("heat_now", {"entity_id": "none"}, "holds no Heatshift tank"),
    ):
        with pytest.raises(ServiceValidationError, match=message):
            await house.call(f"heatshift.{action}", **{"entity_id": TANK} | data)
    with pytest.raises(HomeAssistantError, match=r"does not (set|support)"):
        await tank.call("water_heater.set_temperature", temperature=70)
    assert (tank.status, tank.detail("full_by")) == ("learning", None)


async def test_its_modes_and_its_removal_leave_the_relay_as_they_say(hass, house, tank):
    await tank.install()
    await tank.set_mode("electric")
    await tank.call("water_heater.turn_on")
    assert (house.state(TANK), tank.status, tank.relay.is_heating) == (
        "electric",
        "always_on",
        True,
    )
    await tank.call("water_heater.turn_off")
    assert (house.state(TANK), tank.status, tank.relay.is_heating) == ("off", "off", False)
    await tank.call("water_heater.turn_on")
    assert house.state(TANK) == "eco"

    await tank.set_mode("off")
    await house.close()
    assert not tank.relay.is_heating
    await house.start()
    assert house.state(TANK) == "off"
    await tank.set_mode("eco")
    await tank.wait_until_it_rests()
    hass.config_entries.async_remove_subentry(house.entry, "tank")
    await house.run(seconds=5)
    await house.close()
    assert (tank.relay.is_heating, hass.states.get(TANK)) == (True, None)
    assert house.storage[STORAGE_KEY]["data"]["tanks"] == {}


async def test_a_zone_and_a_tank_take_turns_under_a_power_limit(house, tank):
    house.room_c = 17
    await tank.install(home={"options": {"limit_kw": 5}})
    await house.run(at(8), every=10)
    await tank.call("heatshift.heat_now")
    await house.run(at(11), every=10)
    together = zip(house.trace, tank.trace, strict=True)
    assert {4 * heats + kw for (_, _, heats), (_, _, kw) in together} == {0, 3, 4}
    assert datetime.fromisoformat(house.state("sensor.tank_last_full")) > at(8)
    assert max(room_c for _, room_c, _ in house.trace) > 19


async def test_a_dead_element_raises_a_repair_that_clears(hass, house, tank):
    house.start_at(at(18), room_c=20)
    await tank.install(sensor=SENSOR)
    tank.cylinder.element_works = False
    tank.cylinder.water_c = 52
    await tank.set_mode("electric")
    await house.run(at(23), every=15)
    assert house.repair("tank_not_heating").startswith("switch.immersion has been on")
    issue = ir.async_get(hass).async_get_issue("heatshift", "tank_not_heating_tank")
    assert issue.severity == "error"
    assert (await tank.plan())["problems"] == ["tank_not_heating"]
    tank.cylinder.element_works = True
    await house.run(minutes=30, every=15)
    assert not house.repairs


async def test_every_problem_has_a_repair_that_names_the_equipment(house, tank):
    step = TankController.step

    def troubled(*arguments):
        return TankDecision(**vars(step(*arguments)) | {"problems": frozenset(TankProblem)})

    with patch.object(TankController, "step", troubled):
        await tank.install(learned=False, sensor=SENSOR)
    assert house.repairs == set(TankProblem)
    assert all(house.repair(problem) for problem in TankProblem)
    assert f"{METER}, {SENSOR}" in house.repair("tank_reading_lost")


@pytest.mark.parametrize("broken", [["step"], ["step", "release"]], ids="+".join)
async def test_a_step_that_raises_leaves_it_on_and_says_so(hass, house, tank, logs_errors, broken):
    await tank.install()
    await tank.wait_until_it_rests()
    tank.relay.commands.clear()
    faults = dict.fromkeys(broken, lambda *_: {}[7])
    with patch.multiple(TankController, **faults):
        await house.run(minutes=15)
        assert [on for _, on in tank.relay.commands] == [True]
        assert house.state(TANK) == "unavailable"
        assert "KeyError(7)" in house.repair("tank_step_failed")
        diagnostics = await async_get_config_entry_diagnostics(hass, house.entry)
        assert diagnostics["tanks"][0]["problems"] == ["tank_step_failed"]
    await house.run(minutes=15)
    assert (house.state(TANK), house.repairs) == ("eco", set())


async def test_it_follows_a_rename_and_its_diagnostics_name_nothing(hass, house, tank):
    registry = er.async_get(hass)
    registry.async_get_or_create("sensor", "zigbee", "1", suggested_object_id="probe")
    await tank.install(sensor="sensor.probe")
    registry.async_update_entity("sensor.probe", new_entity_id="sensor.secret")
    await hass.async_block_till_done()
    house.report(58.5, entity_id="sensor.secret")
    await house.run(minutes=1)
    assert house.attribute("current_temperature", TANK) == 58.5

    diagnostics = await async_get_config_entry_diagnostics(hass, house.entry)
    assert diagnostics["tanks"][0]["is_learned"] is True
    assert diagnostics["tanks"][0]["settings"]["litres"] == 200
    assert [name for name in ("secret", "immersion") if name in json.dumps(diagnostics)] == []
