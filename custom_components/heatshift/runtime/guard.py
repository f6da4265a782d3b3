"""Keeps what one part raises from stopping the rest."""

from collections.abc import Callable
from typing import TypeVar

from ..const import LOGGER

_Result = TypeVar("_Result")


class Guard:
    """Logs each kind of failure once, since steps would repeat it every minute."""

    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._logged: set[tuple[str, type[Exception]]] = set()

    def attempt(self, what: str, work: Callable[[], _Result]) -> _Result | None:
        """Return the result of some work, or None if it raises."""
        try:
            return work()
        except Exception as error:  # Another integration's property may raise anything.
            self.log(what, error)
            return None

    def log(self, what: str, error: Exception) -> None:
        """Log a failure, unless it is a repeat."""
        if (what, type(error)) not in self._logged:
            self._logged.add((what, type(error)))
            LOGGER.error("%s: %s failed", self._owner, what, exc_info=error)
