"""Homes that were set up, and have learned, under each release."""

import io
import subprocess
import tarfile
from pathlib import Path

from tests.integration import room

# Newest first: a release leaves a newer one's home alone, but would upgrade an older one's.
ZONE_OF_RELEASE = {"a9ca477": "loft", "cf526c0": "attic"}


def snapshot(hub, zone):
    """Return what a household would miss: the zone's entities, its model and its past."""
    states = {each["entity_id"]: each["state"] for each in hub.get("/api/states")}
    climate = f"climate.{zone}"
    return {
        "entities": {name for name in states if f".{zone}" in name},
        "model": [states[f"sensor.{zone}_{name}"] for name in ("model_quality", "psi", "gamma")],
        "plan": hub.ask("heatshift.get_plan", entity_id=climate)[climate],
    }


def live_with_release(hub, commit, now):
    """Return that snapshot once the hub has stopped again, or None without the git history."""
    command = ["git", "archive", commit, "custom_components/heatshift"]
    archive = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[2])
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(hub.folder / commit, filter="data")
    hub.start(hub.folder / commit / "custom_components" / "heatshift")
    room_c = room.write_log(hub.folder / "media" / "thermostat.csv", now)[1]
    hub.call("input_number.set_value", entity_id="input_number.room", value=room_c)
    zone = ZONE_OF_RELEASE[commit]
    climate = f"climate.{zone}"
    hub.add_zone(hub.add_home(f"{zone} house"), zone, heater=f"input_boolean.{zone}_heater")
    hub.ask("heatshift.import_log", entity_id=climate, files=["media/thermostat.csv"])
    hub.call("heatshift.go_away", entity_id=climate, until=f"{now.year + 1}-12-31 17:00")
    before = snapshot(hub, zone)
    hub.stop()
    return before
