"""A home that was set up, and has learned, under the first release."""

import io
import subprocess
import tarfile
from pathlib import Path

from tests.integration import room

RELEASE = "cf526c0"
ZONE = "climate.attic"


def snapshot(hub):
    """Return what a household would miss: the zone's entities, its model and its past."""
    states = {each["entity_id"]: each["state"] for each in hub.get("/api/states")}
    return {
        "entities": {name for name in states if ".attic" in name or ".old_house" in name},
        "model": [states[f"sensor.attic_{name}"] for name in ("model_quality", "psi", "gamma")],
        "plan": hub.ask("heatshift.get_plan", entity_id=ZONE)[ZONE],
    }


def live_with_released_version(hub, now):
    """Return that snapshot once the hub has stopped again, or None without the git history."""
    command = ["git", "archive", RELEASE, "custom_components/heatshift"]
    archive = subprocess.run(command, capture_output=True, cwd=Path(__file__).parents[2])
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(hub.folder / "released", filter="data")
    hub.start(hub.folder / "released" / "custom_components" / "heatshift")
    room_c = room.write_log(hub.folder / "media" / "thermostat.csv", now)[1]
    hub.call("input_number.set_value", entity_id="input_number.room", value=room_c)
    hub.add_zone(hub.add_home("Old house"), "Attic", heater="input_boolean.old_heater")
    hub.ask("heatshift.import_log", entity_id=ZONE, files=["media/thermostat.csv"])
    hub.call("heatshift.go_away", entity_id=ZONE, until=f"{now.year + 1}-12-31 17:00")
    before = snapshot(hub)
    hub.stop()
    return before
