"""A browser's page that is signed in to a hub, and filling in its forms."""

import json
import os
import re

PATIENCE_MS = 90_000
# The bare word is in every traceback if the clone, which holds Home Assistant too, has that name.
OUR_LOGGER_OR_FRAME = re.compile(r"custom_components[./]heatshift\b")


def signed_in_page(browser, hub, timezone):
    session = {"hassUrl": hub.url, "clientId": f"{hub.url}/", "expires": 1e15, **hub.tokens}
    saved = {"hassTokens": json.dumps(session), "selectedLanguage": '"en-GB"'}
    storage = [{"name": name, "value": value} for name, value in saved.items()]
    context = browser.new_context(
        base_url=hub.url,
        storage_state={"origins": [{"origin": hub.url, "localStorage": storage}]},
        viewport={"width": 1000, "height": 1000},
        device_scale_factor=2 if os.environ.get("HEATSHIFT_SCREENSHOTS") else 1,
        locale="en-GB",
        timezone_id=timezone,
        reduced_motion="reduce",
        service_workers="block",
    )
    context.set_default_timeout(PATIENCE_MS)
    return context.new_page()


def field(page, label):
    return page.locator("ha-selector").filter(has_text=label).first


def pick(page, label, entity_name):
    field(page, label).locator("ha-generic-picker").last.click()
    page.locator("ha-picker-combo-box").get_by_text(entity_name).first.click()
