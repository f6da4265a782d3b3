"""The table behind a zone's record: a row for each slot, and its compact stored form."""

import zlib
from base64 import b64decode, b64encode
from dataclasses import dataclass, field
from enum import IntEnum
from math import nan

import numpy as np

from ..arrays import FloatArray
from ..errors import InputError

_BLANK = np.iinfo(np.int16).min


class Column(IntEnum):
    """What a zone records of each slot."""

    INDOOR = 0
    OUTDOOR = 1
    LOWER = 2
    UPPER = 3
    HEAT = 4
    SPOILED = 5
    SUN = 6
    POWER = 7


# Everything is stored in hundredths, but for the sun, which would overflow.
_PER_UNIT = np.array([[1.0 if column is Column.SUN else 100.0] for column in Column])


@dataclass(frozen=True)
class PackedTable:
    """Columns of little-endian 16-bit numbers, compressed and in base 64.

    Sun and power are apart, in `meters`, so that a version which lacks them reads the rest.
    """

    first_slot: int = 0
    columns: str = ""
    meters: str = ""


@dataclass(eq=False)
class SlotTable:
    """`rows` is indexed by `Column` and then by slot, with NaN for the unknown."""

    first_slot: int = 0
    rows: FloatArray = field(default_factory=lambda: np.empty((len(Column), 0)))

    @property
    def end_slot(self) -> int:
        """The slot after the last one."""
        return self.first_slot + int(self.rows.shape[1])

    @property
    def readings(self) -> int:
        """The number of slots with an indoor temperature."""
        return int(np.isfinite(self.rows[Column.INDOOR]).sum())

    def window(self, first_slot: int, end_slot: int) -> FloatArray:
        """Return a copy of some slots, held or not."""
        window = np.full((len(Column), end_slot - first_slot), nan)
        start, end = max(first_slot, self.first_slot), min(end_slot, self.end_slot)
        if start < end:
            held = self.rows[:, start - self.first_slot : end - self.first_slot]
            window[:, start - first_slot : end - first_slot] = held
        return window

    def part(self, first_slot: int, end_slot: int) -> "SlotTable":
        """Return a copy that ends at one slot, and starts no earlier than another."""
        overlaps = first_slot < self.end_slot and self.first_slot < end_slot
        first_slot = max(first_slot, self.first_slot) if overlaps else end_slot
        return SlotTable(first_slot, self.window(first_slot, end_slot))

    def cover(self, first_slot: int, end_slot: int, most: int) -> None:
        """Make room for some slots, on either side of those held, and drop the oldest."""
        if self.first_slot <= first_slot and end_slot <= self.end_slot:
            return
        if self.first_slot - most < end_slot and first_slot < self.end_slot + most:
            end_slot = max(end_slot, self.end_slot)
            first_slot = min(first_slot, max(self.first_slot, end_slot - most))
        self.rows, self.first_slot = self.window(first_slot, end_slot), first_slot

    def pack(self) -> PackedTable:
        """Return the table as it is stored."""
        whole = np.clip(np.round(self.rows * _PER_UNIT), _BLANK + 1, -_BLANK - 1)
        numbers = np.nan_to_num(whole, nan=_BLANK).astype("<i2")
        columns, meters = (
            b64encode(zlib.compress(part.tobytes())).decode()
            for part in np.split(numbers, [Column.SUN])
        )
        return PackedTable(self.first_slot, columns, meters)

    @classmethod
    def unpack(cls, packed: PackedTable) -> "SlotTable":
        """Rebuild a table from its `pack`."""
        if not packed.columns:
            return cls()
        try:
            raw = zlib.decompress(b64decode(packed.columns))
            slots = len(raw) // 2 // Column.SUN
            if packed.meters:
                raw += zlib.decompress(b64decode(packed.meters))
            held = len(Column) if packed.meters else Column.SUN
            numbers = np.frombuffer(raw, "<i2").reshape(held, slots)
        except (ValueError, zlib.error):
            raise InputError("stored zone state: the history is damaged") from None
        rows = np.full((len(Column), slots), nan)
        rows[:held] = np.where(numbers == _BLANK, nan, numbers / _PER_UNIT[:held])
        return cls(packed.first_slot, rows)
