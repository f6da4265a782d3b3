"""The dashboard and the API's page in Chromium."""

from contextlib import asynccontextmanager
from zoneinfo import ZoneInfo

import pytest
from playwright.async_api import async_playwright, expect

from heatshift.slots import slot_start
from heatshift_aggregator.service import Rules
from tests.needs import chromium
from tests.operations.helpers import eventually, flexible_homes, rows, slot_now, store_history

PATIENCE_MS = 120_000
MARKUP = "<img src=x onerror=alert(1)> [b]"

expect.set_options(timeout=PATIENCE_MS)


@asynccontextmanager
async def browsing(web, **context):
    """Yield a page, and then check that it met no error and asked only our server for files."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium(), timeout=PATIENCE_MS)
        page = await browser.new_page(**context)
        page.set_default_timeout(PATIENCE_MS)
        urls, errors = [], []
        page.on("request", lambda request: urls.append(request.url))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        yield page
        await browser.close()
    assert [error for error in errors if "Failed to load resource" not in error] == []
    assert all(url.startswith((web.url, "data:")) and web.token not in url for url in urls)


async def sign_in(page, token):
    await page.get_by_label("API token").fill(token)
    await page.get_by_role("button", name="Sign in").click()


async def drawn(page, chart):
    """Return each line's values, without the nulls that break it."""
    traces = await page.evaluate("id => document.getElementById(id).data", chart)
    return {trace["name"]: [y for y in trace["y"] if y is not None] for trace in traces}


async def test_an_operator_watches_and_steers_a_run(start_web):
    web = start_web()
    web.service.set_net_demand(slot_now(), [1.0] * 48)
    async with flexible_homes(web.broker, 23), browsing(web) as page:
        await eventually(lambda: web.service.status().homes == 23)
        await page.goto(web.url)
        await sign_in(page, "not the token")
        await expect(page.get_by_text("That token was not accepted")).to_be_visible()
        await sign_in(page, web.token)
        await expect(page.locator("#tile-homes b")).to_have_text("23")

        await page.get_by_role("button", name="Start a run").click()
        await expect(page.locator("#run-state")).to_contain_text("Closed")
        outlook, demand = web.service.status().outlook, await drawn(page, "demand-chart")
        assert max(demand["Before"]) == pytest.approx(1138)
        assert max(demand["After"]) == 1000 * outlook.after_mw.max() < 1020
        prices = (await drawn(page, "price-chart"))["Energy"]
        assert max(prices) == pytest.approx(100 * outlook.after_mw.max() + 12)
        await expect(page.locator("#tile-peak p")).to_contain_text("down from 138 kW")

        await expect(page.locator("#alerts")).to_contain_text("Forecast missing")
        await expect(page.locator("#demand-chart")).to_contain_text("No forecast")
        web.service.set_net_demand(slot_now(), [1.0] * 160)
        await expect(page.locator("#alerts")).to_be_hidden()

        await page.get_by_label("Peak limit, MW").fill("1.001")
        await page.locator("#limit").get_by_role("button", name="Set", exact=True).click()
        await expect(page.locator("#alerts")).to_contain_text("Peak limit not met")
        assert web.service.status().curve.peak_limit_mw == 1.001
        await page.locator("#limit").get_by_role("button", name="Lift").click()
        await expect(page.locator("#limit-state")).to_contain_text("No limit")

        for button, first in [("Next", 10), ("Next", 20), ("Previous", 10)]:
            await page.get_by_role("button", name=button).click()
            await expect(page.locator("#homes td").first).to_have_text(f"home-{first}")

        await page.set_viewport_size({"width": 360, "height": 740})
        await page.wait_for_function("() => document.documentElement.scrollWidth <= 360")

        web.mosquitto.stop()
        await expect(page.locator("#alerts")).to_contain_text("No broker")
        web.stop()
        await expect(page.locator("#alerts")).to_contain_text("No answer from the aggregator")


async def test_an_operator_limits_a_feeder_and_calls_an_event(start_web, tmp_path):
    store_history(tmp_path / "data", range(slot_now() - 4, slot_now()))
    web = start_web(curve=None, timezone="Asia/Kolkata", automatic_runs=True)
    web.service.set_market_prices(slot_now(), [0.3] * 16 + [0.1] * 8 + [0.3] * 150)
    web.service.set_feeders({f"home-{n:02}": MARKUP if n < 6 else "F2" for n in range(12)})
    async with flexible_homes(web.broker, 12), browsing(web) as page:
        await page.goto(web.url)
        await sign_in(page, web.token)
        await expect(page.locator("#tile-homes b")).to_have_text("12")
        await expect(page.locator("#grid")).to_be_hidden()

        standing = page.locator("#standing")
        await standing.get_by_label("Feeder").fill(MARKUP)
        await standing.get_by_label("Limit, kW").fill("20")
        await standing.get_by_role("button", name="Set").click()
        await expect(page.locator("#feeders td").first).to_have_text(MARKUP)
        await expect(page.locator("#tile-headroom p")).to_have_text(f"on {MARKUP}")
        await expect(page.locator("#run-state")).to_contain_text("Closed")

        form, start = page.locator("#new-event"), slot_start(slot_now() + 18)
        local = start.astimezone(ZoneInfo("Asia/Kolkata"))
        await form.get_by_label("Start").fill(f"{local:%Y-%m-%dT%H:%M}")
        await form.get_by_label("Limit, kW").fill("15")
        await form.get_by_label("Name").fill(MARKUP)
        await form.get_by_role("button", name="Ask the homes").click()
        await expect(page.locator("#event-forecast")).to_contain_text("can be met. 12 of 12")
        assert web.service.events() == []
        await form.get_by_role("button", name="Create").click()
        await expect(page.locator("#events")).to_contain_text("Can be met")
        await expect(page.locator("#events")).to_contain_text(f"The fleet under 15 kW · {MARKUP}")
        assert slot_start(web.service.events()[0].event.first_slot) == start
        assert 15 in (await drawn(page, "fleet-chart"))["Limit"]
        page.on("dialog", lambda dialog: dialog.accept())
        await page.get_by_role("button", name="Cancel").click()
        await expect(page.locator("#events")).to_contain_text("Cancelled")

        assert (await drawn(page, "history-chart"))["Delivered"][0] == 24
        async with page.expect_download() as saving:
            await page.get_by_role("button", name="slot").click()
        assert len(rows((await (await saving.value).path()).read_text())) >= 4
        await page.set_viewport_size({"width": 360, "height": 740})
        await page.wait_for_function("() => document.documentElement.scrollWidth <= 360")


async def test_names_stay_text_and_the_api_page_needs_no_other_server(start_web, folder, command):
    command("enroll", MARKUP, "--max-kw", 6)
    web = start_web(folder, timezone="+05:30", rules=Rules(gather_quiet_s=300))
    web.service.start_run()
    async with browsing(web, color_scheme="dark") as page:
        await page.goto(web.url)
        await sign_in(page, web.token)
        await expect(page.locator("#run-state")).to_have_text("Gathering homes")
        await expect(page.get_by_role("button", name="Start a run")).to_be_disabled()
        await page.get_by_label("Find a home").fill("<IMG")
        await expect(page.locator("#homes td").first).to_have_text(MARKUP)
        await page.get_by_role("button", name="Sign out").click()
        assert await page.evaluate("() => sessionStorage.length") == 0

        await page.get_by_role("link", name="API").click()
        await expect(page.get_by_text("/api/v1/openadr/events").first).to_be_visible()
