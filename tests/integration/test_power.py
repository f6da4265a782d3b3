"""The home's power limit, meters, and the energy and cost that a zone has run up."""

import random
from itertools import pairwise

import numpy as np
import pytest

from custom_components.heatshift.adapters.meters import EnergyCount, power_from_counts
from tests.integration.devices import Relay
from tests.integration.flows import OptionForms
from tests.integration.house import at, zone_entry


def meter(hass, entity_id, value, unit="W"):
    hass.states.async_set(entity_id, value, {"unit_of_measurement": unit})


async def two_cold_zones(hass, house, **options):
    house.room_c, study = 15, Relay(hass, "switch.study")
    more = [zone_entry("Study", heater="switch.study")]
    await house.install(trusted=False, more=more, options=options)
    await house.run(minutes=1)
    return lambda: house.heater.is_heating + study.is_heating


async def test_zones_share_a_limit_from_an_entity_whose_last_value_outlasts_it(hass, house):
    meter(hass, "input_number.fuse", 5, "kW")
    heaters_on = await two_cold_zones(hass, house, limit_entity="input_number.fuse")
    assert heaters_on() == 1
    assert "power_limit" in {house.status, house.state("sensor.study_status")}

    hass.states.async_set("input_number.fuse", "unavailable")
    await house.run(minutes=15)
    await house.power_cut(minutes=1)
    await house.run(minutes=35)
    assert heaters_on() == 1
    assert "limit_unreadable" in house.repairs

    meter(hass, "input_number.fuse", 9, "kW")
    await house.run(minutes=20)
    assert (heaters_on(), house.repairs) == (2, set())


async def test_a_cooker_sheds_one_heater_at_once_and_a_silent_meter_is_reported(hass, house):
    meter(hass, "sensor.mains", 300)
    heaters_on = await two_cold_zones(hass, house, limit_kw=10, home_meter="sensor.mains")
    meter(hass, "sensor.mains", 8300)
    await house.run(minutes=2, every=1)
    assert heaters_on() == 2

    meter(hass, "sensor.mains", 11_300)
    await hass.async_block_till_done()
    assert heaters_on() == 1
    meter(hass, "sensor.mains", 7300)
    await house.run(minutes=2, every=1)
    assert heaters_on() == 1

    meter(hass, "sensor.mains", "unavailable")
    await house.run(minutes=35)
    assert "meter_lost" in house.repairs


async def test_a_limit_entity_at_0_is_obeyed(hass, house):
    meter(hass, "input_number.fuse", 9, "kW")
    heaters_on = await two_cold_zones(hass, house, limit_kw=10, limit_entity="input_number.fuse")
    assert heaters_on() == 2
    meter(hass, "input_number.fuse", 0, "kW")
    await hass.async_block_till_done()
    assert heaters_on() == 0
    await house.run(minutes=35)
    assert (heaters_on(), house.status, house.repairs) == (0, "power_limit", set())


async def test_the_usual_load_goes_with_the_meter(hass, house):
    meter(hass, "sensor.mains", 3000)
    house.start_at(at(7), 21.5)
    await house.install(trusted=False, options={"limit_kw": 5, "home_meter": "sensor.mains"})
    for _ in range(4):
        await house.run(minutes=5)
        meter(hass, "sensor.mains", 3000)
    house.room_c = 18
    await house.run(minutes=15)
    assert house.status == "power_limit"
    await (await OptionForms(hass).edit("limit")).answer(limit_kw=5)
    assert house.heater.is_heating


@pytest.mark.parametrize("tries", [True, False])
async def test_a_cold_room_tries_its_heater_against_a_charger_unless_told_not_to(
    hass, house, tries
):
    meter(hass, "sensor.mains", 9800)
    house.start_at(at(7), 15)
    await house.install(trusted=False, options={"limit_kw": 10, "home_meter": "sensor.mains"})
    if not tries:
        form = await OptionForms(hass).edit("limit")
        await form.answer(limit_kw=10, home_meter="sensor.mains", tries_heaters=False)
    for _ in range(2 * 25):
        await house.run(seconds=30)
        meter(hass, "sensor.mains", 9800)  # The charger takes whatever the heater leaves.
    assert house.heater.is_heating is tries


@pytest.mark.parametrize("minutes", ["15", "60"])
async def test_a_capacity_limit_holds_the_mean_and_lets_a_larger_heater_run(hass, house, minutes):
    house.start_at(at(7), 12)
    await house.install(trusted=False)
    form = await OptionForms(hass).edit("capacity")
    assert await form.answer(capacity_kw=3, capacity_minutes=minutes) == "saved"
    await house.run(at(9), every=1)
    means_kw = 4 * np.reshape([on for _, _, on in house.trace], (-1, int(minutes))).mean(axis=1)
    assert 1 < means_kw.min() <= means_kw.max() <= 3
    assert house.entry.runtime_data.controller.limit_kw is None
    assert house.attribute("capacity_limit_kw", "sensor.home_price") == 3

    await (await form.edit("capacity")).answer()
    assert "capacity_limit_kw" not in hass.states.get("sensor.home_price").attributes


@pytest.mark.parametrize(("follows", "in_force_kw"), [(False, 6), (True, 7)])
async def test_a_meter_past_the_capacity_limit_sheds_at_once_and_may_raise_it(
    hass, house, follows, in_force_kw
):
    meter(hass, "sensor.mains", 0)
    house.start_at(at(7), 12)
    capacity = {"capacity_kw": 6, "capacity_minutes": "15", "capacity_follows_peak": follows}
    await house.install(
        trusted=False, options={"limit_kw": 20, "home_meter": "sensor.mains", **capacity}
    )
    assert house.heater.is_heating
    meter(hass, "sensor.mains", 11_000)
    await hass.async_block_till_done()
    assert not house.heater.is_heating

    meter(hass, "sensor.mains", 7000)
    for _ in range(32):
        await house.run(minutes=1)
        meter(hass, "sensor.mains", 7000)
    await house.power_cut(minutes=1)
    shown = hass.states.get("sensor.home_price").attributes
    assert (shown["capacity_limit_kw"], shown["month_peak_kw"]) == (in_force_kw, 7)


async def test_energy_and_cost_add_up_survive_a_power_cut_and_suit_the_dashboard(house):
    house.start_at(at(15), 12)
    await house.install(trusted=False)
    await house.run(at(16, 30))
    await house.power_cut(minutes=30)
    await house.run(at(17, 30))
    assert all(on for _, _, on in house.trace)
    assert float(house.state("sensor.lounge_energy")) == pytest.approx(4 * 2, rel=0.02)
    assert float(house.state("sensor.lounge_cost")) == pytest.approx(4 * (0.15 + 0.4), rel=0.02)
    wanted = {"device_class": "energy", "state_class": "total", "unit_of_measurement": "kWh"}
    assert {name: house.attribute(name, "sensor.lounge_energy") for name in wanted} == wanted
    assert house.attribute("measured", "sensor.lounge_energy") is False

    week = (await house.ask("get_plan"))["week"]
    assert week["energy_kwh"] == week["days"][-1]["energy_kwh"] == pytest.approx(8, rel=0.02)


@pytest.mark.parametrize("unit", ["W", "kWh"])
async def test_a_meter_is_believed_before_the_rating(hass, house, unit):
    house.start_at(at(7), 12)
    await house.install(trusted=False, meters=["sensor.plug", "sensor.other_plug"])
    for minute in range(0, 120, 3):
        meter(hass, "sensor.plug", 2000 if unit == "W" else 100 + minute / 30, unit)
        meter(hass, "sensor.other_plug", 1, "kW")
        await house.run(minutes=3)
    assert float(house.state("sensor.lounge_energy")) == pytest.approx(3 * 2, rel=0.04)
    assert house.attribute("measured", "sensor.lounge_energy") is True


def counted(report_minutes, resolution_kwh):
    """Yield each minute's time, a 2 kW heater's true count, and the count that a meter shows."""
    chance, true_kwh, shown_kwh, is_on = random.Random(3), 0.0, 0.0, True
    for minute in range(3 * 1440):
        if minute % report_minutes == 0:
            shown_kwh = true_kwh // resolution_kwh * resolution_kwh
        yield 60.0 * minute, true_kwh, shown_kwh
        is_on ^= minute > 60 and chance.random() < 1 / 60
        true_kwh += 2 * is_on / 60


@pytest.mark.parametrize(("minutes", "resolution"), [(1, 0.001), (1, 0.1), (5, 0.01), (15, 0.1)])
def test_power_from_an_energy_count_adds_up_to_it_and_has_no_spikes(minutes, resolution):
    rows, count = list(counted(minutes, resolution)), EnergyCount()
    live = [count.power_kw(now, shown % 40) for now, _, shown in rows]  # It resets now and then.
    assert sum(2 if kw is None else kw for kw in live) / 60 == pytest.approx(rows[-1][1], rel=0.02)
    assert max(filter(None, live)) <= 1.25 * 2

    changes = [(now, shown) for (_, _, was), (now, _, shown) in pairwise(rows) if shown != was]
    times, kw = np.array(power_from_counts(*zip(*changes, strict=True))).T
    assert np.diff(times) @ kw[:-1] / 3600 == pytest.approx(changes[-1][1] - changes[0][1])


def test_an_hourly_count_is_not_used_and_a_leap_is_not_energy():
    rows, count = list(counted(60, 0.1)), EnergyCount()
    assert {count.power_kw(now, shown) for now, _, shown in rows} == {None}
    assert power_from_counts([0, 3600, 7200], [1, 2, 3]) == []

    count = EnergyCount()
    draws = [count.power_kw(60.0 * n, kwh) for n, kwh in enumerate([0, 0.02, 0.04, 900, None, 901])]
    assert draws[2:] == [pytest.approx(1.2), pytest.approx(0, abs=1.21), None, 0]


async def test_sitting_out_a_peak_shows_as_a_saving_that_survives_a_restart(house):
    house.start_at(at(11), 18)
    await house.install()
    await house.run(at(19), every=15)
    saving, cost = "sensor.lounge_estimated_saving_so_far", "sensor.lounge_cost"
    saved, paid = float(house.state(saving)), float(house.state(cost))
    assert 0 < saved < 4 * 3 * 0.40  # It cannot beat the whole peak at full power.
    assert house.attribute("thermostat_cost", saving) == pytest.approx(paid + saved, abs=0.002)
    await house.power_cut(seconds=1)
    assert float(house.state(saving)) == saved


async def test_a_relays_count_that_is_five_minutes_late_is_booked_whole(hass, house):
    await house.install(trusted=False, meters=["sensor.plug"])
    used_kwh, booked_kwh = [0.0] * 6, []
    for _ in range(3):
        for target in (25, 10):
            await house.call("climate.set_temperature", temperature=target)
            for _ in range(15):
                meter(hass, "sensor.plug", round(100 + used_kwh[-6], 3), "kWh")
                used_kwh.append(used_kwh[-1] + 4 * house.heater.is_heating / 60)
                await house.run(minutes=1)
        booked_kwh.append(float(house.state("sensor.lounge_energy")))
    assert used_kwh[-1] == pytest.approx(3)
    # The first run begins on the rating, before the count has shown that it keeps up.
    assert booked_kwh[-1] - booked_kwh[0] == pytest.approx(2, rel=0.03)
