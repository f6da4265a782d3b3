"""Turn-taking with no broker and no delay, for simulations."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from heatshift.protocol.messages import FromAggregator, FromHome

from .coordinator import Coordinator
from .run_record import Ending


class Correspondent(Protocol):
    """A home as `exchange` sees it. A `Participant` is one."""

    def receive(self, message: FromAggregator, now: float, /) -> list[FromHome]:
        """Handle a message, and return the answers."""

    def poll(self, now: float, /) -> list[FromHome]:
        """Return whatever is due to be sent."""


def exchange(
    coordinator: Coordinator,
    homes: Mapping[str, Correspondent],
    now: float,
    sent: Iterable[tuple[str, FromHome]] = (),
) -> None:
    """Deliver `sent` and all that follows from it in one instant, finishing any open run.

    A home that is not in `homes` is offline. The rules need a `gather_quiet_s` of 0.
    """
    pending = [*sent, *_polled(homes, now)]
    while True:
        for name, message in pending:
            coordinator.receive(name, message, now)
        pending = []
        if _deliver(coordinator, homes, now, pending):
            continue
        coordinator.tick(now)
        if _deliver(coordinator, homes, now, pending):
            continue
        if coordinator.run is None or not coordinator.run.is_open:
            return
        # Waiting would bring nobody, since no time passes here.
        coordinator.close_run(now, Ending.NO_HOMES)


def _deliver(
    coordinator: Coordinator,
    homes: Mapping[str, Correspondent],
    now: float,
    replies: list[tuple[str, FromHome]],
) -> bool:
    output = coordinator.drain()
    for name, message in output.messages:
        if name in homes:
            replies += [(name, reply) for reply in homes[name].receive(message, now)]
        else:
            coordinator.give_up_on(name)
    if output.prices:
        for name, home in homes.items():
            replies += [(name, reply) for reply in home.receive(output.prices, now)]
        replies += _polled(homes, now)
    return bool(output.messages or output.prices)


def _polled(homes: Mapping[str, Correspondent], now: float) -> list[tuple[str, FromHome]]:
    return [(name, message) for name, home in homes.items() for message in home.poll(now)]
