import json
from math import nan

import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.formats.logs import read_logs
from heatshift_sim.commands.file_options import parse_columns
from tests.formats.samples import HEADER, assert_same, assert_same_log, epoch, hourly_rows, lines

ROWS = hourly_rows()


def test_rows_to_predict_survive_with_their_times_as_written(write):
    log = read_logs(write(lines(HEADER, "30/1/2025 0:00,20,1,0", "30/1/2025 0:15,,2,1")))
    assert_same([log.indoor_c, log.outdoor_c, log.heat], [[20, nan], [1, 2], [0, 1]])
    assert log.time_text(1) == "30/1/2025 0:15"


def test_overlapping_files_join_in_any_order(write):
    first, second = write(lines(HEADER, *ROWS[:50])), write(lines(HEADER, *ROWS[30:]))
    assert_same_log(read_logs([second, first]), read_logs(write(lines(HEADER, *ROWS))))


def test_two_rooms_are_not_mixed(write):
    other = [row.replace(",19.", ",23.") for row in ROWS]
    with pytest.raises(InputError, match=r"differ by 4\.0 K"):
        read_logs([write(lines(HEADER, *ROWS)), write(lines(HEADER, *other))])
    with pytest.raises(InputError, match=r"line 74: .*one room a file"):
        read_logs(write(lines(HEADER, *ROWS, *other)))


def one_row(header, values):
    return lines(f"time,{header}", f"2025-01-01 00:00,{values}")


@pytest.mark.parametrize(
    ("header", "values", "options"),
    [
        ("indoor_f,outdoor_f,heat", "68,32,on", {}),
        ("indoor,outdoor,heat", "68,32,1", {}),
        ("indoor,outdoor_c,heat (%)", "68,0,100", {}),
        ("indoor_c,outdoor_c,heat_fraction", "68,32,1", {"unit": "f"}),
        ("indoor_c,outdoor_c,heat_fraction", "20,0,100", {"heat_max": 100}),
        ("indoor,outdoor,heat", "20,32,1", {"outdoor_unit": "F"}),
        (
            "a,b,Kessel ö",
            "20,0,9",
            {"columns": {"indoor": "A", "outdoor": "3", "heat": "Kessel ö"}},
        ),
    ],
)
def test_units_and_mappings(write, header, values, options):
    log = read_logs(write(one_row(header, values)), **options)
    assert_same([log.indoor_c, log.outdoor_c, log.heat], [[20], [0], [1]])


@pytest.mark.parametrize(
    ("header", "values", "options", "message"),
    [
        ("indoor,outdoor,heat", "40,20,1", {}, "line 2: '40'.*--unit C or --unit F"),
        ("indoor_c,outdoor_c,heat", "68,32,1", {}, "line 2: '68'.*--unit F"),
        ("indoor,outdoor,heat", "20,62,1", {}, "line 2: '62'.*--outdoor-unit F"),
        ("indoor,outdoor,heat_fraction", "20,0,40", {}, "line 2: '40'.*--heat-max"),
        ("indoor,outdoor,heat", "20,0,-1", {}, "cannot be negative"),
        ("indoor,outdoor,heat", "20,0,1", {"unit": "K"}, "must be C or F"),
        ("indoor,outdoor,heat", "20,0,1", {"heat_max": 0}, "must be above 0"),
        ("indoor,outdoor,heat", "20,0,1", {"columns": {"inside": "a"}}, "role must be one of"),
        ("indoor,outdoor,heat", "20,0,1", {"columns": {"heat": "kw"}}, "no column 'kw'"),
        ("indoor,outdoor,heat", "20,0,1", {"columns": {"outdoor": "Ta"}}, "'Ta'"),
        ("temperature,outdoor", "20,0", {}, "--column indoor=NAME"),
    ],
)
def test_doubts_name_their_fix(write, header, values, options, message):
    with pytest.raises(InputError, match=message):
        read_logs(write(one_row(header, values)), **options)


def test_column_options():
    assert parse_columns(["Indoor_C = a=b", "heat_fraction=kW"]) == {"indoor": "a=b", "heat": "kW"}
    for pairs in (["indoor"], ["heat=a", "heat=b"]):
        with pytest.raises(InputError, match="--column"):
            parse_columns(pairs)


ECOBEE = lines(
    "#,Thermostat,name,Hall",
    "",
    "Date,Time,System Setting,Current Temp (F),Outdoor Temp (F),Cool Stage 1 (sec),"
    "Heat Stage 1 (sec),Aux Heat 1 (sec),Thermostat Temperature (F)",
    "2025-01-20,06:00:00,heat,60,,0,150,0,68,",
    "2025-01-20,06:05:00,heat,61,,0,0,300,69.8,",
    "2025-01-20,06:10:00,,,,,,,,",
    "2025-01-20,06:15:00,cool,62,,30,0,0,68,",
    "2025-01-20,06:20:00,heat,62,,0,300,0,68,",
    "2025-01-20,07:00:00,heat,62,,0,0,0,68,",
)
OUTDOOR = lines("time,outdoor_c", "2025-01-20T12:00Z,0", "2025-01-20T13:00Z,-12")


def test_ecobee(write):
    log = read_logs(write(ECOBEE), outdoor=write(OUTDOOR), timezone="America/Chicago")
    assert_same((log.time - epoch("2025-01-20T12:00Z")) / 60, [0, 5, 10, 15, 20, 25, 60])
    assert_same(log.indoor_c, [20, 21, nan, 20, 20, nan, 20])
    assert_same(log.heat, [0.5, 1, nan, nan, 1, nan, 0])
    assert_same(log.outdoor_c, [0, -1, -2, -3, -4, -5, -12])
    assert any("cooling" in note for note in log.notes)


def test_ecobee_says_what_it_lacks(write):
    notes = " ".join(read_logs(write(ECOBEE)).notes)
    assert "--timezone" in notes
    assert "--outdoor" in notes


def test_weather_may_be_a_positional_file(write):
    log, outdoor, zone = write(ECOBEE), write(OUTDOOR), "America/Chicago"
    expected = read_logs(log, outdoor=outdoor, timezone=zone)
    assert_same_log(read_logs([outdoor, log], timezone=zone), expected)


def test_unlabelled_weather_beside_a_fahrenheit_log_needs_a_unit(write):
    files = [write(ECOBEE), write(OUTDOOR.replace("outdoor_c", "temperature"))]
    with pytest.raises(InputError, match="--outdoor-unit C or --outdoor-unit F"):
        read_logs(files, timezone="America/Chicago")
    assert read_logs(files, timezone="America/Chicago", outdoor_unit="C").outdoor_c[-1] == -12


def test_weather_from_other_days_is_refused(write):
    with pytest.raises(InputError, match="no outdoor temperature within the log"):
        read_logs(write(ECOBEE), outdoor=write(OUTDOOR.replace("2025", "2024")))


def nest_record(minute, heating, cooling=0, device="A"):
    return {
        "device_id": device,
        "interval_start": f"2025-01-20T06:{minute:02}:00Z",
        "heating_time": heating,
        "cooling_time": cooling,
        "indoor_temp": 20.5,
        "outdoor_temp": None if minute else 3,
        "time_zone": "America/Denver",
    }


NEST = [nest_record(0, 450), nest_record(15, 0, cooling=60), nest_record(45, 900)]


@pytest.mark.parametrize(
    "content",
    [
        lines(*map(json.dumps, NEST)),
        lines(*('"' + json.dumps(record).replace('"', '""') + '"' for record in NEST)),
        json.dumps(NEST, indent=2),
    ],
    ids=["lines", "quoted", "array"],
)
def test_nest(write, content):
    log = read_logs(write(content))
    assert_same(log.time, epoch("2025-01-20T06:00Z") + 900 * np.arange(4))
    assert_same([log.heat, log.outdoor_c], [[0.5, nan, nan, 1], [3, nan, nan, nan]])
    assert log.timezone == "America/Denver"


def test_nest_with_two_thermostats_needs_a_choice(write):
    path = write(lines(*map(json.dumps, [*NEST, nest_record(0, 90, device="B")])))
    with pytest.raises(InputError, match=r"'A', 'B'.*--column device=ID"):
        read_logs(path)
    assert_same(read_logs(path, columns={"device": "B"}).heat, [0.1])


def test_a_cut_nest_line_is_named(write):
    with pytest.raises(InputError, match="line 3: not a whole JSON object"):
        read_logs(write(lines(*map(json.dumps, NEST))[:-20]))
