"""Every language says all that English does, with the same blanks to fill in."""

import json
import re

import pytest

from tests.integration.flows import FOLDER, TEXTS, placeholders

LANGUAGES = "de", "fr", "nb", "nl", "sv"


def flat(texts, path=()):
    for key, value in texts.items():
        yield from flat(value, (*path, key)) if isinstance(value, dict) else [((*path, key), value)]


def texts_in(language):
    return dict(flat(json.loads((FOLDER / "translations" / f"{language}.json").read_text("utf-8"))))


@pytest.mark.parametrize("language", LANGUAGES)
def test_keys_placeholders_and_markup_match_the_english(language):
    english, translated = dict(flat(TEXTS)), texts_in(language)
    assert translated.keys() == english.keys()
    for key, text in translated.items():
        assert text == text.strip() != "", key
        assert placeholders(text) == placeholders(english[key]), key
        assert re.findall("`.*?`", text) == re.findall("`.*?`", english[key]), key
        assert text.count("**") == english[key].count("**"), key
        # The frontend's message format takes an apostrophe before a brace as an escape.
        assert "'{" not in text, key
    assert [len(translated["common", key].split()) for key in ("weekdays", "months")] == [7, 12]
    assert sum(text == english[key] for key, text in translated.items()) < len(english) / 10


@pytest.mark.parametrize("language", ["en", *LANGUAGES])
def test_repairs_call_settings_what_the_forms_call_them(language):
    texts = texts_in(language)
    labels = [text for key, text in texts.items() if key[0] == "config_subentries"]
    for problem in ("sensor_lost", "auto_off", "looks_like_heat_pump", "backup_heat"):
        for setting in re.findall(r"\*\*(.*?)\*\*", texts["issues", problem, "description"]):
            assert any(label.startswith(setting) for label in labels), setting


async def test_the_status_is_in_the_hubs_language_and_the_card_in_its_viewers(
    hass, house, hass_ws_client
):
    await house.install(trusted=False)
    await house.call("heatshift.go_away", until="2026-03-03 17:00")
    await hass.config.async_update(language="de")
    await hass.async_block_till_done()
    assert house.reason == "Im Urlaub bis Di, 3. März, 17:00"

    socket = await hass_ws_client(hass)
    for language, start in (("nb", "På ferie til"), ("pt", "On holiday"), ("no such", "Im Urlaub")):
        request = {"type": "heatshift/plan", "entity_id": "climate.lounge", "language": language}
        await socket.send_json_auto_id(request)
        assert (await socket.receive_json())["result"]["reason"].startswith(start)
