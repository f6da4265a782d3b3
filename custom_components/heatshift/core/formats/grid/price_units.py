"""What a price is counted in: a currency or its hundredth, per some amount of energy."""

import re
import unicodedata
from dataclasses import dataclass
from functools import reduce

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
# A whole day under this is rare even in northern Norway, and is what 0.20 cents for 20 gives.
CHEAPEST_EURO_PER_KWH = 0.004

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
# Headings such as `SpotPriceDKK` run their words together.
_JOINED = re.compile(r"(?<=[a-z]{3})(?=[A-Z]{3})|(?i:(?<=price)(?=[a-z]{3}\b))")
_MONEY_PER_ENERGY = re.compile(r"([^\W\d_]{1,20})\.?\s*/\s*[km]?wh", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_SHARED_NAMES = {"kr", "kroner", "kronor", "dollars", "currency"}
_NOT_MONEY = {"price", "preis", "pris", "prijs", "prix", "cost", "rate", "vat"}


@dataclass(frozen=True)
class PriceUnit:
    """What a heading or a unit says; None is unsaid. `kwh` is the energy that a price is for."""

    currency: str | None = None
    in_hundredths: bool | None = None
    kwh: float | None = None
    unknown_money: str | None = None

    @classmethod
    def parse(cls, text: str) -> "PriceUnit":
        """Find the unit in text such as `EUR/MWh`, `Price (Rp./kWh)` or `SpotPriceDKK`."""
        # Brackets come first, since `GR` outside them is Greece and not groszy.
        bracketed = sorted(map(_parse, _BRACKETED.findall(text)), key=lambda unit: not unit.kwh)
        return reduce(cls.completed_by, [*bracketed, _parse(text)])

    @property
    def is_unclear(self) -> bool:
        """Whether the text said nothing of a unit, or named money that is not known."""
        return self.unknown_money is not None or (self.kwh, self.in_hundredths) == (None, None)

    @property
    def divisor(self) -> float:
        """What divides a price in this unit into whole currency per kWh."""
        return (self.kwh or 1) * (100 if self.in_hundredths else 1)

    def completed_by(self, other: "PriceUnit") -> "PriceUnit":
        """Return this unit, with whatever it leaves unsaid taken from another."""
        money = other if self.in_hundredths is None and not self.unknown_money else self
        return PriceUnit(
            self.currency or other.currency,
            money.in_hundredths,
            self.kwh or other.kwh,
            money.unknown_money,
        )


def _parse(text: str) -> PriceUnit:
    plain = unicodedata.normalize("NFKD", _JOINED.sub(" ", text)).lower()
    plain = re.sub(r"(?<![a-z])([km])[ _]wh", r"\1wh", plain)
    words = _WORD.findall("".join(char for char in plain if not unicodedata.combining(char)))
    kwh = next(map(_KWH.get, reversed(_ENERGY.findall(plain))), None)
    money = match[1] if (match := _MONEY_PER_ENERGY.search(text)) else ""
    small = [word for word in words if word in _HUNDREDTHS]
    currencies = [
        *(word.upper() for word in words if word.upper() in PER_EURO),
        *(code for sign, code in _SIGNS.items() if sign in text.lower()),
        *(_NAMES[word] for word in words if word in _NAMES),
        *filter(None, map(_HUNDREDTHS.get, small)),
        *([money] if re.fullmatch("[A-Z]{3}", money) and not small else []),
    ]
    currency = next(iter(currencies), None)
    if small or "¢" in text:
        return PriceUnit(currency, True, kwh)
    if currency or "$" in text or _SHARED_NAMES.intersection(words):
        return PriceUnit(currency, False, kwh)
    return PriceUnit(None, None, kwh, money if money and money.lower() not in _NOT_MONEY else None)


def in_euros(price: float, currency: str | None) -> float | None:
    """Return a price's rough worth in euros, or None for a currency that is not known."""
    return price / PER_EURO[currency] if currency in PER_EURO else None
