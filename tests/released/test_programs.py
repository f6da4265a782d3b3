"""A program written against a released version works with the present one."""

import json
import re
from itertools import cycle

import pytest


def examples(version, page, language="python"):
    text = (version.source / "docs" / page).read_text("utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.fixture(scope="module")
def surfaces(released, present):
    return [each.program("surface.py", released.number) for each in (released, present)]


def check_example(released, present, page):
    (example,) = examples(released, page)
    before, now = (each.run(each.python, "-c", example) for each in (released, present))
    # A printed object may have gained fields.
    assert now.startswith(before.rstrip(")\n"))


@pytest.mark.parametrize("page", ["architecture.md", "control.md"])
def test_the_released_manuals_examples_run(released, present, page):
    check_example(released, present, page)


@pytest.mark.parametrize("page", ["heat-pumps.md", "method.md"])
def test_the_released_examples_of_levels_run(last_release, present, page):
    check_example(last_release, present, page)


def test_the_released_manuals_messages_are_read_whole(released):
    from heatshift.protocol.messages import decode_from_aggregator, decode_from_home

    blocks = examples(released, "protocol.md", "json")
    assert len(blocks) >= 2
    for block, decode in zip(blocks, cycle((decode_from_home, decode_from_aggregator))):
        for line in block.splitlines():
            assert json.loads(line).items() <= json.loads(decode(line.encode()).encode()).items()


def test_every_released_name_remains(surfaces):
    before, now = (surface["python"] for surface in surfaces)
    assert len(before) > 300
    assert sorted(before.keys() - now.keys()) == []


def still_takes(before, now):
    """Say whether every call that suited the parameters `before` suits those `now`."""
    positional = [[name for name, by_position, _ in each if by_position] for each in (before, now)]
    names = [{name for name, _, _ in each} for each in (before, now)]
    required = [{name for name, _, needed in each if needed} for each in (before, now)]
    in_order = positional[1][: len(positional[0])] == positional[0]
    return in_order and names[0] <= names[1] and required[1] <= required[0]


def test_every_released_call_still_fits(surfaces):
    before, now = (surface["python"] for surface in surfaces)
    calls = [name for name in before if before[name] is not None and name in now]
    assert [name for name in calls if not still_takes(before[name], now[name] or [])] == []


def test_every_released_option_remains_and_no_new_one_is_required(surfaces):
    before, now = (surface["options"] for surface in surfaces)
    assert sorted(before.keys() - now.keys()) == []
    commands = {option.split()[0] for option in before}
    required = {option for option in now if now[option] and option.split()[0] in commands}
    assert required <= {option for option in before if before[option]}
