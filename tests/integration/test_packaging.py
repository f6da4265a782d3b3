"""The files that HACS and Home Assistant read, checked against the code that they describe."""

import json
import re
import tomllib
from importlib.metadata import version
from pathlib import Path

import yaml
from homeassistant.helpers.selector import validate_selector
from packaging.requirements import Requirement

from custom_components.heatshift.core.control import Problem, Status, TankProblem, TankStatus
from custom_components.heatshift.core.learning.verdict import Reason
from custom_components.heatshift.runtime.issues import HubProblem
from custom_components.heatshift.services import ACTIONS
from tests.integration.flows import FOLDER, TEXTS

ROOT = Path(__file__).parents[2]
MANIFEST = json.loads((FOLDER / "manifest.json").read_text())
GUIDE = (ROOT / "docs" / "household.md").read_text("utf-8")


def test_the_manifest_fits_this_home_assistant_and_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert MANIFEST["version"] == project["version"]
    for requirement in map(Requirement, MANIFEST["requirements"]):
        assert version(requirement.name) in requirement.specifier


def test_every_status_verdict_and_problem_has_words_and_a_place_in_the_guide():
    sensors = TEXTS["entity"]["sensor"]
    assert set(sensors["status"]["state"]) == set(Status)
    assert {f"reason_{status}" for status in Status} <= set(TEXTS["common"])
    assert set(sensors["tank_status"]["state"]) == set(TankStatus)
    assert {f"tank_reason_{status}" for status in TankStatus} <= set(TEXTS["common"])
    assert set(sensors["model_quality"]["state"]) == set(Reason)
    assert set(TEXTS["issues"]) == {*Problem, *TankProblem, *HubProblem}
    assert [code for code in (*Status, *TankStatus, *Reason) if f"`{code}`" not in GUIDE] == []


def test_every_text_that_the_card_asks_for_exists():
    source = "".join(path.read_text("utf-8") for path in (FOLDER / "frontend").iterdir())
    asked = re.findall(r'(?:data-text=|data-label=|\.text\()"(\w+)"', source)
    keys = {f"card_{key}" for key in asked}
    assert keys == {key for key in TEXTS["common"] if key.startswith("card_")}


def test_every_action_and_field_is_described():
    described = yaml.safe_load((FOLDER / "services.yaml").read_text())
    icons = json.loads((FOLDER / "icons.json").read_text())["services"]
    assert set(ACTIONS) == set(described) == set(TEXTS["services"]) == set(icons)
    for name, action in ACTIONS.items():
        fields, words = described[name].get("fields", {}), TEXTS["services"][name].get("fields", {})
        assert set(map(str, action.fields)) == set(fields) == set(words)
        assert f"`heatshift.{name}`" in GUIDE
        validate_selector({"target": described[name]["target"]})
        for field in fields.values():
            validate_selector(field["selector"])


def test_only_a_subentry_has_an_entry_type():
    assert "entry_type" not in TEXTS["config"]
