"""Units, zones and columns are found or asked for, and what a message suggests really works."""

import re
import shlex
from datetime import UTC, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
import typer
from typer.testing import CliRunner

from heatshift.errors import InputError
from heatshift.formats.demand import read_demand
from heatshift.formats.prices import read_prices
from heatshift.formats.spelling import FileOptions
from heatshift.formats.weather import read_weather
from heatshift_sim.cli import app
from heatshift_sim.commands.file_options import Files, reads_files
from tests.formats.samples import assert_same, epoch, lines

MIDNIGHT = epoch("2025-07-08T00:00Z")
READERS = {"prices": "prices", "net-demand": "demand", "weather": "weather", "comfort": "comfort"}


def timed(header, *values):
    return lines(header, *(f"2025-07-08 0{hour}:00,{value}" for hour, value in enumerate(values)))


def through_options(kind, path, *arguments):
    """Read a file as a command that takes this kind would."""
    results, command = [], typer.Typer()

    @command.command()
    @reads_files(kind)
    def read(*, files: Files):
        results.append(
            files.logs([path]) if kind == "logs" else getattr(files, READERS[kind])(path)
        )

    outcome = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return results[0]


@pytest.mark.parametrize(
    ("text", "currency"),
    [
        (timed("time,price\n,EUR/MWh", 85.5, 90), "EUR"),
        (timed("time,Price (Rp./kWh)", 8.55, 9), "CHF"),
        (timed("time,price,unit", "85.5,EUR/MWh", "90,EUR/MWh"), "EUR"),
        (timed("Day-ahead prices in GBP/MWh\ntime,price", 85.5, 90), "GBP"),
        (timed("Converted from GBP/MWh\ntime,price", 0.0855, 0.09), None),
        (timed("time,Spotpris (öre/kWh)", 8.55, 9), None),
        (timed("time,price,export price", "0.0855,1", "0.09,1"), None),
    ],
)
def test_a_price_s_unit_is_read_wherever_it_is(write, text, currency):
    prices = read_prices(write(text))
    assert_same(prices.values, [0.0855, 0.09])
    assert (prices.currency, prices.notes) == (currency, ())


@pytest.mark.parametrize(
    ("read", "text", "note"),
    [
        (read_prices, timed("time,price", 80, 75), "very high.*--prices-unit EUR/MWh"),
        (read_prices, timed("time,price (fillér/kWh)", 2, 3), "'fillér' is unknown.*--prices-unit"),
        (read_prices, timed("time,value_inc_vat", 0.2, 0.3), "very low.*--prices-unit"),
        (read_prices, timed("time,price (NO1),price (NO2)", "1,2"), "first of several series"),
        (read_demand, timed("time,demand", 3e7, 3e7), "too high.*--net-demand-unit kW"),
        (read_weather, timed("time,temperature_2m", 32, 41), "--outdoor-unit F"),
    ],
)
def test_a_doubt_is_noted(write, read, text, note):
    assert re.search(note, *read(write(text)).notes)


def test_rows_of_units(write):
    assert_same(read_demand(write(timed("time,demand\n,GW", 30.1))).values, [30_100])
    weather = read_weather(write(timed("time,temperature,ghi\nUTC+1,°F,kW/m2", "41,0.25")))
    assert_same(
        [weather.time, weather.outdoor_c, weather.sunshine], [[MIDNIGHT - 3600], [5], [250]]
    )


@pytest.mark.parametrize(
    ("heading", "zone", "hours_ahead"),
    [
        ("Time (GMT)", "Europe/London", 0),
        ("Time (GMT+1)", "UTC", 1),
        ("Time (GMT/BST)", "UTC", 1),
        ("Time (EST)", "Europe/London", -5),
        ("Time (EST)", "America/New_York", -4),
        ("Time (EST/EDT)", "UTC", -4),
        ("Time (CST)", "Asia/Shanghai", 8),
        ("Time (CET/CEST)", "UTC", 2),
    ],
)
def test_zones_in_headings(write, heading, zone, hours_ahead):
    prices = read_prices(write(timed(f"{heading},price", 0.1)), zone)
    assert_same(prices.start, [MIDNIGHT - 3600 * hours_ahead])


def test_utc_comes_before_local_time(write):
    text = lines("Datetime (Local),Datetime (UTC),price", "2025-07-08 02:00,2025-07-08 00:00,0.1")
    assert_same(read_prices(write(text)).start, [MIDNIGHT])


@pytest.mark.parametrize("between", [",", " "])
@pytest.mark.parametrize("span", ["{:02}:00-{:02}:00", "{}:00 \u2013 {}:00", "{:02}-{:02}"])
def test_a_range_s_end_is_no_offset(write, span, between):
    rows = (f"2025-07-08{between}{span.format(*ends)},0.1" for ends in ((0, 7), (7, 16), (16, 0)))
    prices = read_prices(write(lines("date,time,price" if between == "," else "time,price", *rows)))
    assert_same((np.array([prices.start, prices.end]) - MIDNIGHT) / 3600, [[0, 7, 16], [7, 16, 24]])


def test_an_offset_is_no_range_s_end(write):
    rows = (f"2025-11-02 {c},0.1" for c in ("01:00-04:00", "01:00-05:00", "04:00-05:00"))
    prices = read_prices(write(lines("time,price", *rows)))
    assert_same((prices.start - epoch("2025-11-02T00:00Z")) / 3600, [5, 6, 9])


def test_a_later_table_is_followed_or_left_out(write):
    swapped = lines("temperature,time", "3,2025-07-08 02:00")
    daily = lines("", "time,temperature_max,temperature_min", "2025-07-08,9,1")
    weather = read_weather(write(timed("time,temperature", 1, 2) + swapped + daily))
    assert_same(weather.outdoor_c, [1, 2, 3])
    assert "left out the table that begins on line 7" in weather.notes[0]


SKIPPED = lines("time,price", "2025-03-30 01:30,0.1")
TWO_PLACES = timed("time,station,temp", "7,1") + "2025-07-08 00:00,8,5\n"


@pytest.mark.parametrize(
    ("kind", "text", "name", "expected"),
    [
        ("prices", timed("time,price (EUR)", 85), None, 0.085),
        ("prices", timed("time,cost", 0.1), "cost", 0.1),
        ("prices", timed("when,price", 0.1), "when", 0.1),
        ("prices", timed("time,A [€/MWh],B [€/MWh]", "10,20"), None, 0.01),
        ("prices", timed("time,area,price", "A,1") + "2025-07-08 00:00,B,2\n", None, 1),
        ("prices", SKIPPED, None, 0.1),
        ("net-demand", timed("time,Last", 500), "Last", 500),
        ("net-demand", lines("time;demand", "2025-07-08;1.234"), None, 1.234),
        ("weather", timed("time,temperature", 68), None, 20),
        ("weather", TWO_PLACES, None, 1),
        ("comfort", lines("time,lower,upper", "06:00,68,77"), None, 20),
        ("comfort", lines("time,from (°C),upper", "06:00,20,25"), "2", 20),
        ("logs", timed("time,room,indoor,heat", "A,20,1") + "2025-07-08 00:00,B,15,0\n", None, 20),
    ],
)
def test_the_option_that_an_error_names_mends_it(write, kind, text, name, expected):
    path, zone = write(text), ("--timezone", "Europe/London")
    with pytest.raises(InputError) as caught:
        through_options(kind, path, *zone)
    option, value = shlex.split(str(caught.value).partition(" --")[2])[:2]
    read = through_options(kind, path, *zone, f"--{option}", value.replace("NAME", name or ""))
    field = {"weather": "outdoor_c", "comfort": "lower_c", "logs": "indoor_c"}.get(kind, "values")
    assert_same(getattr(read, field), [expected])


def test_every_command_that_takes_a_file_has_its_options():
    for command in typer.main.get_command(app).commands.values():
        flags = {flag for parameter in command.params for flag in parameter.opts}
        for file in flags & {"--prices", "--net-demand", "--weather", "--outdoor", "--comfort"}:
            own = {f"{file}-{choice}" for choice in ("column", "series", "unit", "timezone")}
            assert {*own, "--date-order", "--decimal"} <= flags, command.name


def test_messages_name_settings_where_there_are_no_options(write):
    with pytest.raises(InputError, match='name it with prices_column = "NAME"'):
        read_prices(write(timed("time,cost", 1)), spelling=FileOptions(prefix="prices_"))


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("prices", ("--prices-unit", "lots"), "--prices-unit must be such as"),
        ("net-demand", ("--net-demand-unit", "TW"), "--net-demand-unit must be kW"),
        ("prices", ("--prices-timezone", "Mars"), "unknown time zone"),
        ("prices", ("--prices-column", "a", "--prices-column", "b"), "gives price twice"),
        ("prices", ("--prices-series", "FR"), "no series or column 'FR'"),
    ],
)
def test_bad_options(write, kind, arguments, message):
    with pytest.raises(InputError, match=message):
        through_options(kind, write(timed("time,price,demand", "1,1")), *arguments)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["Exported on", datetime(2025, 7, 9, tzinfo=UTC).date()])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["D"] if rows[0][-1] == "heat (%)" else ():
            cell.number_format = "0%"
    book.save(path)
    return path


def test_workbooks(tmp_path):
    day = datetime(2025, 7, 8, tzinfo=UTC).replace(tzinfo=None)
    drifted = day + timedelta(minutes=59, seconds=59.997)
    load = [("Time (UTC)", "Actual Total Load [MW]"), (day, 1.234), (drifted, 21_036)]
    log = [("Date", "Time", "indoor", "heat (%)"), (day, time(0), 20, 0.5), (day, time(1), 21, 1)]
    demand = through_options("net-demand", workbook(tmp_path / "one.xlsx", Load=load))
    assert_same([demand.start - MIDNIGHT, demand.values], [[0, 3600], [1.234, 21_036]])

    both = workbook(tmp_path / "both.xlsx", Load=load, Lounge=log)
    with pytest.raises(InputError, match=r"sheets 'Load', 'Lounge'; choose one as .*xlsx#Load"):
        through_options("logs", both)
    lounge = through_options("logs", tmp_path / "both.xlsx#lounge")
    assert_same([lounge.time - MIDNIGHT, lounge.heat], [[0, 3600], [0.5, 1]])

    damaged = tmp_path / "damaged.xlsx"
    damaged.write_bytes(
        both.read_bytes().replace(b"xl/worksheets/sheet2", b"xl/worksheets/sheetX", 1)
    )
    with pytest.raises(InputError, match="damaged workbook"):
        through_options("logs", damaged)
