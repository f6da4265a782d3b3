"""The enrolled homes as a running server sees them: in memory, and a moment behind the file."""

import logging
import sys

from heatshift.errors import HeatshiftError

from .registry import Registry, name_key

_LOGGER = logging.getLogger(__name__)


class Roster:
    """Answers, for every message, whether its home is enrolled, for how much power, and where."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._max_kw: dict[str, float] = {}
        self._feeders: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._change = 0
        self._changed: list[str] = []
        self._readable = True
        self._read_changes()

    def count(self) -> int:
        """Return how many homes are enrolled."""
        return len(self._max_kw)

    def max_kw(self, home_id: str) -> float | None:
        """Return the most that a home may declare, or None if it is not enrolled."""
        if home_id not in self._max_kw:
            # A home can connect in the moment between its enrolment and the next refresh.
            self._catch_up()
        return self._max_kw.get(home_id)

    def feeder(self, home_id: str) -> str | None:
        """Return a home's feeder, if it has one."""
        return self._feeders.get(home_id)

    def spelling(self, feeder: str) -> str:
        """Return a feeder as it was spelt at enrolment, or as given if it is new."""
        return self._spellings.get(name_key(feeder), feeder)

    def knows_feeder(self, feeder: str) -> bool:
        """Say whether a home has been on a feeder of exactly this spelling."""
        return self._spellings.get(name_key(feeder)) == feeder

    def refresh(self) -> list[str]:
        """Return the homes revoked, moved or enrolled with less power since the last call."""
        self._catch_up()
        changed, self._changed = self._changed, []
        return changed

    def _catch_up(self) -> None:
        try:
            self._read_changes()
        except HeatshiftError as error:
            if self._readable:
                _LOGGER.error("Going on with the homes already known: %s", error)
            self._readable = False
        else:
            self._readable = True

    def _read_changes(self) -> None:
        for home_id, max_kw, feeder, change in self._registry.changes_since(self._change):
            self._change = max(self._change, change)
            kw_before = self._max_kw.pop(home_id, None)
            feeder_before = self._feeders.pop(home_id, None)
            if kw_before is not None and ((max_kw or 0.0) < kw_before or feeder != feeder_before):
                self._changed.append(home_id)
            if max_kw is not None:
                self._max_kw[home_id] = max_kw
            if feeder is not None:
                self._feeders[home_id] = self._spellings[name_key(feeder)] = sys.intern(feeder)
