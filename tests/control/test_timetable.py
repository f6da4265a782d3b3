from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from heatshift.control import Band, Block, DayTimes, Preset, ZoneSettings
from heatshift.control.wishes.timetable import routine
from heatshift.errors import InputError
from heatshift.slots import slot_at
from tests.control.rig import Rig, at

LONDON = ZoneInfo("Europe/London")
EVERY_DAY = DayTimes(wake=time(6, 30), sleep=time(22, 30))


def period_at(moment, **chosen):
    return routine(ZoneSettings(power_kw=1, **chosen), moment.timestamp()).at(moment.timestamp())


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_wake_up_is_warm_on_local_time_across_a_clock_change(day, hours):
    wake = datetime.combine(day, time(6, 30), LONDON)
    evening = datetime.combine(day - timedelta(1), time(22, 30), LONDON).astimezone(UTC)
    rig = Rig(evening, 18.0, timezone="Europe/London", weekday=EVERY_DAY, weekend=EVERY_DAY)
    rig.step()
    plan = rig.zone.plan
    first_awake = plan.first_slot + 2 + int(np.argmax(plan.comfort.lower_c[1:] == 19))
    assert first_awake == slot_at(wake) == slot_at(evening) + 4 * (hours - 16)
    decision = rig.run(until=wake)
    assert decision.period.preset is Preset.AWAKE
    assert rig.log[-1][1].temperature_c >= 19


@pytest.mark.parametrize(
    ("moment", "preset"),
    [
        (at(6, 29), Preset.ASLEEP),
        (at(6, 30), Preset.AWAKE),
        (at(12), Preset.AWAY),
        (at(22, 29), Preset.AWAKE),
        (at(7, day=5), Preset.ASLEEP),
        (at(12, day=5), Preset.AWAKE),
    ],
)
def test_weekdays_and_weekends_have_their_own_times(moment, preset):
    assert period_at(moment).preset is preset


def test_a_night_shift_runs_past_midnight():
    nights = DayTimes(wake=time(15), leave=time(21), back=time(6), sleep=time(7, 30))
    presets = [period_at(at(hour, day=1), weekday=nights).preset for hour in (3, 7, 10, 16)]
    assert presets == [Preset.AWAY, Preset.AWAKE, Preset.ASLEEP, Preset.AWAKE]


def test_schedule_blocks_replace_the_times_and_join_over_midnight():
    cosy = Band(lower_c=21, upper_c=23)
    blocks = (
        Block(weekday=0, start=time(20), end=time(0), band=cosy),
        Block(weekday=1, start=time(0), end=time(2), band=cosy),
    )
    chosen = ZoneSettings(power_kw=1, blocks=blocks, outside_blocks=Preset.AWAY)
    timetable = routine(chosen, at(21).timestamp())
    assert timetable.at(at(7).timestamp()).preset is Preset.AWAY
    assert timetable.at(at(21).timestamp()).band == cosy
    assert timetable.next_change(at(21).timestamp()) == at(2, day=1).timestamp()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 1439), st.integers(20, 1400), st.integers(0, 364))
def test_both_ends_of_every_waking_slot_have_the_waking_bound(wake, length, day):
    def clock(minutes):
        return time(minutes // 60 % 24, minutes % 60)

    times = DayTimes(wake=clock(wake), sleep=clock(wake + length))
    chosen = ZoneSettings(power_kw=1, timezone="Europe/London", weekday=times, weekend=times)
    start = at(0, day=day)
    timetable = routine(chosen, start.timestamp())
    lower_c = timetable.comfort(slot_at(start) - 1, 98).lower_c
    for minute in range(1440):
        if timetable.at(start.timestamp() + 60 * minute).preset is Preset.AWAKE:
            assert lower_c[minute // 15] == lower_c[minute // 15 + 1] == 19


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"awake": {"lower_c": 22, "upper_c": 19}}, "awake: the lower bound must be below"),
        ({"awake": {"lower_c": 19, "upper_c": 22, "target_c": 25}}, "within the bounds"),
        ({"away": {"lower_c": 3, "upper_c": 20}}, "frost floor"),
        ({"timezone": "Mars/Olympus"}, "is not a timezone"),
        ({"power_kw": float("nan")}, "power_kw"),
        ({"weekday": {"wake": "07:00", "leave": "09:00", "sleep": "22:00"}}, "or neither"),
        (
            {"weekday": {"wake": "07:00", "leave": "17:00", "back": "09:00", "sleep": "22:00"}},
            "in the order",
        ),
        ({"blocks": [{"weekday": 0, "start": "09:00", "end": "08:00"}]}, "end after it starts"),
        ({"version": 2}, "needs a newer Heatshift"),
    ],
)
def test_bad_settings_are_refused_in_one_line(data, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        ZoneSettings.parse({"power_kw": 2} | data)
    assert "\n" not in str(refusal.value)
