"""Direct heaters with a zone of their own in a heat pump's space: the form, and the repair."""

import pytest
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component

from tests.integration.devices import Relay
from tests.integration.flows import MergeForms, ZoneForms
from tests.integration.house import at, zone_entry
from tests.integration.test_power import meter

PANELS = "switch.east", "switch.south", "switch.west"
STUDY = {"name": "Study", "heater": "switch.east", "power_kw": 2, "sensors": ["sensor.room"]}


@pytest.fixture
async def panels(hass, house):
    assert await async_setup_component(hass, "repairs", {})
    house.start_at(at(7), 15)
    await house.fit_thermostat()
    house.report(15, entity_id="sensor.study")
    return [Relay(hass, entity_id) for entity_id in PANELS]


async def two_zones(house, pump=None, **plain):
    study = zone_entry("Study", **{"heater": "switch.east", "power_kw": 2, **plain})
    await house.install(more=[study], **{"heat_pump": True, "power_kw": 0.9, **(pump or {})})


async def merge(hass):
    return await (await MergeForms(hass).open("study")).answer(next_step_id="merge")


async def test_the_form_points_to_the_pumps_zone_once(hass, house, panels):
    await house.install(trusted=False, heat_pump=True)
    form = ZoneForms(hass)
    for elsewhere in ({"sensors": ["sensor.study"]}, {"heat_pump": "heat_pump"}):
        assert await (await form.add()).answer(**STUDY | elsewhere) == "comfort"
    assert await (await form.add()).answer(**STUDY) == {"heater": "shared_space"}
    assert "add this heater to Lounge" in form.error
    assert await form.answer(**STUDY) == "comfort"


async def test_a_zone_that_already_shares_can_be_changed_without_the_query(hass, house, panels):
    pump = zone_entry("Hall", heater="climate.wall", heat_pump=True)
    await house.install(trusted=False, heater="switch.east", more=[pump])
    form = await ZoneForms(hass).edit("equipment")
    assert await form.answer(sensors=["sensor.room"], power_kw=3) == "reconfigure_successful"


@pytest.mark.parametrize(("pump", "plain"), [({"plan_only": True}, {}), ({}, {"plan_only": True})])
async def test_a_zone_that_only_plans_is_left_alone(house, panels, pump, plain):
    await two_zones(house, pump, **plain)
    assert not house.repairs


async def test_an_area_counts_for_as_long_as_it_is_shared(hass, house, panels):
    entities, downstairs = er.async_get(hass), ar.async_get(hass).async_create("Downstairs")
    probe = entities.async_get_or_create("sensor", "test", "probe", suggested_object_id="probe")
    house.report(15, entity_id=probe.entity_id)
    entities.async_update_entity(probe.entity_id, area_id=downstairs.id)
    await two_zones(house, sensors=[probe.entity_id])
    assert not house.repairs

    lounge = entities.async_get("climate.lounge").device_id
    dr.async_get(hass).async_update_device(lounge, area_id=downstairs.id)
    await house.run(minutes=16)
    assert house.repairs == {"shared_space"}

    forms = [await MergeForms(hass).open("study") for _ in range(2)]
    dr.async_get(hass).async_update_device(lounge, area_id=None)
    assert (await MergeForms(hass).open("study")).result["reason"] == "not_shared"
    await house.run(minutes=16)
    for form, choice in zip(forms, ("merge", "ignore"), strict=True):
        assert await form.answer(next_step_id=choice) == "not_shared"
    assert (len(house.entry.subentries), house.repairs) == (2, set())


async def test_merging_keeps_the_pumps_model_and_totals_and_makes_backups(hass, house, panels):
    house.room_c = 20
    await two_zones(house, other_heaters=PANELS[1:], keep_alive_minutes=20, windows=["switch.door"])
    await house.call("heatshift.boost", entity_id="climate.study", temperature=25)
    await house.run(minutes=20)
    assert all(panel.is_heating for panel in panels)
    model, energy = house.controller.model, house.state("sensor.lounge_energy")
    entities = {each for each in hass.states.async_entity_ids() if ".lounge" in each}

    assert await merge(hass) == "saved"
    assert not any(panel.is_heating for panel in panels)
    assert (list(house.entry.subentries), house.repairs) == (["lounge"], set())
    assert hass.states.get("climate.study") is None
    assert entities <= set(hass.states.async_entity_ids())
    assert (house.controller.model, house.state("sensor.lounge_energy")) == (model, energy)
    assert house.state("sensor.lounge_model_quality") == "trusted"
    equipment = house.entry.runtime_data.zones[0].equipment
    assert {
        entity_id: (each.is_heat_pump, each.is_backup, each.power_kw, each.keep_alive_minutes)
        for entity_id, each in equipment.settled.items()
    } == {
        "climate.wall": (True, False, pytest.approx(0.9), None),
        **dict.fromkeys(PANELS, (False, True, 2 / 3, 20)),
    }
    assert equipment.windows == ["switch.door"]

    house.room_c = 5
    await house.run(minutes=30)
    assert any(panel.is_heating for panel in panels)


@pytest.mark.parametrize(
    ("pump_meters", "panel_meters", "draws_kw"),
    [(["sensor.a"], [], [0.5, None]), ([], ["sensor.a", "sensor.b"], [None, 0.75])],
)
async def test_meters_go_on_measuring_only_their_own_heaters(
    hass, house, panels, pump_meters, panel_meters, draws_kw
):
    meter(hass, "sensor.a", 500)
    meter(hass, "sensor.b", 250)
    await two_zones(house, {"meters": pump_meters}, meters=panel_meters)
    await merge(hass)
    seen = house.entry.runtime_data.zones[0].equipment.seen
    assert [each.power_kw for each in seen.values()] == draws_kw


async def test_a_pilot_wire_stays_one(hass, house, panels):
    await two_zones(house, heater="climate.wire", pilot_wires=["climate.wire"])
    await merge(hass)
    assert [heater.is_thermostat for heater in house.controller.settings.heaters] == [True, False]


async def test_a_floor_keeps_its_limit_and_two_floors_are_not_merged(hass, house, panels):
    await two_zones(
        house, {"floor_sensor": "sensor.tiles"}, floor_sensor="sensor.oak", floor_max_c=26
    )
    assert await merge(hass) == "two_floors"
    await house.change_zone(floor_sensor=None)
    assert await merge(hass) == "saved"
    zone = house.entry.runtime_data.zones[0]
    assert (zone.equipment.floor, zone.controller.settings.floor_max_c) == ("sensor.oak", 26)


async def test_too_many_heaters_are_refused_and_both_zones_stay(hass, house, panels):
    await two_zones(house, other_heaters=[f"switch.panel_{n}" for n in range(15)])
    assert await merge(hass) == "heaters_refused"
    assert len(house.entry.subentries) == 2


async def test_the_repair_can_be_ignored_for_good(hass, house, panels):
    await two_zones(house)
    form = await MergeForms(hass).open("study")
    assert await form.answer(next_step_id="ignore") == "ignored"
    await house.close()
    await house.start()
    assert ir.async_get(hass).async_get_issue("heatshift", "shared_space_study").dismissed_version
    assert len(house.entry.subentries) == 2
