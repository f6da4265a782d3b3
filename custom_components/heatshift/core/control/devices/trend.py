"""Which way a room's temperature is going."""

from collections import deque

_KEPT_SECONDS = 2 * 3600


class Trend:
    """The last two hours of temperatures, at most one a minute."""

    def __init__(self) -> None:
        self._points: deque[tuple[float, float]] = deque()
        self._latest_c = 0.0

    def note(self, now: float, celsius: float | None) -> None:
        """Take the temperature, or None while there is none."""
        points = self._points
        if celsius is None or (points and now < points[-1][0]):
            points.clear()
        if celsius is not None:
            self._latest_c = celsius
            if not points or now - points[-1][0] >= 60:
                points.append((now, celsius))
            while now - points[0][0] > _KEPT_SECONDS:
                points.popleft()

    def rise_k(self, seconds: float) -> float | None:
        """Return the change over the last so many seconds; None if they are not all known."""
        for when, celsius in reversed(self._points):
            if self._points[-1][0] - when >= seconds:
                return self._latest_c - celsius
        return None

    def is_level(self, seconds: float) -> bool:
        """Say whether the temperature has not moved at all for so many seconds."""
        for when, celsius in reversed(self._points):
            if abs(celsius - self._latest_c) > 0.05:
                return False
            if self._points[-1][0] - when >= seconds:
                return True
        return False
