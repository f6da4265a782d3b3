"""What a zone remembers of its room: the record, the model, and what they say of the heater."""

from dataclasses import dataclass
from datetime import UTC, datetime
from math import ceil, nan

import numpy as np

from ..learning.history import History
from ..learning.home_model import HomeModel
from ..learning.judge import MIN_DAYS
from ..learning.trust import doubted, replaces
from ..learning.verdict import Reason
from ..slots import SLOT_SECONDS, SLOTS_PER_DAY, SLOTS_PER_HOUR
from . import warming
from .devices.scene import HeaterOutput, Scene
from .planning.jobs import FitJob
from .planning.twin import ThermostatTwin
from .record import Record
from .wishes.settings import DAY_SECONDS, ZoneSettings
from .zone_state import ZoneState

# After a window closes, the air recovers from the walls in a way that says nothing of the heater.
WINDOW_RECOVERY_SLOTS = 3
# Until a model is trusted, a progress bar should not look full.
_NEARLY = 0.95
# More than can be waiting to run at once.
_MOST_FITS = 16


@dataclass(frozen=True)
class Progress:
    """How far learning has got: usable `days`, and a `share` that is 1 once the model is trusted.

    `planning_from` is the first daily fit that can have enough days. It is None once planning has
    begun, and when days alone have not been enough: the model's verdict then says what is missing.
    """

    days: float
    share: float
    planning_from: datetime | None


class Memory:
    """Keeps the record, and hands out the fits that turn it into a model."""

    def __init__(self, state: ZoneState) -> None:
        self._state = state
        self.record = Record.unpack(state.record)
        self.warming_k_per_hour = warming.warming_rate(self.record)
        self.sustained_k_per_hour = warming.sustained_rate(self.record)
        self._results: list[list[HomeModel]] = []
        self._void_results: list[list[HomeModel]] = []
        """What the latest fits have returned, or will; and those from before it last forgot."""

    @property
    def trusted_model(self) -> HomeModel | None:
        """The model, if it may be planned with."""
        model = self._state.model
        return model if model is not None and model.verdict.trusted else None

    def note(
        self, scene: Scene, output: HeaterOutput, outside: tuple[float | None, float | None]
    ) -> bool:
        """Record a step, with the measured outdoor temperature and sun. Say if a slot has begun."""
        band, (outdoor_c, sun_w_m2) = scene.period.band, outside
        indoor_c = scene.air_c if self._state.thermometer.is_fresh else None
        values = _or_nan(indoor_c), _or_nan(outdoor_c), band.lower_c, band.upper_c
        power_kw = output.kw if output.is_measured else None
        has_begun = self.record.note(scene.now, values, output.heat, sun_w_m2, power_kw)
        if has_begun:
            self._review(int(scene.now // SLOT_SECONDS))
        return has_begun

    def _review(self, slot: int) -> None:
        # A sensor that has stuck would make the heater look weak, and so excuse itself.
        sensors = self._state.thermometer.sensors.values()
        if not any(sensor.stillness.still_seconds < SLOT_SECONDS for sensor in sensors):
            return
        self.warming_k_per_hour = warming.warming_rate(self.record)
        if self.trusted_model is None and slot % SLOTS_PER_HOUR == 0:
            self.sustained_k_per_hour = warming.sustained_rate(self.record)

    def spoil_doubtful(self, now: float, is_disturbed: bool) -> None:
        """Keep a window, cooling, a stuck sensor or a dead heater from being learned from."""
        state, slot = self._state, int(now // SLOT_SECONDS)
        recovered_slot = slot + 1 + WINDOW_RECOVERY_SLOTS
        if is_disturbed:
            state.spoiled_until_slot = recovered_slot
        # The upper limit catches a clock that has been set back.
        if slot < state.spoiled_until_slot <= recovered_slot:
            self.record.spoil(slot, slot + 1)
        stuck = [each.still_seconds for each in state.thermometer.doubted if each.is_stuck]
        # The heater had failed before the room was cold enough to show it.
        dead = [2 * state.watch.cooling_seconds] if state.watch.is_not_warming else []
        is_alone = len(stuck) == len(state.thermometer.sensors)
        for seconds in (stuck if is_alone else []) + dead:
            self.record.spoil(slot - ceil(min(seconds, DAY_SECONDS) / SLOT_SECONDS), slot + 1)

    def doubt(self, now: float) -> None:
        """Withdraw trust until new days confirm the model."""
        # With nothing learned yet, a correction to the set-up must not bar older logs.
        if self._state.model is None and len(self.record.history()) < SLOTS_PER_DAY:
            self.forget(now)
        else:
            self._state.model = doubted(self._state.model, int(now // SLOT_SECONDS))

    def forget(self, now: float) -> None:
        """Clear the model and the record, and void any fit that is under way."""
        state, self.record = self._state, Record()
        state.model, state.fitted_at, state.twin = None, now, ThermostatTwin()
        state.forgotten_slot = int(now // SLOT_SECONDS)
        self.warming_k_per_hour = warming.warming_rate(self.record)
        self.sustained_k_per_hour = warming.sustained_rate(self.record)
        self._void_results = [*self._void_results, *self._results][-_MOST_FITS:]

    def import_job(
        self, now: float, history: History, settings: ZoneSettings, *, is_own: bool
    ) -> FitJob:
        """Fill gaps in the record from a log, and return the job that learns from it."""
        slot = int(now // SLOT_SECONDS)
        if is_own:
            history = history.between(min(self._state.forgotten_slot, slot), history.end_slot)
        self.record.merge(history, slot)
        own = self.record.history()
        fuller = max(own, history, key=_usable_slots)
        return self._job(
            now, fuller, own if _usable_slots(own) > SLOTS_PER_DAY else fuller, settings
        )

    def fit_job(self, now: float, settings: ZoneSettings, *, force: bool) -> FitJob | None:
        """Return a job once a day, or when forced."""
        fitted_at = self._state.fitted_at
        if not force and fitted_at is not None and 0 <= now - fitted_at < DAY_SECONDS:
            return None
        history = self.record.history()
        return self._job(now, history, history, settings)

    def _job(self, now: float, history: History, recent: History, settings: ZoneSettings) -> FitJob:
        self._state.fitted_at = now
        job = FitJob(history, recent, self._state.model, heat_pump=settings.has_heat_pump)
        self._results = [*self._results, job.results][-_MOST_FITS:]
        return job

    def adopt(self, model: HomeModel) -> None:
        """Take a fit's result, unless what it was made from has since been withdrawn."""
        is_void = any(model is result for results in self._void_results for result in results)
        if not is_void and model != self._state.model and replaces(model, self._state.model):
            self._state.model = model

    def progress(self, now: float) -> Progress:
        """Return how far learning has got."""
        model, history = self._state.model, self.record.history()
        if model is not None and model.verdict.trusted:
            return Progress(model.verdict.days, 1.0, None)
        if model is not None:
            training, is_doubted = model.training, model.verdict.reason is Reason.UNCONFIRMED
            since = training.doubted_from_slot if is_doubted else training.valid_from_slot
            history = history.between(since, history.end_slot)
        days = _usable_slots(history) / SLOTS_PER_DAY
        share = min(days / MIN_DAYS, _NEARLY)
        fitted_at = now if self._state.fitted_at is None else min(self._state.fitted_at, now)
        # A fit takes whole days less an hour, so that the last one need not wait for tomorrow's.
        enough_at = now + (MIN_DAYS - days) * DAY_SECONDS - 3600
        if enough_at <= fitted_at:
            return Progress(days, share, None)
        planning_from = fitted_at + ceil((enough_at - fitted_at) / DAY_SECONDS) * DAY_SECONDS
        return Progress(days, share, datetime.fromtimestamp(max(planning_from, now), UTC))


def _or_nan(value: float | None) -> float:
    return nan if value is None else value


def _usable_slots(history: History) -> int:
    return int(np.isfinite(history.indoor_c + history.outdoor_c + history.heat).sum())
