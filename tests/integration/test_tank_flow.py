"""Adding and changing a tank, and the heaters that must not be taken for one."""

from unittest.mock import patch

from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.util.unit_system import US_CUSTOMARY_SYSTEM
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.integration.devices import Relay
from tests.integration.flows import OptionForms, TankForms, ZoneForms
from tests.integration.tanks import CHEAP_NIGHTS, EQUIPMENT, METER, SENSOR, TANK

ANSWERS = {"name": "Tank", "advanced": {}, **EQUIPMENT}
PLAIN = {"operation_list": ["off", "electric"], "supported_features": 2}


def register(hass, entity_id, platform, attributes, **device):
    """Add another integration's entity, on that integration's one device."""
    entry = MockConfigEntry(domain=platform, entry_id=platform)
    if hass.config_entries.async_get_entry(platform) is None:
        entry.add_to_hass(hass)
    found = dr.async_get(hass).async_get_or_create(
        config_entry_id=platform, identifiers={(platform, "1")}, **device
    )
    domain, name = entity_id.split(".")
    er.async_get(hass).async_get_or_create(
        domain, platform, name, suggested_object_id=name, device_id=found.id
    )
    hass.states.async_set(entity_id, "off", attributes)


async def test_a_new_tank_is_left_on_while_it_learns(hass, house, tank):
    hass.config.units = US_CUSTOMARY_SYSTEM
    tank.relay.set("off")
    await house.install(trusted=False)
    forms = await TankForms(hass).add()
    assert await forms.answer(**ANSWERS | {"thermostat_c": 140, "sensor": SENSOR}) == "saved"
    assert (house.state(TANK), tank.status, tank.relay.is_heating) == ("eco", "learning", True)
    assert house.attribute("current_temperature", TANK) == 140
    settings = house.entry.runtime_data.tanks[0].controller.settings
    assert (settings.thermostat_c, settings.fill_days, settings.litres) == (60, 2, 200)
    assert house.status == "learning"


async def test_each_mistake_is_named(hass, house, tank):
    home = CHEAP_NIGHTS | {"max_kw": 10}
    options = {"limit_kw": 5, "home_meter": "sensor.grid"}
    await house.install(home, trusted=False, options=options, meters=["sensor.panel"])
    register(hass, "water_heater.fixed", "incomfort", {"supported_features": 0})
    register(hass, "water_heater.oso", "osoenergy", {"supported_features": 13})
    boost_only = PLAIN | {"operation_list": ["off", "performance"]}
    register(hass, "water_heater.boost", "template", boost_only)
    register(hass, "water_heater.blind", "my_pv", PLAIN)
    forms = await TankForms(hass).add()
    for changes, error in (
        ({"name": " "}, "name_missing"),
        ({"heater": "switch.heater"}, "heater_in_use"),
        ({"heater": "switch.gone"}, "heater_not_found"),
        ({"heater": "water_heater.fixed"}, "cannot_switch"),
        ({"heater": "water_heater.oso"}, "cannot_switch"),
        ({"heater": "water_heater.boost"}, "cannot_switch"),
        ({"meters": []}, "reading_missing"),
        ({"heater": "water_heater.blind", "meters": []}, "reading_missing"),
        ({"meters": [SENSOR]}, "not_a_meter"),
        ({"meters": ["sensor.grid"]}, "meter_in_use"),
        ({"meters": ["sensor.panel"]}, "meter_in_use"),
        ({"sensor": METER}, "not_a_thermometer"),
        ({"power_kw": 6.5}, "over_enrolled_power"),
        ({"power_kw": 5.5}, "over_power_limit"),
        ({"litres": float("nan")}, "settings_refused"),
    ):
        assert list((await forms.answer(**ANSWERS | changes)).values()) == [error], changes
        assert forms.error


async def test_a_heat_pumps_cylinder_is_refused_however_it_shows(hass, house, tank):
    await house.install(trusted=False)
    with_pump_mode = PLAIN | {"operation_list": ["off", "eco", "heat_pump"]}
    register(hass, "water_heater.by_mode", "smartthings", with_pump_mode)
    register(hass, "switch.beside_it", "smartthings", {})
    register(hass, "water_heater.by_make", "melcloud", {"supported_features": 11})
    register(hass, "switch.by_make", "nibe_heatpump", {})
    register(hass, "water_heater.by_model", "midea", PLAIN, model="Heat Pump Water Heater")
    forms = await TankForms(hass).add()
    for heater in (
        "water_heater.by_mode",
        "switch.beside_it",
        "water_heater.by_make",
        "switch.by_make",
        "water_heater.by_model",
    ):
        errors = await forms.answer(**ANSWERS | {"heater": heater})
        assert errors == {"heater": "heat_pump_cylinder"}, heater


async def test_a_water_heaters_own_temperature_will_do_even_while_it_is_offline(hass, house, tank):
    await tank.install(learned=False)
    register(hass, "water_heater.smart", "my_pv", PLAIN | {"current_temperature": 52})
    hass.states.async_set("water_heater.smart", "electric", PLAIN | {"current_temperature": 52})
    answers = ANSWERS | {"heater": "water_heater.smart", "meters": []}
    assert await (await TankForms(hass).edit()).answer(**answers) == "reconfigure_successful"
    assert house.attribute("current_temperature", TANK) == 52

    hass.states.async_set("water_heater.smart", "unavailable", PLAIN)
    assert await (await TankForms(hass).edit()).answer(**answers) == "reconfigure_successful"


async def test_a_change_keeps_the_tank_as_it_is_but_leaves_a_replaced_relay_on(hass, house, tank):
    await tank.install()
    await tank.set_mode("off")
    tank.relay.commands.clear()
    forms = await TankForms(hass).edit()
    assert (forms.shown("name"), forms.shown("litres")) == ("Tank", 200)
    assert await forms.answer(**ANSWERS | {"litres": 210}) == "reconfigure_successful"
    assert house.entry.runtime_data.tanks[0].controller.settings.litres == 210
    assert tank.relay.commands == []

    await tank.set_mode("eco")
    await tank.wait_until_it_rests()
    new = Relay(hass, "switch.contactor", "on")
    await (await TankForms(hass).edit()).answer(**ANSWERS | {"heater": new.entity_id})
    await house.run(minutes=30)
    assert (tank.relay.is_heating, new.is_heating) == (True, False)


async def test_the_other_forms_know_of_tanks(hass, house, tank):
    await tank.install(learned=False)
    zone = {"name": "Hall", "heater": "switch.immersion", "sensors": ["sensor.room"]}
    assert await (await ZoneForms(hass).add()).answer(**zone) == {"heater": "heater_in_use"}
    ours = await (await TankForms(hass).add()).answer(**ANSWERS | {"heater": TANK})
    assert ours == {"heater": "heater_is_a_zone"}

    limit = await OptionForms(hass).edit("limit")
    assert await limit.answer(limit_kw=2.5) == {"limit_kw": "limit_below_zone"}
    assert "Tank draws at least 3 kW" in limit.error
    assert await limit.answer(limit_kw=3.5) == "saved"

    with patch("custom_components.heatshift.flows.load_flow.MAX_ZONES", 1):
        assert (await TankForms(hass).add()).result["reason"] == "too_many_zones"
