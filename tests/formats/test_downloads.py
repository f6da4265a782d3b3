"""Made-up files in the layouts that markets, suppliers and weather services really give."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from heatshift.errors import InputError
from heatshift.formats.demand import read_demand
from heatshift.formats.logs import read_logs
from heatshift.formats.prices import read_prices
from heatshift.formats.spelling import FileOptions
from heatshift.formats.weather import read_weather
from tests.formats.samples import assert_same, epoch, lines, slot

BERLIN, LONDON = ZoneInfo("Europe/Berlin"), ZoneInfo("Europe/London")
DOTS, SLASHES, ISO = "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%Y-%m-%d %H:%M:%S"


def at(moment, pattern, zone=BERLIN):
    return moment.astimezone(zone).strftime(pattern)


def by_the_clock(start, end, pattern):
    """The older exports add the length to the clock, whatever the clock then does."""
    return (start.astimezone(BERLIN).replace(tzinfo=None) + (end - start)).strftime(pattern)


def labelled(moment):
    """ENTSO-E names the zone only within an hour of a clock change."""
    offsets = {(moment + timedelta(hours=h)).astimezone(BERLIN).utcoffset() for h in (-1, 1)}
    return at(moment, f"{SLASHES}:%S" + " (%Z)" * (len(offsets) > 1))


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(".,", ",."))


def period(start):
    midnight = start.astimezone(LONDON).replace(hour=0, minute=0, fold=0)
    return f"{midnight:%Y-%m-%d},{(start - midnight.astimezone(UTC)).seconds // 1800 + 1}"


# A header, a row from its start, end and price per MWh, the minutes in a row, and the currency.
PRICES = {
    "ENTSO-E, older": (
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"',
        lambda s, e, p: f'"{at(s, DOTS)} - {by_the_clock(s, e, DOTS)}","{p:.2f}","EUR"',
        60,
        "EUR",
    ),
    "ENTSO-E, newer": (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),"
        "Intraday Price (EUR/MWh)",
        lambda s, e, p: f"{labelled(s)} - {labelled(e)},BZN|NL,Without Sequence,{p:.2f},,",
        15,
        "EUR",
    ),
    "ENTSO-E in UTC": (
        "MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)",
        lambda s, e, p: f"{s:{SLASHES}} - {e:{SLASHES}},BZN|NL,Without Sequence,{p:.2f}",
        60,
        "EUR",
    ),
    "Octopus": (
        "Period from,Period to,Agile Import price (p/kWh),Agile Export price (p/kWh)",
        lambda s, e, p: f"{at(s, SLASHES, LONDON)},{at(e, SLASHES, LONDON)},{p / 10},5",
        30,
        "GBP",
    ),
    "Nord Pool": (
        "Delivery Start (CET);Delivery End (CET);SE3 Price (SEK)",
        lambda s, e, p: f"{at(s, DOTS)}:00;{at(e, DOTS)}:00;{p}",
        15,
        "SEK",
    ),
    "Nord Pool, with a row of units": (
        "Delivery Start (CET);Delivery End (CET);GR\n;;Price (EUR)",
        lambda s, e, p: f"{at(s, DOTS)}:00;{at(e, DOTS)}:00;{p}",
        60,
        "EUR",
    ),
    "Nord Pool, yearly": (
        "Elspot Prices in DKK/MWh;;\nData was last updated 31-12-2025;;\n;Hours;DK1",
        lambda s, e, p: f"{at(s, '%d-%m-%Y;%H')}\xa0-\xa0{by_the_clock(s, e, '%H')};{german(p)}",
        60,
        "DKK",
    ),
    "SMARD": (
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        lambda s, e, p: f"{at(s, DOTS)};{by_the_clock(s, e, DOTS)};{german(p)}",
        15,
        "EUR",
    ),
    "SMARD in English": (
        "Start date;End date;Germany/Luxembourg [€/MWh] Calculated resolutions",
        lambda s, e, p: ";".join([*(at(m, "%b %d, %Y %I:%M %p") for m in (s, e)), f"{p:,.2f}"]),
        60,
        "EUR",
    ),
    "SMARD, older": (
        "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Originalauflösungen",
        lambda s, e, p: f"{at(s, '%d.%m.%Y;%H:%M')};{at(e, '%H:%M')};{german(p)}",
        60,
        "EUR",
    ),
    "Energinet": (
        "TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK",
        lambda s, e, p: f"{s:{ISO}};{at(s, ISO)};DK1;1,0;{f'{p:.6f}'.replace('.', ',')}",
        15,
        "DKK",
    ),
    "Energinet in local time": (
        "HourDK;SpotPriceEUR",
        lambda s, e, p: f"{at(s, ISO)};{f'{p:.2f}'.replace('.', ',')}",
        60,
        "EUR",
    ),
    "Elexon": (
        "StartTime,DataProvider,SettlementDate,SettlementPeriod,Price,Volume",
        lambda s, e, p: f"{s:%Y-%m-%dT%H:%M:%SZ},APXMIDP,{period(s)},{p},900.0",
        30,
        "GBP",
    ),
    "Elexon's system prices": (
        "Settlement Date,Settlement Period,System Sell Price,System Buy Price",
        lambda s, e, p: f"{period(s)},{p},{p}",
        30,
        "GBP",
    ),
    "Ember": (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)",
        lambda s, e, p: f"Utopia,UTO,{s:{ISO}},{at(s, ISO)},{p}",
        60,
        "EUR",
    ),
    "AEMO": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda s, e, p: f"NSW1,{e + timedelta(hours=10):%Y/%m/%d %H:%M:%S},7000,{p},TRADE",
        5,
        "AUD",
    ),
}


def download(header, row, minutes, day, newest_first=False):
    """Twelve hours around a day's 01:00 UTC, with a price that tells every row from the others."""
    step, first = timedelta(minutes=minutes), datetime.fromisoformat(f"{day}T01:00Z")
    starts = [first + n * step for n in range(-360 // minutes, 360 // minutes)]
    values = [-20 + 1100 * (n == 3) + 2.5 * n for n in range(len(starts))]
    rows = [row(start, start + step, value) for start, value in zip(starts, values, strict=True)]
    text = lines(header, *(reversed(rows) if newest_first else rows))
    return text, np.array([start.timestamp() for start in starts]), np.array(values)


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("day", ["2025-02-03", "2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("source", PRICES)
def test_prices_read_unchanged_in_any_zone(write, source, day, newest_first):
    *layout, minutes, currency = PRICES[source]
    text, starts, per_mwh = download(*layout, minutes, day, newest_first)
    prices = read_prices(write(text), "Asia/Tokyo")
    assert_same([prices.start, prices.end], [starts, starts + 60 * minutes])
    assert_same(prices.values, per_mwh / 1000)
    assert (prices.currency, prices.notes) == (currency, ())


DEMAND = {
    "ENTSO-E, newer": (
        "MTU (CET/CEST),Area,Actual Total Load (MW),Day-ahead Total Load Forecast (MW)",
        lambda s, e, mw: f"{labelled(s)} - {labelled(e)},BZN|NL,{mw},1",
        15,
        "Europe/Brussels",
    ),
    "SMARD": (
        "Datum von;Datum bis;Netzlast [MWh] Originalauflösungen;"
        "Netzlast inkl. Pumpspeicher [MWh] Originalauflösungen",
        lambda s, e, mw: f"{at(s, DOTS)};{at(e, DOTS)};{f'{mw / 4:.4f}'.replace('.', ',')};1",
        15,
        "Europe/Berlin",
    ),
    "AEMO": (
        "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
        lambda s, e, mw: f"NSW1,{e + timedelta(hours=10):%Y/%m/%d %H:%M:%S},{mw},70,TRADE",
        30,
        "UTC+10:00",
    ),
}


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
@pytest.mark.parametrize("source", DEMAND)
def test_demand_reads_unchanged_in_any_zone(write, source, day):
    *layout, zone = DEMAND[source]
    text, starts, mw = download(*layout, day)
    demand = read_demand(write(text), "Asia/Tokyo")
    assert_same([demand.start, demand.values], [starts, mw])
    assert demand.timezone == zone


def test_a_row_missing_from_a_file_of_ends_is_a_hole(write):
    text, starts, _ = download(*PRICES["AEMO"][:3], "2025-02-03")
    rows = text.splitlines()
    prices = read_prices(write(lines(*rows[:5], *rows[6:])))
    assert_same(prices.start, np.delete(starts, 4))


def test_entsoe_s_skipped_hour_is_a_blank_row(write):
    rows = (f'"30.03.2025 0{h}:00 - 30.03.2025 0{h + 1}:00","{p}",""' for h, p in enumerate("12-3"))
    prices = read_prices(write(lines(PRICES["ENTSO-E, older"][0], *rows)))
    assert_same(prices.over(slot("2025-03-29T23:00Z"), 12)[::4], [0.001, 0.002, 0.003])


def test_two_keys_are_asked_for_in_turn(write):
    rows = (
        f"26/10/2025 00:00 - 26/10/2025 01:00,{area},Sequence {sequence},{price + sequence}"
        for area, price in (("BZN|AT", 10), ("BZN|DE-LU", 20))
        for sequence in (1, 2)
    )
    path = write(lines(PRICES["ENTSO-E in UTC"][0], *rows))
    with pytest.raises(InputError, match=r"by 'Sequence'.*--prices-series 'de-lu\+Sequence 1'"):
        read_prices(path, spelling=FileOptions(series="de-lu"))
    assert_same(read_prices(path, spelling=FileOptions(series="de-lu+Sequence 2")).values, [0.022])
    with pytest.raises(InputError, match=r"no series 'FR'; it has 'BZN\|AT', 'BZN\|DE-LU'"):
        read_prices(path, spelling=FileOptions(series="FR"))


def epw(years, source="AMY"):
    """A day in January and one in February, whose temperature is the hour at which it is read."""
    head = [f"LOCATION,Town,,XXX,{source},1,50.0,8.0,1.0,100", *["COMMENTS 1,none"] * 6]
    rows = (
        f"{year},{month},{day},{hour},60,?9?9,{hour},0,80,99000,0,0,300,{10 * hour},0,0"
        for year, (month, day) in zip(years, ((1, 31), (2, 1)), strict=True)
        for hour in range(1, 25)
    )
    return lines(*head, "DATA PERIODS,1,1,Data,Sunday,1/1,12/31", *rows)


def test_epw_is_read_at_the_hour_s_end_in_its_own_zone(write):
    weather = read_weather(write(epw((2025, 2025))), "America/Chicago")
    assert_same(weather.time, epoch("2025-01-31T00:00Z") + 3600 * np.arange(48))
    assert_same(weather.outdoor_c, [*range(1, 25)] * 2)
    assert weather.sunshine_over(slot("2025-01-31T05:00+01:00"), 4).mean() == pytest.approx(60)
    with pytest.raises(InputError, match="no values from 2026"):
        weather.over(slot("2026-01-31T12:00Z"), 4)
    with pytest.raises(InputError, match="line 10: not as an EPW file has it"):
        read_weather(write(epw((2025, 2025)).replace("1,31,2,60", "1,32,2,60")))


@pytest.mark.parametrize(
    "text", [epw((2004, 1991)), epw((2017, 2017), "TMYx")], ids=["mixed", "one"]
)
def test_a_typical_year_stands_for_any_year_but_not_for_a_log_s(write, text):
    weather = read_weather(write(text))
    for year in (2024, 2027):
        assert_same(weather.at(np.array([epoch(f"{year}-02-01T06:00+01:00")])), [6])
    log = write(lines("time,indoor_c,heat", "2025-01-31 06:00,20,1"))
    with pytest.raises(InputError, match="is a typical year"):
        read_logs(log, outdoor=write(text))


WEATHER = {
    "DWD": ("STATIONS_ID;MESS_DATUM;QN_9;TT_TU;RF_TU;eor", "   44;20250108{:02};  3;{:6};80;eor"),
    "DWD by ten minutes": ("STATIONS_ID;MESS_DATUM;  QN;TT_10;TM5_10", "44;20250108{:02}00;3;{};9"),
    "Meteostat": ("year,month,day,hour,temp,temp_source", "2025,1,8,{},{},metar"),
    "Meteostat, older": (None, "2025-01-08,{:02},{},-5.0,80,0.0,,250,11.2,,1012.1,,3"),
}


@pytest.mark.parametrize(("header", "row"), WEATHER.values(), ids=WEATHER)
def test_weather_services_are_in_utc_and_celsius(write, header, row):
    rows = [row.format(hour, value) for hour, value in ((6, -1.9), (7, -999), (8, -2.9))]
    path = write(lines(*filter(None, [header, *rows])))
    weather = read_weather(path, "America/Chicago")
    assert_same(weather.time, [epoch("2025-01-08T06:00Z"), epoch("2025-01-08T08:00Z")])
    assert_same(weather.outdoor_c, [-1.9, -2.9])
    log = write(lines("time,indoor_f,heat", "2025-01-08 01:00,68,1"))
    for files, outdoor in (([log], path), ([path, log], None)):
        assert_same(read_logs(files, outdoor=outdoor, timezone="America/Chicago").outdoor_c, [-2.4])


def test_each_of_open_meteo_s_places_has_its_own_offset(write):
    places = ("location_id,latitude,utc_offset_seconds,timezone", "0,50,0,GMT", "1,60,7200,EET", "")
    hours = ("location_id,time,temperature_2m (°C)", "0,2025-01-08T02:00,1", "1,2025-01-08T02:00,5")
    weather = read_weather(write(lines(*places, *hours)), spelling=FileOptions(series="1"))
    assert_same([weather.time, weather.outdoor_c], [[epoch("2025-01-08T00:00Z")], [5]])


def test_days_begin_in_the_zone_asked_for_whatever_the_file_s(write):
    rows = (f"2025-07-08 {hour:02}:00,{hour}" for hour in range(24))
    options = FileOptions(timezone="UTC")
    demand = read_demand(write(lines("time,demand", *rows)), "America/Chicago", options)
    assert_same(demand.day(date(2025, 7, 8), 4), [5] * 4)
