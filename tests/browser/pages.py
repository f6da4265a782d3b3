"""A browser's page that is signed in to a hub."""

import json
import os

PATIENCE_MS = 90_000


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
