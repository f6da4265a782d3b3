"""A file as people save it gives the same values as a clean one, or a message."""

import gzip
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from heatshift.errors import InputError
from heatshift.formats.comfort_file import read_comfort
from heatshift.formats.demand import read_demand
from heatshift.formats.logs import read_logs
from heatshift.formats.prices import read_prices
from heatshift.formats.spelling import Spelling
from heatshift.formats.tables import text
from heatshift.formats.weather import read_weather
from tests.formats.samples import HEADER, assert_same, assert_same_log, hourly_rows, lines

ROWS = hourly_rows()
CLEAN = lines(HEADER, *ROWS)
LABELLED = lines("Time,Indoor (°C),Outdoor [°C],Heat Fraction", *ROWS)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def each_line(change):
    return lines(*map(change, CLEAN.splitlines()))


SAVED_AS = {
    **{name: LABELLED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: LABELLED.encode(name) for name in ("utf-32", "cp1252", "cp437", "mac-roman")},
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "declared separator": "sep=~\n" + CLEAN.replace(",", "~"),
    "upper case": CLEAN.upper(),
    "title": "Date,2025-02-01\nLounge, ground floor; time in UTC\n\n" + CLEAN,
    "units row": lines(HEADER, ",°C,°C,", *ROWS),
    "line break in a remark": lines(HEADER + ",remark", ROWS[0] + ',"new\n2 cells"', *ROWS[1:]),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "comments": lines("# lounge", HEADER, *ROWS[:9], "# new battery", *ROWS[9:]),
    "footer": CLEAN + "Average,19.4,0,0.5\nExported on 2025-02-02, by hand, for you, me, us\n",
    "reversed rows": lines(HEADER, *reversed(ROWS)),
    "reversed columns": each_line(lambda line: ",".join(reversed(line.split(",")))),
    "joined files": "\ufeff" + lines(HEADER, *ROWS[:40]) + "\ufeff" + lines(HEADER, *ROWS[30:]),
    "padded": each_line(lambda line: line + ",,"),
    "whole lines quoted": each_line(lambda line: f'"{line}"'),
    "typographic minus": CLEAN.replace(",-", ",\u2212"),
    "accountants' minus": re.sub(r",-([\d.]+)", r",(\1)", CLEAN),
    "degree signs": re.sub(r",(19[\d.]+)", r",\1 °C", CLEAN),
    "percentages": CLEAN.replace(",0.5\n", ",50%\n"),
    "date and time apart": CLEAN.replace("time", "date,time").replace(" ", ","),
}


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
def test_a_saved_file_reads_like_the_clean_one(write, saved):
    assert_same_log(read_logs(write(saved)), read_logs(write(CLEAN)))


def test_a_footer_is_reported(write):
    assert "line 74" in read_logs(write(CLEAN + "Total,1,2,3\n")).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04\x14\x00", "workbook.*save it as CSV"),
        (gzip.compress(b"time"), "unpack"),
        (bytes(range(256)) * 4, "not a text file"),
        (b" \n", "is empty"),
        ("<html><body>Please sign in", "not a table"),
        (HEADER, "no rows"),
        (lines(*ROWS), "no time column.*--column time=NAME"),
        (CLEAN.replace("19.125", "warm", 1), "line 3: 'warm' in 'indoor_c' is not a number"),
        (CLEAN.replace("19.125", "1e999", 1), "line 3: .* not a number"),
        (CLEAN.replace("19.125", "19,125", 1), "line 3: 5 values under 4 headings"),
        (CLEAN.replace("19.125", '"19.125', 1), "line 3: a quote is never closed"),
        (CLEAN.replace("2025-01-30 01:00", "#REF!"), "line 3: '#REF!'"),
        (CLEAN + "2025-13-45 00:00,19,1,0\n", "line 74: .* not a date"),
        (CLEAN + "1969-12-31 19:00,19,1,0\n", "line 74: .* year outside 1971 to 2199"),
        ("title\n" * 100 + CLEAN, "no header in its first 100 lines.*above line 101"),
        (lines(HEADER + ",indoor_c", *ROWS), "two columns named 'indoor_c'"),
    ],
    ids=lambda value: value if len(value) < 60 and isinstance(value, str) else "",
)
def test_a_bad_file_gets_its_cause(write, content, message):
    with pytest.raises(InputError, match=message):
        read_logs(write(content))


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot read"):
            read_logs(path)


def test_limits_are_refused(write):
    big = write(HEADER)
    with big.open("ab") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="is over 128 MB"):
        read_logs(big)
    with pytest.raises(InputError, match="together are over 128 MB"):
        read_logs([big, write(CLEAN)])
    with pytest.raises(InputError, match="over 2,000,000 lines"):
        read_logs(write(HEADER + "\n" * (text.MAX_LINES + 1)))


def demand_file(*values, separator=";"):
    rows = (f"2025-01-01 0{hour}:00{separator}{value}" for hour, value in enumerate(values))
    return lines(f"time{separator}net_demand_mw", *rows)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (("21.036", "1.021.036"), [21036, 1021036]),
        (("21.036", "987,5"), [21036, 987.5]),
        (("21.036", "987.5"), [21.036, 987.5]),
        (("21,036.5", "21,036"), [21036.5, 21036]),
        (("21 036,5", "21'036"), [21036.5, 21036]),
    ],
)
def test_the_rest_of_a_column_settles_its_marks(write, values, expected):
    assert_same(read_demand(write(demand_file(*values))).values, expected)


def test_an_unsettled_mark_names_its_fix_and_the_fix_works(write):
    path = write(demand_file("987", "1.234"))
    with pytest.raises(InputError, match=r"line 3: '1\.234'.*--decimal point or --decimal comma"):
        read_demand(path)
    assert read_demand(path, spelling=Spelling(decimal="point")).values[1] == 1.234
    assert read_demand(path, spelling=Spelling(decimal="comma")).values[1] == 1234


def test_a_choice_of_mark_leaves_a_settled_file_alone(write):
    path = write(CLEAN)
    assert_same_log(read_logs(path, spelling=Spelling(decimal="comma")), read_logs(path))


ODD_CELLS = st.sampled_from(
    [
        *("", "0", "1", "-1", "20.5", "1e300", "nan", "on", '"', "é", "06:30", "24:00", "99999"),
        *("2025-01-01", "2025-03-30 01:30", "2025-10-26 01:30", "1/2/25 7pm", "1700000000"),
        *("9999-12-31", "0001-01-01T00:00+05:00", "climate.a", "switch.b", "sensor.outdoor"),
        *("00:00-01:00", "2025-01-01 01:00 - x", "2025010106", "EUR/MWh", "DK1", "time"),
    ]
)
SHAPES = [
    (read_logs, HEADER, "2025-01-01 00:00,20,1,0"),
    (read_logs, "entity_id,state,last_changed,current_temperature", "climate.a,off,2025-01-02,20"),
    (read_logs, "Date,Time,Current Temp (C),Heat Stage 1 (sec)", "2025-01-01,00:00,20,0"),
    (read_prices, "valid_from,valid_to,value_inc_vat,note", "2025-01-01,2025-01-02,9,"),
    (read_demand, "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND,TSD", "2025-01-01,1,9,9"),
    (read_demand, "time,net_demand_mw,a,b", "2025-01-01T00:00Z,9,,"),
    (read_weather, "time,outdoor_c,shortwave_radiation,a", "2025-01-01,9,0,"),
    (read_logs, "time,indoor,power,sun", "2025-01-01 00:00,20,1,0"),
    (read_prices, "date,time,price,unit", "2025-01-01,00:00 - 01:00,9,ct"),
    (read_prices, "MTU (CET/CEST),Area,Day-ahead Price,Currency", "1.1.25 0:00 - 1.1.25 1:00,A,9,"),
    (read_demand, "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP", "VIC1,2025/01/01 00:05:00,9,9"),
    (read_weather, "date,hour,temp,tsun", "2025-01-01,6,9,0"),
    (read_comfort, "time,lower_c,upper_c,occupied", "06:30,19,22,1"),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("read", "header", "row"), SHAPES, ids=[shape[1] for shape in SHAPES])
@settings(
    derandomize=True,
    max_examples=40,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
@given(changes=st.lists(st.dictionaries(st.integers(0, 3), ODD_CELLS, max_size=2), max_size=3))
def test_odd_cells_give_a_result_or_one_line(write, read, header, row, changes):
    rows = [[change.get(i, cell) for i, cell in enumerate(row.split(","))] for change in changes]
    try:
        read(write(lines(header, *map(",".join, rows))), timezone="Europe/London")
    except InputError as error:
        assert "\n" not in str(error)
        assert ".csv" in str(error)
