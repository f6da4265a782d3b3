from math import nan

import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.formats.logs import read_logs
from heatshift.formats.thermostats.state_changes import Changes, heat_of, log_from_changes
from tests.formats.samples import HEADER as PLAIN_HEADER
from tests.formats.samples import assert_same, assert_same_log, epoch, lines

HEADER = "entity_id,state,last_changed,current_temperature,hvac_action,current_temperature"


def change(entity, state, clock, *attributes, day=20):
    return ",".join(map(str, (entity, state, f"2025-01-{day}T{clock}.000Z", *attributes)))


CLIMATE = [
    change("climate.hall", "heat", "06:00:00", 68, "idle", 68),
    change("climate.hall", "heat", "06:02:30", "", "heating", 69.8),
    change("climate.hall", "unavailable", "06:10:00", "", "", ""),
    change("climate.hall", "cool", "06:15:00", 68, "cooling", 68),
    change("climate.hall", "off", "06:20:00", 68, "off", 68),
]
OUTSIDE = [
    change("sensor.outside_temperature", 32, "06:00:00"),
    change("sensor.outside_temperature", "unknown", "06:12:00"),
    change("sensor.outside_temperature", 41, "06:25:00"),
    change("sensor.outside_humidity", 80, "06:00:00"),
]


def test_a_climate_entity_gives_temperature_and_heat(write):
    log = read_logs(write(lines(HEADER, *CLIMATE, *OUTSIDE)))
    assert_same(log.time, epoch("2025-01-20T06:00Z") + 300 * np.arange(6))
    assert_same(log.indoor_c, [20, 21, nan, 20, 20, 20])
    assert_same(log.heat, [0.5, 1, nan, nan, 0, nan])
    assert_same(log.outdoor_c, [0, 0, 0, nan, nan, 5])
    assert log.time_text(0) == "2025-01-20T06:00:00+00:00"


def test_entities_may_be_in_separate_downloads(write):
    apart = read_logs([write(lines(HEADER, *OUTSIDE)), write(lines(HEADER, *CLIMATE))])
    assert_same_log(apart, read_logs(write(lines(HEADER, *CLIMATE, *OUTSIDE))))


def test_a_download_can_be_the_weather_for_another_log(write):
    plain = write(lines(PLAIN_HEADER, "2025-01-20 06:25,20,,0"))
    history = write(lines(HEADER, *OUTSIDE))
    assert_same(read_logs([plain, history], outdoor_unit="F").outdoor_c, [5])
    assert_same(read_logs(plain, outdoor=history, outdoor_unit="F").outdoor_c, [5])


@pytest.mark.parametrize("split", [True, False])
def test_heat_is_not_held_while_nothing_was_recorded(write, split):
    before = change("climate.hall", "heat", "06:00:00", 20, "heating")
    after = change("climate.hall", "heat", "07:00:00" if split else "23:00:00", 20, "idle", day=21)
    earlier = change("climate.hall", "heat", "05:00:00", 20, "idle")
    parts = [[earlier, before], [after]] if split else [[earlier, before, after]]
    log = read_logs([write(lines(HEADER, *rows)) for rows in parts])
    assert np.isnan(log.heat[12:]).all()
    assert np.isnan(log.indoor_c[13:-1]).all()


def test_two_thermostats_need_a_choice(write):
    path = write(lines(HEADER, *CLIMATE, change("climate.loft", "heat", "06:00:00", 15, "heating")))
    with pytest.raises(InputError, match=r"'climate\.hall', 'climate\.loft'.*--column indoor="):
        read_logs(path)
    log = read_logs(path, columns={"indoor": "climate.loft"})
    assert (log.indoor_c[0], log.heat[0]) == (15, 1)
    with pytest.raises(InputError, match=r"no entity 'climate\.shed'"):
        read_logs(path, columns={"indoor": "climate.shed"})


ROOM = [change("sensor.room_temperature", 19, clock) for clock in ("06:00:00", "06:10:00")]


def test_a_sensor_and_a_switch_need_no_mapping(write):
    plug = [change("switch.plug", "on", "06:00:00"), change("switch.plug", "off", "06:06:00")]
    assert_same(read_logs(write(lines(HEADER, *ROOM, *plug))).heat, [1, 0.2, nan])


def test_a_power_sensor_is_scaled_to_its_maximum(write):
    power = [change("sensor.kw", 0.8, "06:00:00"), change("sensor.kw", 0.2, "06:05:00")]
    path = write(lines(HEADER, *ROOM, *power))
    with pytest.raises(InputError, match="--column heat=ENTITY"):
        read_logs(path)
    assert_same(read_logs(path, columns={"heat": "sensor.kw"}).heat, [1, 0.25, nan])


def test_mode_alone_does_not_show_heat(write):
    rows = [change("climate.a", mode, at, 20) for mode, at in (("heat", "06:00"), ("off", "06:05"))]
    log = read_logs(write(lines(HEADER, *(r.replace(".000Z", "Z") for r in rows), *ROOM)))
    assert_same(log.heat, [nan, 0, nan])
    assert any("hvac_action" in note for note in log.notes)


def test_hourly_statistics_give_smooth_temperatures_and_no_heat(write):
    rows = [
        change(entity, base + hour, f"0{hour}:00:00")
        for entity, base in (("sensor.room_temperature", 16), ("sensor.kw", 0))
        for hour in range(3)
    ]
    states = [change("sensor.kw", 2, "03:05:00"), change("sensor.kw", 0, "03:10:00")]
    log = read_logs(write(lines(HEADER, *rows, *states)), columns={"heat": "sensor.kw"})
    assert log.indoor_c[6] == 16.5
    assert_same(log.heat, [nan] * 37 + [1, nan])


@pytest.mark.parametrize(
    ("state", "action", "heat"),
    [
        ("on", None, 1),
        ("off", None, 0),
        ("heat", None, nan),
        ("heat", "preheating", 1),
        ("auto", "drying", nan),
        ("unavailable", "heating", nan),
    ],
)
def test_heat_of(state, action, heat):
    assert_same(heat_of(state, action), heat)


def test_recorder_states_average_their_sensors():
    sensors = [Changes.of([(600, nan), (0, 19)]), Changes.of([(0, 21)]), Changes.of([])]
    log = log_from_changes(sensors, Changes.of([(0, 1), (360, 0)]), None, end=650)
    assert_same([log.indoor_c, log.heat], [[20, 20, nan], [1, 0.2, nan]])


def test_an_empty_recorder_gives_an_empty_log():
    assert len(log_from_changes([Changes.of([])], Changes.of([]), None, end=1e9)) == 0
