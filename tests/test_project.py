"""Rules that hold across the whole project."""

import ast
import re
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCE = ["custom_components/heatshift", "aggregator_server", "simulator"]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def imported_by(folder):
    """Return the outside packages that a folder imports; '..' if it reaches above itself."""
    names = set()
    for path in (ROOT / folder).rglob("*.py"):
        depth = len(path.relative_to(ROOT / folder).parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                names |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not 0 < node.level <= depth:
                names.add(".." if node.level else node.module.split(".")[0])
    return names - sys.stdlib_module_names


def test_the_core_needs_only_what_a_hub_has():
    assert imported_by("custom_components/heatshift/core") == {"numpy", "paho", "pydantic"}


def test_imports_go_one_way():
    installed = {"heatshift", "heatshift_aggregator", "heatshift_sim"}
    assert not imported_by("custom_components/heatshift") & installed
    assert not imported_by("aggregator_server") & {"heatshift_sim", "homeassistant", "numba"}
    assert "homeassistant" not in imported_by("simulator")


@pytest.mark.parametrize("folder", SOURCE)
def test_no_module_imports_one_that_imports_it(folder):
    graph = {}
    for path in (ROOT / folder).rglob("*.py"):
        module = path.parent if path.stem == "__init__" else path.with_suffix("")
        graph[module] = set()
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                for name in (source / alias.name for alias in node.names):
                    is_module = name.with_suffix(".py").exists() or name.is_dir()
                    graph[module].add(name if is_module else source)
    assert any(graph.values())
    TopologicalSorter(graph).prepare()  # Raises CycleError, which names the circle.


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_in_the_manual_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / link if link else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{link}#{anchor}"


def test_the_planning_example_in_the_manual_runs():
    (example,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.DOTALL
    )
    names = {}
    exec(example, names)
    assert names["planner"].admits(names["plan"])
