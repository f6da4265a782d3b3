"""The files that HACS and Home Assistant read, checked against the code that they describe."""

import json
import re
import tomllib
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml
from homeassistant.helpers.selector import validate_selector
from packaging.requirements import Requirement

from custom_components.heatshift import config_flow
from custom_components.heatshift.core.control import Problem, Status
from custom_components.heatshift.core.learning.verdict import Reason
from custom_components.heatshift.flows import zone_flow
from custom_components.heatshift.flows.forms import Section
from custom_components.heatshift.runtime import issues

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "custom_components" / "heatshift"
MANIFEST = json.loads((FOLDER / "manifest.json").read_text())
TEXTS = json.loads((FOLDER / "translations" / "en.json").read_text())
GUIDE = (ROOT / "docs" / "household.md").read_text()
HOME_STEPS, ZONE_STEPS = TEXTS["config"]["step"], TEXTS["config_subentries"]["zone"]["step"]


def test_the_manifest_fits_this_home_assistant_and_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert MANIFEST["version"] == project["version"]
    for requirement in map(Requirement, MANIFEST["requirements"]):
        assert version(requirement.name) in requirement.specifier


def test_every_status_verdict_and_problem_has_words_and_a_place_in_the_guide():
    sensors = TEXTS["entity"]["sensor"]
    assert set(sensors["status"]["state"]) == set(Status)
    assert {f"reason_{status}" for status in Status} <= set(TEXTS["common"])
    assert set(sensors["model_quality"]["state"]) == set(Reason)
    assert set(TEXTS["issues"]) == {*Problem, issues.SCHEDULE_UNREADABLE, issues.STORAGE_UNREADABLE}
    assert [code for code in (*Status, *Reason) if f"`{code}`" not in GUIDE] == []


@pytest.mark.parametrize(
    ("form", "words"),
    [
        (config_flow._HOME, HOME_STEPS["user"]),
        (config_flow._JOIN, HOME_STEPS["aggregator"]),
        (config_flow._JOIN, HOME_STEPS["reauth_confirm"]),
        (config_flow._TARIFF, HOME_STEPS["tariff"]),
        (config_flow._fixed_form("GBP"), HOME_STEPS["fixed"]),
        (config_flow._OPTIONS, TEXTS["options"]["step"]["init"]),
        (zone_flow._EQUIPMENT, ZONE_STEPS["equipment"]),
        (zone_flow._comfort_form("°C"), ZONE_STEPS["comfort"]),
        (zone_flow._ROUTINE, ZONE_STEPS["routine"]),
        (zone_flow._SCHEDULE, ZONE_STEPS["schedule"]),
        (zone_flow._extras_form("°C"), ZONE_STEPS["extras"]),
    ],
)
def test_every_input_has_a_label(form, words):
    sections = {key: item for key, item in form.items() if isinstance(item, Section)}
    assert set(words.get("data", ())) == set(form) - set(sections)
    for key, section in sections.items():
        assert set(words["sections"][key]["data"]) == set(section.fields)


def test_every_text_that_the_card_asks_for_exists():
    source = (FOLDER / "frontend" / "heatshift-card.js").read_text()
    keys = {f"card_{key}" for key in re.findall(r'(?:data-text=|this\.text\()"(\w+)"', source)}
    assert keys == {key for key in TEXTS["common"] if key.startswith("card_")}


async def test_every_action_and_field_is_described(hass, house):
    await house.install(trusted=False)
    actions = hass.services.async_services_for_domain("heatshift")
    described = yaml.safe_load((FOLDER / "services.yaml").read_text())
    icons = json.loads((FOLDER / "icons.json").read_text())["services"]
    assert set(actions) == set(described) == set(TEXTS["services"]) == set(icons)
    for name, action in actions.items():
        fields = set(map(str, action.schema.schema))
        assert fields == set(described[name]["fields"]) == set(TEXTS["services"][name]["fields"])
        assert f"`heatshift.{name}`" in GUIDE
        for field in described[name]["fields"].values():
            validate_selector(field["selector"])
