"""What a released version stored opens whole."""

import csv
import json
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.released.helpers import keys_of
from tests.released.programs import room


def test_a_zones_state_and_outlook(released, present, tmp_path):
    before = released.program("stored_zone.py", "write", tmp_path / "state.json")
    assert [zone["wish"][0] for zone in before.values()] == ["boost", "trip"]
    assert all(zone["trusted"] for zone in before.values())
    assert present.program("stored_zone.py", "read", tmp_path / "state.json") == before


def test_a_home_with_a_heat_pump_and_several_heaters(last_release, present, tmp_path):
    before = last_release.program("stored_home.py", "write", tmp_path / "state.json")
    assert before["pump"]["cop"] and before["pump"]["is_measured"]
    assert before["panels"]["other_heaters"] == ["by the door", "by the window"]
    assert all(before[key]["trusted"] and before[key]["cost"] > 0 for key in ("pump", "panels"))
    assert min(before["room_kw"]) < max(before["room_kw"]) - 1
    assert present.program("stored_home.py", "read", tmp_path / "state.json") == before


def write_log(path, blank_rows):
    history = room.history(2_000_000)
    indoor_c = [*history.indoor_c[: len(history) - blank_rows], *[""] * blank_rows]
    slots = range(history.first_slot, history.end_slot)
    times = (datetime.fromtimestamp(900 * slot, UTC).isoformat() for slot in slots)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(("time", "indoor_c", "outdoor_c", "heat_fraction"))
        writer.writerows(zip(times, indoor_c, history.outdoor_c, history.heat, strict=True))
    return path


def test_a_model_file_predicts_as_it_did(released, present, tmp_path):
    model, ahead = tmp_path / "model.json", write_log(tmp_path / "ahead.csv", 96)
    released.simulator("identify", write_log(tmp_path / "log.csv", 0), "--out", model)
    before, now = (
        [float(row[1]) for row in csv.reader(each.simulator("predict", model, ahead).split()[1:])]
        for each in (released, present)
    )
    assert len(before) == 96 and now == pytest.approx(before, abs=0.02)


def test_a_fleet_file_gives_the_same_schedules_and_keys(released, present, tmp_path):
    rng, homes, slots = np.random.default_rng(0), 40, 96
    psi = rng.uniform(0.95, 0.99, homes)
    np.savez(
        tmp_path / "fleet.npz",
        psi=psi,
        gamma=(1 - psi) * 40,
        power_kw=rng.uniform(3, 9, homes),
        initial_c=rng.uniform(19.5, 21, homes),
        upsilon=np.outer(1 - psi, np.full(slots, 5.0)),
        lower_c=np.full((homes, slots), 18.0),
        upper_c=np.full((homes, slots), 23.0),
        occupied=rng.random((homes, slots)) < 0.7,
        net_demand_mw=0.1 + 0.08 * np.sin(np.arange(slots) / 8),
        a=500,
        b=12,
        step_hours=0.25,
    )
    options = "--fleet", tmp_path / "fleet.npz", "--strategy", "shift-only,flat-comfort,paper"
    folders = tmp_path / "before", tmp_path / "now"
    for version, folder in zip((released, present), folders, strict=True):
        version.simulator("run", *options, "--out", folder)
    before, now = (dict(np.load(folder / "schedules.npz")) for folder in folders)
    assert (before["paper"] != before["baseline"]).any()
    np.testing.assert_equal(now, before)
    before, now = (json.loads((folder / "summary.json").read_text()) for folder in folders)
    assert keys_of(before) <= keys_of(now)
    assert now["strategies"]["paper"]["cost"] == pytest.approx(
        before["strategies"]["paper"]["cost"]
    )
