"""The headings by which each source's download is known, and what its files leave unsaid."""

import re
from dataclasses import dataclass

from ..tables.numbers import Size
from ..tables.table import Table


@dataclass(frozen=True)
class Download:
    """One source's layout. Patterns match a heading's `label`, and come in order of preference.

    A table is this source's if each of `marks` matches some heading. Several columns that match one
    pattern of `prices`, `demand` or `outdoor` are several series. `time` holds stems. A unit or a
    zone that a heading states comes before the one here.
    """

    name: str
    marks: tuple[str, ...]
    time: tuple[str, ...] = ()
    prices: tuple[str, ...] = ()
    demand: tuple[str, ...] = ()
    outdoor: tuple[str, ...] = ()
    demand_stand_in: str | None = None
    price_unit: str = ""
    temperature_unit: str | None = None
    timezone: str | None = None
    date_order: str | None = None
    demand_size: Size = Size.ANY
    step_seconds: int | None = None
    stamps_ends: bool = False
    zero_is_unknown: bool = False


PLAIN = Download(
    "plain",
    (),
    prices=(".*(price|preis|pris|prijs|prix|precio|prezzo|hinta|cena).*", ".*[€£$][km]wh.*"),
    demand=("(net)?(demand|load)([kmg]?wh?)?",),
    outdoor=("lufttemperatur.*",),
)
DOWNLOADS = (
    Download("Octopus's API", ("valueincvat.*",), prices=("valueincvat.*",), price_unit="p/kWh"),
    Download(
        "Octopus",
        ("periodfrom", "agile.*"),
        prices=(".*importprice.*", ".*price.*"),
        price_unit="p/kWh",
        timezone="Europe/London",
        date_order="dmy",
    ),
    Download(
        "Energinet",
        ("(hour|time)(dk|utc)", "(spot|dayahead)price(dkk|eur)"),
        time=("hourutc", "timeutc", "hourdk", "timedk"),
        prices=(".*pricedkk", ".*priceeur"),
        price_unit="/MWh",
        timezone="Europe/Copenhagen",
    ),
    Download(
        "ENTSO-E's prices",
        ("mtu.*", "dayaheadprice.*"),
        time=("mtu",),
        prices=("dayaheadprice.*",),
        price_unit="/MWh",
        date_order="dmy",
    ),
    Download(
        "ENTSO-E's load",
        (".*totalload.*",),
        time=("mtu",),
        demand=(".*actual.*totalload.*", ".*totalload.*"),
        demand_stand_in=".*totalload.*forecast.*",
        date_order="dmy",
        demand_size=Size.COARSE,
    ),
    Download(
        "Nord Pool",
        ("deliverystart.*", "deliveryend.*"),
        time=("deliverystart",),
        prices=(".*price.*", "(?!delivery).+"),
        price_unit="/MWh",
        timezone="Europe/Oslo",
        date_order="dmy",
    ),
    Download(
        "Nord Pool's yearly files",
        ("", "hours", r"sys|(se|dk|no)\d|fi|oslo"),
        time=("hours",),
        prices=("(?!hours).+",),
        price_unit="/MWh",
        timezone="Europe/Oslo",
        date_order="dmy",
    ),
    Download(
        "SMARD",
        ("datumvon|.*(original|berechnete|calculated)(aufl.*|resolutions)",),
        time=("datumvon", "startdate", "anfang", "start", "uhrzeit", "timeofday"),
        prices=(".*(€|euro?)mwh.*",),
        demand=("(gesamt|total)?(netzlast|gridload)mwh.*",),
        timezone="Europe/Berlin",
        demand_size=Size.COARSE,
    ),
    Download(
        "AEMO",
        ("settlementdate", "rrp|totaldemand"),
        time=("settlementdate",),
        prices=("rrp",),
        demand=("totaldemand",),
        price_unit="AUD/MWh",
        timezone="UTC+10:00",
        date_order="dmy",
        stamps_ends=True,
    ),
    Download(
        "Elexon",
        ("settlementperiod", "dataprovider|volume|marketindex.*|system.*price.*|initial.*outturn"),
        prices=("(marketindex)?price.*", "systembuyprice.*", "systemsellprice.*"),
        demand=("initialdemandoutturn",),
        price_unit="GBP/MWh",
        timezone="Europe/London",
        step_seconds=1800,
    ),
    Download(
        "NESO",
        ("settlementperiod", "nd"),
        demand=("nd",),
        timezone="Europe/London",
        demand_size=Size.COARSE,
        step_seconds=1800,
        zero_is_unknown=True,  # Rows for days still to come hold zero.
    ),
    Download(
        "DWD",
        ("stationsid",),
        time=("messdatum",),
        outdoor=("tttu", "tt10", "tt"),
        temperature_unit="C",
        timezone="UTC",
    ),
    Download(
        "Meteostat's bulk data", ("hour", "tempsource|tsun"), temperature_unit="C", timezone="UTC"
    ),
)
TIME_STEMS = {stem for download in DOWNLOADS for stem in download.time}


def label(heading: str) -> str:
    """Reduce a heading to its letters, digits and currency signs, in lower case."""
    return re.sub(r"[^a-z0-9€£$]", "", heading.lower())


def matching(table: Table, pattern: str) -> list[int]:
    """Return the position of each column whose label matches a pattern."""
    return [i for i, heading in enumerate(table.headings) if re.fullmatch(pattern, label(heading))]


def download_of(table: Table) -> Download:
    """Return the source whose marks a table has, or else `PLAIN`."""
    found = (each for each in DOWNLOADS if all(matching(table, mark) for mark in each.marks))
    return next(found, PLAIN)
