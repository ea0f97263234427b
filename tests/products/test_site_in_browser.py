"""The site and the player in headless Chromium."""

import datetime as dt
import functools
import http.server
import json
import os
import shutil
import threading

import numpy as np
import pytest
from helpers import DAY, SMALL, T0, by_gid, receiver_file, write_nc
from matplotlib.colors import to_rgba_array
from PIL import Image

import biscef_plots as bp
from biscef_plots.cli.apps import run_main
from biscef_plots.simulation.receiver import NETWORK, biscef_bytes, simulate

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
PHONE = {"width": 375, "height": 667}


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("browsed")
    receiver_file(folder / "in/a.nc", minutes=20)
    receiver_file(folder / "in/b.nc", "<b>B", start=2 * DAY, minutes=2)
    assert (
        run_main(["quicklook", str(folder / "in"), "--maps", "--output-path", str(folder / "site")])
        == 0
    )
    return folder / "site"


@pytest.fixture(params=["file", "http"])
def base(request, site):
    if request.param == "file":
        yield site.as_uri()
        return
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/site"
        server.shutdown()


@pytest.fixture
def page(browser):
    page = browser.new_page(viewport=PHONE)
    page.faults, page.fetched = [], []
    page.on("pageerror", lambda error: page.faults.append(error))
    page.on(
        "response", lambda response: response.status >= 400 and page.faults.append(response.url)
    )
    page.on("request", lambda request: page.fetched.append(request.url))
    yield page
    assert page.faults == []
    page.close()


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_from_the_table_to_a_day_and_its_neighbours(page, base):
    page.goto(f"{base}/index.html")
    assert page.locator("thead th").all_inner_texts() == ["Day", "Events", "<b>B", "AAAA"]
    assert page.locator("tbody th").all_inner_texts() == ["2024-03-17", "2024-03-16", "2024-03-15"]
    quiet, no_data = (page.locator("td").nth(n) for n in (1, 2))
    assert (quiet.inner_text(), no_data.inner_text()) == ("0.0", "–")
    background = "cell => getComputedStyle(cell).background"
    assert quiet.evaluate(background) != no_data.evaluate(background)
    assert fits_the_screen(page)
    page.get_by_role("link", name="25.0").click()
    expect(page.locator(":target")).to_contain_text("AAAA")
    page.wait_for_function("[...document.images].every((image) => image.naturalWidth > 0)")
    assert fits_the_screen(page)
    page.locator("[rel=next]").click()
    expect(page.locator("h1")).to_have_text("2024-03-17")
    expect(page.locator("#receiver option")).to_have_text(["All receivers", "<b>B"])
    page.locator("[rel=prev]").click()
    expect(page.locator("h1")).to_have_text("2024-03-15")
    assert all(url.startswith(base) for url in page.fetched)


def test_the_player(page, site):
    page.goto((site / "2024-03-15/index.html").as_uri())
    label, image = page.locator("#player output"), page.locator("#player img")
    page.keyboard.press("ArrowRight")
    expect(label).to_have_text("00:05 UTC")
    page.locator("#player input").fill("3")
    assert image.get_attribute("src").endswith("_0015.png")
    page.keyboard.press("ArrowLeft")  # one step, although the slider has the focus
    expect(label).to_have_text("00:10 UTC")
    expect(image).to_have_js_property("naturalWidth", 1920)
    page.locator("#player").get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('#player output').textContent == '00:00 UTC'")
    page.locator("#player").get_by_role("button", name="Pause").click()
    stopped = label.inner_text()
    page.wait_for_timeout(300)
    assert label.inner_text() == stopped


def test_an_html_animation_finds_frames_in_an_oddly_named_folder(page, run, hour_files, tmp_path):
    run("map", hour_files, "--outputPath", "frames #1?", "--animate", "movie/a.html", SMALL)
    page.goto((tmp_path / "movie/a.html").as_uri())
    page.keyboard.press("ArrowLeft")
    expect(page.locator("output")).to_contain_text("21:55 to 22:00")
    expect(page.locator("img")).to_have_js_property("naturalWidth", 320)


def test_months_of_fifty_receivers_after_a_long_silence(page, site, tmp_path):
    day = json.loads((site / "state/2024-03-15.json").read_text())
    receiver = day["receivers"]["AAAA"] | {"records": "", "sources": []}
    day |= {"receivers": {f"R{r:03d}": receiver for r in range(50)}, "figures": {}}
    for folder in ("state", "in"):
        (tmp_path / folder).mkdir()
    for n in [*range(120), *range(700, 705)]:
        date = dt.date(2023, 1, 1) + dt.timedelta(n)
        (tmp_path / f"state/{date}.json").write_text(json.dumps(day))
    assert run_main(["quicklook", str(tmp_path / "in"), "--output-path", str(tmp_path)]) == 0
    assert (tmp_path / "index.html").stat().st_size < 400_000
    page.goto((tmp_path / "index.html").as_uri())
    assert page.locator("tbody tr").count() == 5 + 1 + 30
    expect(page.locator(".silence")).to_have_text("No data since 2023-05-01")
    assert fits_the_screen(page)
    page.get_by_text("2023-02", exact=True).click()
    page.locator("a[href='2023-02-01/index.html#R049']").click()
    expect(page.locator(":target")).to_contain_text("R049")


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    """The address of a simulated evening's page, and its records as the page should show them."""
    folder = tmp_path_factory.mktemp("evening")
    for code in ("SIM1", "SIM4"):
        records = simulate(code, NETWORK[code], "2024-03-15T20:00", hours=2)
        (folder / f"{code}.nc").write_bytes(biscef_bytes(records))
    obs = bp.read(folder).select(min_elevation=5, remove_clock_noise=True)
    assert run_main(["quicklook", str(folder), "--output-path", str(folder / "site")]) == 0
    return (folder / "site/2024-03-15/index.html").as_uri(), obs


def drag_to(page, hours):
    page.locator("#timeline").scroll_into_view_if_needed()
    box = page.locator("#timeline").bounding_box()
    page.mouse.move(box["x"] + 5, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * hours / 24, box["y"] + 40, steps=3)
    page.mouse.up()


def test_the_map_has_the_dots_of_plot_map_and_names_the_one_pointed_at(page, evening):
    address, obs = evening
    page.set_viewport_size({"width": 1300, "height": 900})
    page.goto(address)
    expect(page.locator("#map")).to_be_visible()
    drag_to(page, 20.875)
    expect(page.locator("#clock")).to_have_text("20:50 to 20:55 UTC")
    window = obs.select(start="2024-03-15T20:50", end="2024-03-15T20:55")
    plotted = by_gid(bp.plot_map(window, "Phi60s1"), "measurements")
    dots = page.locator("#dots circle")
    assert dots.count() == len(plotted.get_offsets()) > 100
    fills = dots.evaluate_all("all => all.map((dot) => dot.getAttribute('fill'))")
    colors = plotted.to_rgba(plotted.get_array())
    np.testing.assert_allclose(to_rgba_array(fills), colors, atol=0.015)
    dots.last.hover(force=True)
    top = np.nanargmax(window["Phi60s1"])
    expect(page.locator("#tip")).to_contain_text(f"{window.receiver[top]}, {window.satellite[top]}")
    expect(page.locator("#tip")).to_contain_text(f"{round(float(window['Phi60s1'][top]), 3)} rad")


def test_a_dot_lies_where_its_satellite_is(page, run, tmp_path):
    write_nc(
        "a.nc", UNIXTime=T0 + 30, SVID=[1, 2], Elevation=[90.0, 15.0], Azimuth=0.0, S4s1=[0.1, 0.2]
    )
    run("quicklook", "a.nc", "--output-path", "site")
    page.goto((tmp_path / "site/2024-03-15/index.html").as_uri())
    expect(page.locator("circle")).to_have_count(2)
    overhead, north = page.locator("circle").evaluate_all(
        "all => all.map((dot) => [dot.cx.baseVal.value, dot.cy.baseVal.value])"
    )
    receivers = Image.open(tmp_path / "site/2024-03-15/page/receivers.png")
    assert receivers.getpixel(overhead) == pytest.approx((26, 26, 26, 255), abs=20)  # its triangle
    assert north[0] == pytest.approx(overhead[0], abs=1)
    assert north[1] < overhead[1] - 100


def test_a_link_shows_the_same_moment_and_choices(page, evening):
    address, obs = evening
    page.goto(f"{address}#time=20:45")
    page.locator("#variable").select_option("S4s1")
    page.locator("#receiver").select_option("SIM1")
    page.locator("#constellation").select_option("E")
    page.keyboard.press("ArrowRight")
    expect(page).to_have_url(f"{address}#time=20:50&variable=S4s1&receiver=SIM1&constellation=E")
    page.reload()
    window = obs.select(start="2024-03-15T20:50", end="2024-03-15T20:55")
    chosen = window.select(receivers="SIM1", constellations="E")
    expect(page.locator("circle")).to_have_count(int(np.isfinite(chosen["S4s1"]).sum()))
    expect(page.locator(".keogram:visible")).to_have_attribute("data-variable", "S4s1")
    assert fits_the_screen(page)


def test_play_and_a_click_on_an_event(page, evening):
    address, obs = evening
    page.goto(f"{address}#time=03:00")
    expect(page.locator("#count")).to_have_text("No data")
    page.locator("#play").click()
    expect(page.locator("#clock")).not_to_contain_text("03:00")
    page.locator(".event a").first.click()
    peak = bp.statistics.events(obs, "Phi60s1").peak_time[0].item()
    expect(page.locator("#time")).to_have_value(str((60 * peak.hour + peak.minute) // 5 * 5))
    expect(page.locator("#play")).to_have_text("Play")


def test_without_javascript_the_still_map_stands_in(browser, evening):
    page = browser.new_page(java_script_enabled=False)
    page.goto(evening[0])
    for useful in ("#still", ".keogram:visible img", ".event >> nth=0", "#SIM1 img"):
        expect(page.locator(useful)).to_be_visible()
    expect(page.locator("#play")).to_be_hidden()
    page.close()


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    """A site at 21:05, with data until 20:59."""
    folder = tmp_path_factory.mktemp("live")
    records = simulate("SIM1", NETWORK["SIM1"], "2024-03-15T20:00", hours=1)
    (folder / "a.nc").write_bytes(biscef_bytes(records))
    call = ["quicklook", str(folder), "--output-path", str(folder / "site")]
    assert run_main([*call, "--now", "2024-03-15T21:05"]) == 0
    return (folder / "site").as_uri()


def test_the_browser_counts_the_age_and_shows_a_dead_cron_job(page, live):
    page.clock.install(time=dt.datetime(2024, 3, 15, 21, 10, tzinfo=dt.UTC))
    page.goto(f"{live}/index.html")
    expect(page.locator("#now")).to_contain_text("Data until 20:59 UTC, 10 min ago")
    expect(page.locator("#stale")).to_be_hidden()
    page.wait_for_function("[...document.images].every((image) => image.naturalWidth > 0)")
    assert (page.locator("#now img").count(), fits_the_screen(page)) == (3, True)
    with page.expect_navigation():
        page.clock.fast_forward("02:00:00")
    expect(page.locator("#stale")).to_be_visible()


def test_a_day_in_progress_opens_at_its_end_and_is_not_reloaded_under_a_hand(page, live):
    page.clock.install()
    page.goto(f"{live}/2024-03-15/index.html")
    expect(page.locator("#clock")).to_have_text("20:55 to 21:00 UTC")
    with page.expect_navigation():
        page.clock.fast_forward("05:00")
    expect(page.locator("#map")).to_be_visible()
    page.evaluate("window.isTheSame = true")
    drag_to(page, 22)
    expect(page.locator("#count")).to_have_text("Still to come")
    page.clock.run_for("10:00")
    assert page.evaluate("window.isTheSame")
