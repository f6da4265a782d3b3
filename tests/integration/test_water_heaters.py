"""Another integration's water heater is only ever turned off, and back to how it was."""

import pytest
from homeassistant.components.water_heater import WaterHeaterEntityFeature

from tests.integration.tanks import BY_MODES, SmartTank

MODES = "eco", "electric", "performance", "off"
ON_OFF = WaterHeaterEntityFeature.ON_OFF


async def install(hass, tank, *details):
    smart = await SmartTank(*details).add_to(hass)
    await tank.install(learned=False, heater=smart.entity_id, has_own_sensor=True, meters=None)
    return smart


@pytest.mark.parametrize(
    ("details", "commands"),
    [
        (("eco", MODES, BY_MODES | ON_OFF), ["off", "eco"]),
        (("performance", MODES), ["off", "electric"]),
        (("Smart", ["Off", "Manual", "Smart", "Boost"]), ["Off", "Smart"]),
        (("on", [], ON_OFF), ["turn_off", "turn_on"]),
    ],
)
async def test_it_goes_back_to_its_mode_and_never_to_a_boost(hass, house, tank, details, commands):
    smart = await install(hass, tank, *details)
    await tank.set_mode("off")
    await house.run(minutes=15)
    await tank.set_mode("electric")
    await house.run(minutes=15)
    assert smart.commands == commands


async def test_its_mode_is_remembered_through_a_power_cut(hass, house, tank):
    smart = await install(hass, tank, "eco", MODES)
    await tank.set_mode("off")
    await house.power_cut(minutes=20)
    smart.commands.clear()
    await tank.set_mode("electric")
    assert smart.commands == ["eco"]


async def test_letting_go_spares_a_boost_that_the_household_chose(hass, house, tank):
    smart = await install(hass, tank, "eco", MODES)
    smart.show("performance")
    await house.close()
    assert smart.commands == []


async def test_letting_go_undoes_an_off_that_has_yet_to_show(hass, house, tank):
    smart = await install(hass, tank, "eco", MODES)
    smart.is_slow = True
    await tank.set_mode("off")
    await tank.set_mode("electric")
    await house.close()
    assert smart.commands == ["off", "eco"]


async def test_one_whose_mode_is_unknown_is_turned_on(hass, house, tank):
    smart = await install(hass, tank, None, MODES)
    assert smart.commands == ["electric"]


async def test_one_that_has_lost_its_plain_modes_is_not_turned_off(hass, house, tank, caplog):
    smart = await install(hass, tank, "performance", ["performance", "off"])
    await tank.set_mode("off")
    assert smart.commands == []
    assert "can no longer be turned on and off" in caplog.text
