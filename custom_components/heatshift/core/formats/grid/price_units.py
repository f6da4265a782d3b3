"""What a price is counted in: a currency or its hundredth, per some amount of energy."""

import re
import unicodedata
from dataclasses import dataclass

# Roughly how many of each make a euro. Only the order of magnitude is used, to doubt a price.
PER_EURO = {
    **dict.fromkeys(("EUR", "GBP", "USD", "CHF"), 1.0),
    **dict.fromkeys(("AUD", "CAD", "NZD", "SGD", "BGN", "BAM"), 1.7),
    **dict.fromkeys(("PLN", "RON", "ILS", "BRL"), 5.0),
    **dict.fromkeys(("DKK", "CNY"), 7.5),
    **dict.fromkeys(("NOK", "SEK"), 11.0),
    **dict.fromkeys(("CZK", "ZAR", "MXN", "MDL"), 25.0),
    **dict.fromkeys(("UAH", "TRY", "MKD"), 50.0),
    **dict.fromkeys(("ISK", "JPY", "RSD", "INR"), 150.0),
    "HUF": 400.0,
    "KRW": 1500.0,
}
# The dearest days of 2022 came to about a euro a kWh, and cheap night rates to 7 cents.
DEAREST_EURO_PER_KWH = 1.5

_SIGNS = {"€": "EUR", "£": "GBP", "kč": "CZK", "zł": "PLN", "¥": "JPY"}
_NAMES = {"euro": "EUR", "euros": "EUR", "pounds": "GBP", "ft": "HUF", "lei": "RON", "leu": "RON"}
# Each word for a hundredth, and its currency if only one has it.
_HUNDREDTHS = {
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents", "centimes", "centesimi", "centimos")),
    **dict.fromkeys(("ore", "øre", "re")),  # In a wrong code page, `øre` loses its first letter.
    **dict.fromkeys(("p", "pence", "gbx"), "GBP"),
    **dict.fromkeys(("eurocent", "eurocents", "ceur", "eurc", "snt", "senti", "sent"), "EUR"),
    **dict.fromkeys(("rp", "rappen"), "CHF"),
    **dict.fromkeys(("gr", "grosz", "groszy"), "PLN"),
    **dict.fromkeys(("hal", "haler", "haleru"), "CZK"),
    **dict.fromkeys(("bani",), "RON"),
}
_KWH = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
_ENERGY = re.compile(r"[km]wh|(?<![a-z])wh(?![a-z])")
_WORD = re.compile(r"[^\W\d_]+")
# Headings such as `SpotPriceDKK` and `pricePerMWh` run their words together.
_JOINED = re.compile(r"(?:(?<=[a-z]{3})|(?<=[A-Z]{3}))(?=[A-Z]{3}|[kKM]Wh)")
_MONEY_PER_ENERGY = re.compile(r"([^\W\d_]+)\.?\s*/\s*[km]?wh", re.IGNORECASE)
_WHOLE_OR_NO_MONEY = {"price", "preis", "pris", "prijs", "prix", "cost", "rate", "vat", "kr", "fr"}


@dataclass(frozen=True)
class PriceUnit:
    """What a heading or a unit says. `kwh` is the energy that a price is for, None if unsaid."""

    currency: str | None = None
    in_hundredths: bool = False
    kwh: float | None = None
    unknown_money: str | None = None

    @classmethod
    def parse(cls, text: str) -> "PriceUnit":
        """Find the unit in text such as `EUR/MWh`, `Price (Rp./kWh)` or `SpotPriceDKK`."""
        plain = unicodedata.normalize("NFKD", _JOINED.sub(" ", text)).lower()
        words = _WORD.findall("".join(char for char in plain if not unicodedata.combining(char)))
        small = [word for word in words if word in _HUNDREDTHS]
        currencies = [
            *(word.upper() for word in words if word.upper() in PER_EURO),
            *(code for sign, code in _SIGNS.items() if sign in text.lower()),
            *(_NAMES[word] for word in words if word in _NAMES),
            *filter(None, map(_HUNDREDTHS.get, small)),
        ]
        kwh = next(map(_KWH.get, reversed(_ENERGY.findall(plain))), None)
        money = None if currencies or small else _MONEY_PER_ENERGY.search(text)
        unknown = money[1] if money and money[1].lower() not in _WHOLE_OR_NO_MONEY else None
        if unknown and re.fullmatch("[A-Z]{3}", unknown):
            currencies, unknown = [unknown], None
        return cls(next(iter(currencies), None), bool(small) or "¢" in text, kwh, unknown)

    @property
    def names_money(self) -> bool:
        """Whether it is known if the numbers count whole units of currency or hundredths."""
        return self.currency is not None or self.in_hundredths

    @property
    def divisor(self) -> float:
        """What divides a price in this unit into whole currency per kWh."""
        return (self.kwh or 1) * (100 if self.in_hundredths else 1)

    def completed_by(self, other: "PriceUnit") -> "PriceUnit":
        """Return this unit, with whatever it leaves unsaid taken from another."""
        money = self if self.names_money or self.unknown_money else other
        return PriceUnit(
            self.currency or other.currency,
            money.in_hundredths,
            self.kwh or other.kwh,
            money.unknown_money,
        )


def in_euros(price: float, currency: str | None) -> float | None:
    """Return a price's rough worth in euros, or None for a currency that is not known."""
    return price / PER_EURO[currency] if currency in PER_EURO else None
