"""Time as UTC quarter hours, numbered from the Unix epoch, so clock changes lose no slot."""

from datetime import UTC, datetime

SLOT_SECONDS = 900
SLOT_HOURS = SLOT_SECONDS / 3600
SLOTS_PER_HOUR = 3600 // SLOT_SECONDS
SLOTS_PER_DAY = 24 * SLOTS_PER_HOUR
MAX_HORIZON_SLOTS = 48 * SLOTS_PER_HOUR


def slot_at(moment: datetime) -> int:
    """Return the number of the slot that contains a timezone-aware moment."""
    if moment.tzinfo is None:
        raise ValueError("a moment needs a timezone to fall in a slot")
    return int(moment.timestamp() // SLOT_SECONDS)


def slot_start(slot: int) -> datetime:
    """Return the UTC moment at which a slot begins."""
    return datetime.fromtimestamp(slot * SLOT_SECONDS, UTC)
