"""A live site in headless Chromium: its age, its reloading, and its use without a pointer."""

import datetime as dt
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from browsing import PHONE, drag_to, fits_the_screen, served
from helpers import DAY, receiver_file, storm, write_nc
from playwright.sync_api import expect

from biscef_plots.cli.apps import run_main

AXE = Path(sys.prefix, "node_modules/axe-core/axe.min.js")  # scripts/dev.py puts it there
PAGES = ("index.html", "2024-03.html", "2024-03-15/index.html")


def update(folder, now):
    call = ["quicklook", str(folder / "in"), "--output-path", str(folder / "site"), "--now", now]
    assert run_main(call) == 0
    return (folder / "site").as_uri()


def deliver(folder, first, end, severe):
    minutes = np.arange(first, end)
    phase = np.where(np.isin(minutes, severe), 0.9, 0.1).repeat(3)
    (folder / "in").mkdir(exist_ok=True)
    write_nc(folder / "in/a.nc", **storm(minutes, Phi60s1=phase))


def at(time):
    return dt.datetime.fromisoformat(f"{time}Z")


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """The folder of a site at 21:05, with data until 20:59, which is severe from 20:40 on."""
    folder = tmp_path_factory.mktemp("live")
    deliver(folder, 1200, 1260, severe=range(1240, 1260))
    for month in (1, 2):
        receiver_file(folder / f"in/{month}.nc", "GONE", start=-month * 25 * DAY, minutes=5)
    update(folder, "2024-03-15T21:05")
    return folder / "site"


def test_the_browser_counts_the_age_and_turns_to_the_past_tense(page, live):
    page.clock.install(time=at("2024-03-15T21:10"))
    page.goto((live / "index.html").as_uri())
    now = page.locator("#now")
    expect(now).to_contain_text("Data until 2024-03-15 20:59 UTC, 10 min ago")
    expect(now).to_contain_text("still going on")
    expect(page.locator("#stale")).to_be_hidden()
    page.wait_for_function("[...document.images].every((image) => image.naturalWidth > 0)")
    assert (page.locator("#now img").count(), fits_the_screen(page)) == (3, True)
    with page.expect_navigation():
        page.clock.fast_forward(3 * DAY * 1000)
    expect(now.locator("h2")).to_have_text("No new data for 3 days")
    expect(now).to_contain_text("Network: was severe")
    for present in ("going on", "since 20:40", "so far"):
        assert present not in page.locator("main").inner_text()


def test_a_run_days_after_the_data_says_so_without_javascript(browser, tmp_path):
    deliver(tmp_path, 1200, 1260, severe=range(1240, 1260))
    update(tmp_path, "2024-03-15T21:05")
    site = update(tmp_path, "2024-03-18T21:05")
    page = browser.new_page(java_script_enabled=False)
    page.goto(f"{site}/index.html")
    expect(page.locator("h2").first).to_have_text("No new data for 3 days")
    expect(page.locator("#now")).to_contain_text("Network: was severe")
    assert "going on" not in page.locator("main").inner_text()
    expect(page.locator("meta[http-equiv=refresh]")).to_have_count(1)
    page.close()


def test_a_clock_that_is_behind_gives_no_false_freshness(page, live):
    page.clock.install(time=at("2024-03-15T19:00"))
    page.goto((live / "index.html").as_uri())
    expect(page.locator("#age")).to_have_text(", at least 5 min ago")
    expect(page.locator(".wrong-clock")).to_be_visible()


def test_a_site_that_starts_late_in_the_evening_is_not_taken_for_a_daily_one(page, tmp_path):
    deliver(tmp_path, 0, 1410, severe=())
    page.clock.install(time=at("2024-03-16T03:30"))
    page.goto(f"{update(tmp_path, '2024-03-15T23:35')}/index.html")
    expect(page.locator("#now h2")).to_have_text("No new data for 4 hours")


def test_an_event_above_a_quiet_level_has_eased(page, tmp_path):
    deliver(tmp_path, 1200, 1260, severe=range(1220, 1243))
    page.clock.install(time=at("2024-03-15T21:05"))
    page.goto(f"{update(tmp_path, '2024-03-15T21:05')}/index.html")
    expect(page.locator("#now")).to_contain_text("Network: quiet")
    expect(page.locator("#now")).to_contain_text("It has eased")
    assert "going on" not in page.locator("main").inner_text()


def updated(page):
    """Let two minutes pass, and wait until the page's content is new."""
    page.evaluate("document.body.isOld = true")
    page.clock.fast_forward("02:01")
    page.wait_for_function("!document.body.isOld")


@pytest.mark.parametrize("answer", [{"status": 503}, {"body": "<p>Down for maintenance"}])
def test_an_update_asks_once_survives_a_failure_and_keeps_the_view(page, live, answer):
    page.clock.install(time=at("2024-03-15T21:10"))
    with served(live) as address:
        page.goto(f"{address}/index.html#months")
        link = page.get_by_role("link", name="events.csv")
        link.focus()
        position = page.evaluate("scrollY")
        page.route("**/index.html", lambda route: route.fulfill(**answer), times=1)
        with page.expect_response("**/index.html"):
            page.clock.fast_forward("02:01")
        expect(page.locator("#now")).to_contain_text("severe")
        for _ in range(3):
            page.fetched.clear()
            updated(page)
            assert sum("index.html" in url for url in page.fetched) == 1
        expect(link).to_be_focused()
        assert page.evaluate("scrollY") == position > 500
        expect(page.locator("#age")).to_have_text(", 18 min ago")
    assert set(page.faults) <= {f"{address}/index.html"}
    page.faults.clear()


def test_an_updated_days_page_has_one_map_that_works(page, live):
    page.clock.install(time=at("2024-03-15T21:10"))
    with served(live) as address:
        page.goto(f"{address}/2024-03-15/index.html")
        for _ in range(2):
            updated(page)
            expect(page.locator("#map")).to_be_visible()
        page.keyboard.press("ArrowLeft")
        expect(page.locator("#clock")).to_have_text("20:50 to 20:55 UTC")


@pytest.mark.parametrize("name", ["2024-03.html", "2024-03-15/index.html"])
def test_the_latest_pages_follow_the_site_over_midnight(page, tmp_path, name):
    deliver(tmp_path, 1380, 1440, severe=())
    update(tmp_path, "2024-03-15T23:50")
    update(tmp_path, "2024-03-16T03:00")
    page.clock.install(time=at("2024-03-16T03:05"))
    with served(tmp_path / "site") as address:
        page.goto(f"{address}/{name}")
        expect(page.locator("#stale")).to_contain_text("No new data for 3 hours")
        deliver(tmp_path, 1380, 1620, severe=())
        update(tmp_path, "2024-03-16T03:05")
        updated(page)
        expect(page.locator("#stale")).to_be_hidden()
        expect(page.locator("a[href*='2024-03-16/index.html']").first).to_be_visible()


def test_a_day_in_progress_opens_at_its_end_and_is_not_reloaded_under_a_hand(page, live):
    page.clock.install()
    page.goto((live / "2024-03-15/index.html").as_uri())
    expect(page.locator("#clock")).to_have_text("20:55 to 21:00 UTC")
    with page.expect_navigation():
        page.clock.fast_forward("05:00")
    expect(page.locator("#map")).to_be_visible()
    page.evaluate("window.isTheSame = true")
    drag_to(page, 22)
    expect(page.locator("#count")).to_have_text("No data yet")
    page.clock.run_for("10:00")
    assert page.evaluate("window.isTheSame")


@pytest.mark.parametrize("name", PAGES)
def test_targets_are_large_enough_for_a_finger(page, live, name):
    page.goto((live / name).as_uri())
    targets = page.locator(
        ":is(nav a, td a, tbody th a, .calendar a, h2 a, h3 a, button, select):visible"
    )
    sizes = targets.evaluate_all(
        "all => all.flatMap((each) => [each.offsetWidth, each.offsetHeight])"
    )
    assert min(sizes) >= 44


@pytest.mark.parametrize("width", [PHONE["width"], 1300])
@pytest.mark.parametrize("time", ["2024-03-15T21:10", "2024-03-20T00:00"])
@pytest.mark.parametrize("name", PAGES)
def test_axe_has_no_serious_finding(page, live, name, time, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.clock.set_fixed_time(at(time))
    page.goto((live / name).as_uri())
    assert serious_findings(page) == []


def test_axe_passes_the_player_and_finds_a_planted_fault(page, run, hour_files, tmp_path):
    run("map", hour_files, "--minutesPerPlot", 30, "--animate", "a.html", "--dpi", 50)
    page.goto((tmp_path / "a.html").as_uri())
    assert serious_findings(page) == []
    page.evaluate("document.images[0].removeAttribute('alt')")
    assert [rule for rule, _ in serious_findings(page)] == ["image-alt"]


def serious_findings(page):
    if not AXE.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs npm, to install axe-core")
    page.wait_for_function("!document.querySelector('#map[hidden]')")
    page.add_script_tag(path=AXE)
    found = page.evaluate("axe.run({runOnly: ['wcag2a', 'wcag2aa', 'wcag21aa', 'wcag22aa']})")
    serious = [each for each in found["violations"] if each["impact"] in ("serious", "critical")]
    return [(each["id"], [node["html"] for node in each["nodes"]]) for each in serious]


def test_a_months_page_turns_stale_and_its_reloading_can_be_turned_off(page, live):
    page.clock.install(time=at("2024-03-15T21:10"))
    page.goto((live / "2024-03.html").as_uri())
    expect(page.locator(".event")).to_contain_text("still going on")
    page.get_by_label("Reload this page by itself").uncheck()
    page.evaluate("window.isTheSame = true")
    page.clock.fast_forward(3 * DAY * 1000)
    expect(page.locator("#stale")).to_contain_text("No new data for 3 days")
    expect(page.locator(".event")).to_contain_text("It had not ended")
    assert page.evaluate("window.isTheSame")
