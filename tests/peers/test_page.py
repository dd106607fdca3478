"""The web page in Chromium."""

import os
import re
import shutil
from pathlib import Path

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

MARKUP = "<img src=x onerror=alert(1)>\"'&amp;%"
expect.set_options(timeout=60_000)

RUSSIAN = [
    "нет связи",
    "отказ датчика температуры",
    "Температура, трубопровод 1",
    "Месячная ведомость",
    "Итого",
    "Линии",
    "Последние кадры",
]


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium") or pytest.fail("chromium is not on PATH")
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails on a console error, a dialog, or a request to any other host."""
    complaints, contexts = [], []

    def visit(address, width=1280, **options):
        contexts.append(browser.new_context(viewport={"width": width, "height": 800}, **{"locale": "en-GB"} | options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type in ("error", "warning") and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("dialog", lambda dialog: complaints.append(dialog.message))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1") or complaints.append(request.url))
        page.goto(address)
        page.complaints = complaints
        return page

    yield visit
    for context in contexts:
        context.close()
    assert complaints == []


def look(page, name):
    """Nothing is wider than the window. HEATGATE_SCREENSHOTS names a folder for pictures."""
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), name
    if folder := os.environ.get("HEATGATE_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


@pytest.mark.parametrize(
    ("locale", "width", "scheme", "words"),
    [
        (
            "en-GB",
            1280,
            "light",
            [
                "offline",
                "temperature sensor fault",
                "Temperature, pipe 1",
                "Monthly statement",
                "Total",
                "Links",
                "Latest frames",
            ],
        ),
        (
            "ru-RU",
            1280,
            "dark",
            RUSSIAN,
        ),
        (
            "ru-RU",
            375,
            "light",
            RUSSIAN,
        ),
    ],
)
def test_every_view_of_the_demo(demo, visit, locale, width, scheme, words):
    offline, alarm, point, statement, total, links, frames = words
    page, name = visit(demo[1], width, locale=locale, color_scheme=scheme), f"{locale[:2]}-{width}"
    rows = page.locator("tbody tr")
    expect(rows).to_have_count(9)
    expect(rows.nth(0)).to_contain_text(re.compile(f"garage.*{offline}"))
    expect(rows.nth(1)).to_contain_text(re.compile(f"house-14.*{alarm}"))
    look(page, f"fleet-{name}")

    page.get_by_role("link", name="house-12").click()
    expect(page.locator("canvas")).to_have_count(2)
    expect(page.get_by_role("row", name=point).first).to_contain_text("160")
    expect(page.get_by_text("heatgate/demo/house-12/state")).to_be_visible()
    look(page, f"meter-{name}")
    page.get_by_role("link", name=statement).click()
    expect(page.locator("tr.total")).to_contain_text(total)
    look(page, f"report-{name}")
    with page.expect_download() as download:
        page.get_by_role("link", name="XLSX").click()
    with open(download.value.path(), "rb") as book:
        assert "total" in [cell.value for cell in openpyxl.load_workbook(book).active["B"]]

    page.get_by_role("link", name=links).click()
    page.get_by_text(frames).first.click()
    expect(page.locator("pre")).to_contain_text(re.compile("> (0[1-4]|FF FF 09) "))
    look(page, f"links-{name}")


def test_search_filters_language_and_an_offline_meter(demo, visit):
    page = visit(demo[1])
    names = page.locator("td.name a")
    page.get_by_label("district").select_option("south")
    expect(names).to_have_text(["house-16", "kindergarten", "school"])
    page.get_by_label("district").select_option("")
    page.get_by_role("searchbox").fill("GAR")
    expect(names).to_have_text(["garage", "kindergarten"])
    names.first.click()
    expect(page.get_by_text("not one byte came back").first).to_be_visible()
    look(page, "offline")
    page.get_by_label("Language").select_option("ru")
    expect(page.get_by_text("Показаний ещё нет.")).to_be_visible()


def test_a_point_of_the_later_slots_has_its_name_and_its_own_register(demo, visit):
    page = visit(demo[1])
    page.get_by_role("link", name="boiler-house").click()
    row = page.get_by_role("row").filter(has=page.get_by_title("system1_low_difference_time"))
    expect(row.get_by_role("cell").first).to_contain_text("Low difference time, system")
    # Slot 68 is at 1000 + 2 * (68 - 64).
    expect(row.get_by_role("cell").last).to_have_text("1008")


def test_a_gap_stays_a_gap_in_the_charts(demo, visit):
    records = [
        {"start": f"2026-01-15T0{hour}:00Z", "end": f"2026-01-15T0{hour + 1}:00Z", "values": {"t": hour}}
        for hour in (0, 1, 5)
    ]
    script = "async records => (await import('./web/charts.js')).columns(records, 'values', ['t'])[1]"
    assert visit(demo[1]).evaluate(script, records) == [0, 1, None, 5]


def test_markup_stays_text_and_the_page_updates_itself_behind_a_token(rig, visit):
    simulator = rig.simulate("karat", "tcp://127.0.0.1:0", "--history", 30)
    meters = simulator.meters(MARKUP, name=MARKUP, interval="200ms", labels={"street": f"</td>{MARKUP}"})
    gateway = rig.gateway(
        links={MARKUP: {"url": simulator.url, "timeout": "100ms"}}, meters=meters, http={"token": "s3cret"}
    )
    page = visit(
        f"http://127.0.0.1:{gateway.http}/",
        http_credentials={"username": "any", "password": "s3cret", "send": "always"},
    )
    expect(page.locator("td.state")).to_have_text("online")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("canvas")).to_have_count(2)
    simulator.tell("set 1 silent=true")
    expect(page.get_by_role("row", name="Volume, pipe 1")).to_contain_text("stale")
    for link, sign in [("Monthly statement", "Total"), ("Links", "Requests")]:
        page.get_by_role("link", name=link).click()
        expect(page.locator("main")).to_contain_text(sign)
        expect(page.locator("main")).to_contain_text(MARKUP)
        assert page.locator("img").count() == 0 and "s3cret" not in page.content()
    assert page.complaints == []
    gateway.process.kill()
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.close()
    page.complaints.clear()
