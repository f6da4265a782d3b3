"""Logs whose series are in separate files or are meter readings, and their sun and power."""

import json
from math import nan

import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.formats.logs import read_logs
from heatshift.formats.spelling import FileOptions
from tests.formats.samples import assert_same, epoch, lines
from tests.needs import shared_file

MIDNIGHT = epoch("2025-01-08T00:00Z")


def by_minute(header, values):
    rows = (f"{MIDNIGHT + 60 * minute:.0f},{value}" for minute, value in values.items())
    return lines(header, *rows)


def hourly(header, *values):
    return by_minute(header, {60 * hour: value for hour, value in enumerate(values)})


def heat_of(write, heading, readings):
    return read_logs(write(hourly(f"time,indoor,{heading}", *(f"20,{r}" for r in readings))))


def test_a_switch_s_changes_are_averaged_between_a_sensor_s_readings(write):
    room = write(by_minute("date,temperature", {0: 18, 30: 19, 60: 20, 90: 19}))
    switch = write(by_minute("when,state", {-5: "on", 45: "off", 114: "on"}))
    log = read_logs(
        [switch, room], columns={"indoor": "temperature", "heat": "state", "time": "when"}
    )
    assert_same([log.indoor_c, log.heat], [[18, 19, 20, 19], [1, 0.5, 0, 0.2]])


def test_files_with_the_same_heading_are_chosen_by_name(write):
    room, power = write(hourly("time,value", 18, 19, 20)), write(hourly("time,value", 500, 2000, 0))
    log = read_logs([room, power], columns={"indoor": room.name, "power": f"{power}:value"})
    assert_same([log.heat, log.power_kw], [[0.25, 1, 0], [0.5, 2, 0]])


def test_two_files_of_temperature_are_not_taken_for_one_room(write):
    files = [write(hourly("time,temperature", *[celsius] * 3)) for celsius in (20, 4)]
    files.append(write(hourly("time,heat", 1, 0, 1)))
    with pytest.raises(InputError, match=r"differ by 16\.0 K"):
        read_logs(files, columns={"indoor": "temperature"})
    log = read_logs(files, columns={"indoor": "temperature", "outdoor": files[1].name})
    assert_same([log.indoor_c, log.outdoor_c], [[20] * 3, [4] * 3])


def test_a_meter_s_file_adds_power_to_a_whole_log(write):
    meter = write(by_minute("time,Power (W)", {0: 1000, 30: 3000, 60: 0, 90: 0}))
    log = read_logs([meter, write(hourly("time,indoor,heat", "20,1", "21,0"))])
    assert_same([log.heat, log.power_kw], [[1, 0], [2, 0]])


def test_a_quiet_sensor_is_bridged_but_missed_samples_are_unknown(write):
    room = write(by_minute("time,indoor", {0: 18, 15: 18, 135: 20, 150: 20}))
    heat = write(by_minute("time,heat", {0: 0.5, 15: 1, 30: 1, 135: 0, 150: 0}))
    log = read_logs([room, heat])
    assert_same(log.indoor_c, [18, *np.linspace(18, 20, 9), 20])
    assert_same(log.heat, [0.5, 1, 1, *[nan] * 6, 0, 0])


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        (("temperature", "state"), r"file1.csv has no indoor_c column.*--column indoor=NAME"),
        (("indoor", "state"), r"file1.csv has no heat_fraction column.*--column heat=NAME"),
        (("indoor", "heat", "humidity"), r"file2.csv has no "),
    ],
)
def test_a_file_with_no_part_to_play_is_named(write, headers, message):
    with pytest.raises(InputError, match=message):
        read_logs([write(hourly(f"time,{header}", 1)) for header in headers])


def cycle(clock, seconds, **stages):
    return {"startTs": f"2025-01-08T{clock}:00Z", "duration": f"{seconds}s", **stages}


CYCLES = [
    cycle("00:00", 450, heat1=True, fan=True),
    cycle("00:05", 300, heatAux=True),
    cycle("00:15", 900, heat1=False, fan=True),
    cycle("00:30", 900, cool1=True),
]
DAY = {"startTs": "2025-01-08T00:00:00Z", "endTs": "2025-01-09T00:00:00Z", "cycles": CYCLES}
SUMMARY = json.dumps({DAY["startTs"]: DAY}, indent=2)
SENSORS = lines(
    "Date,Time,avg(temp),avg(humidity)",
    *(f"2025-01-08,00:{minute:02},{21 + minute / 30},30" for minute in (0, 15, 30)),
)


def test_nest_s_older_export_is_in_utc(write):
    log = read_logs([write(SUMMARY), write(SENSORS)], timezone="America/Denver")
    assert_same(log.time - MIDNIGHT, [0, 900, 1800])
    assert_same([log.indoor_c, log.heat], [[21, 21.5, 22], [2 / 3, 0, nan]])


def test_half_of_nest_s_older_export_asks_for_the_other(write):
    for half in (SUMMARY, SENSORS):
        with pytest.raises(InputError, match="half of Nest's older export"):
            read_logs(write(half))
    with pytest.raises(InputError, match="not a whole Nest summary"):
        read_logs([write(SUMMARY[:-30]), write(SENSORS)])


@pytest.mark.parametrize(
    ("readings", "heat"),
    [
        ((1000, 1002, 1002, 1004), (1, 0, 1, nan)),
        ((1000, 1000.5, 0, 1001, 1001.25), (1, nan, nan, 0.5, nan)),
        (np.cumsum([0, *[1, 2] * 5]), [*[0.5, 1] * 5, nan]),
    ],
    ids=["far on", "offline once", "from zero"],
)
def test_a_meter_gives_its_rate(write, readings, heat):
    log = heat_of(write, "heat", readings)
    assert_same(log.heat, heat)
    assert "like a meter" in log.notes[0]


def test_a_meter_may_start_again_each_day(write):
    log = heat_of(write, "heat (kWh)", [2 * (hour % 24) for hour in range(48)])
    assert_same(log.heat, [*[1] * 23, nan] * 2)


@pytest.mark.parametrize("heading", ["heat", "heat (kWh)"])
def test_a_heater_that_ramps_up_each_day_is_no_meter(write, heading):
    day = [*[0] * 12, *range(1, 13)]
    assert_same(heat_of(write, heading, day * 3).heat, np.tile(day, 3) / 12)


def test_a_power_that_only_rises_is_no_meter(write):
    assert_same(heat_of(write, "heat (W)", (990, 995, 1000)).heat, [0.99, 0.995, 1])


def test_a_defrost_counts_as_no_heat(write):
    log = heat_of(write, "heat", (-12, 3000))
    assert_same(log.heat, [0, 1])
    assert "negative" in log.notes[0]


@pytest.mark.parametrize(
    ("header", "values", "columns"),
    [
        ("sun,power", "200,1.5", {}),
        ("GHI (kW/m²),Power (W)", "0.2,1500", {}),
        ("Solar radiation (J/cm2),a,b (W)", "72,1,500", {"power": "a+b (W)"}),
    ],
)
def test_sun_and_power_in_their_units(write, header, values, columns):
    log = read_logs(write(hourly(f"time,indoor,heat,{header}", f"20,1,{values}")), columns=columns)
    assert_same([log.sun_w_m2, log.power_kw], [[200], [1.5]])


def test_columns_that_only_share_a_name_with_sun_or_power_are_left_out(write):
    path = write(hourly("time,indoor,heat,sun,power", "20,1,45000,mains"))
    log = read_logs(path)
    assert (log.sun_w_m2, log.power_kw) == (None, None)
    assert sum("left out" in note for note in log.notes) == 2
    with pytest.raises(InputError, match="is no sunshine"):
        read_logs(path, columns={"sun": "sun"})


def test_a_weather_file_has_its_own_columns_zone_and_sun(write):
    log = write(lines("time,indoor,heat", "2025-01-08 06:00,20,1", "2025-01-08 07:00,20,1"))
    rows = (f"08.01.2025 {hour}:00;{hour - 10};{hour * 10}" for hour in range(11, 16))
    weather = write(lines("Klokke;Luft;Sol", *rows))
    options = FileOptions(column=["Luft", "time=Klokke"], timezone="UTC")
    read = read_logs(
        log, outdoor=weather, timezone="-06:00", columns={"sun": "Sol"}, outdoor_options=options
    )
    assert_same([read.outdoor_c, read.sun_w_m2], [[2, 3], [130, 140]])


def test_a_history_download_s_meter_and_sun(write):
    changes = {
        "sensor.room_temperature": {0: 20, 16: 21},
        "sensor.pump_energy": {0: 5000, 5: 5000.1, 10: 5000.3, 16: 5000.5},
        "sensor.irradiance": {0: 100, 5: 300},
    }
    rows = (
        f"{entity},{value},{MIDNIGHT + 60 * minute:.0f}"
        for entity, values in changes.items()
        for minute, value in values.items()
    )
    columns = {"power": "sensor.pump_energy", "sun": "sensor.irradiance"}
    log = read_logs(write(lines("entity_id,state,last_changed", *rows)), columns=columns)
    assert_same([log.power_kw, log.sun_w_m2], [[1.2, 2.4, 2, nan], [100, 300, 300, nan]])
    assert_same(log.heat, log.power_kw / 2.4)


def test_the_heat_pump_export():
    power = {"power": "Outdoor Unit [W]+AHU and AUX1 [W]+AUX2  [W]"}
    path = shared_file("exports/heat_pump_with_sun.csv")
    log = read_logs(path, columns=power)
    cells = np.genfromtxt(path, delimiter=",", skip_header=1)
    assert_same(log.sun_w_m2, np.maximum(cells[:, 7], 0))
    assert_same(log.power_kw, cells[:, 9:].sum(axis=1) / 1000)
    assert_same(log.heat, np.maximum(cells[:, 8], 0) / cells[:, 8].max())
