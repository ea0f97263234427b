"""The site and the player in headless Chromium."""

import datetime as dt
import functools
import http.server
import os
import shutil
import threading

import pytest
from helpers import DAY, SMALL, receiver_file

from biscef_plots.cli.apps import run_main
from biscef_plots.products.quicklook.site import write_site
from biscef_plots.products.quicklook.state import Product, State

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
    assert page.locator("thead th").all_inner_texts() == ["Day", "<b>B", "AAAA"]
    assert page.locator("tbody th").all_inner_texts() == ["2024-03-17", "2024-03-16", "2024-03-15"]
    quiet, no_data = (page.locator("td").nth(n) for n in (0, 1))
    assert (quiet.inner_text().split()[0], no_data.inner_text()) == ("0.0", "–")
    assert quiet.evaluate("e => getComputedStyle(e).background") != no_data.evaluate(
        "e => getComputedStyle(e).background"
    )
    assert fits_the_screen(page)
    page.get_by_role("link", name="25.0").click()
    expect(page.locator("figure:target")).to_contain_text("AAAA")
    page.wait_for_function("[...document.images].every((image) => image.naturalWidth > 0)")
    assert fits_the_screen(page)
    page.locator("[rel=next]").click()
    expect(page.locator("h1")).to_have_text("2024-03-17")
    page.locator("[rel=prev]").click()
    expect(page.locator("h1")).to_have_text("2024-03-15")
    assert all(url.startswith(base) for url in page.fetched)


def test_the_player(page, base):
    page.goto(f"{base}/2024-03-15/index.html")
    label, image = page.locator("#player output"), page.locator("#player img")
    page.keyboard.press("ArrowRight")
    expect(label).to_have_text("00:05 UTC")
    page.locator("#player input").fill("3")
    assert image.get_attribute("src").endswith("_0015.png")
    page.keyboard.press("ArrowLeft")  # one step, although the slider has the focus
    expect(label).to_have_text("00:10 UTC")
    expect(image).to_have_js_property("naturalWidth", 1920)
    page.get_by_role("button", name="Play").click()
    page.wait_for_function("document.querySelector('#player output').textContent == '00:00 UTC'")
    page.get_by_role("button", name="Pause").click()
    stopped = label.inner_text()
    page.wait_for_timeout(300)
    assert label.inner_text() == stopped


def test_an_html_animation_finds_frames_in_an_oddly_named_folder(page, run, hour_files, tmp_path):
    run("map", hour_files, "--outputPath", "frames #1?", "--animate", "movie/a.html", SMALL)
    page.goto((tmp_path / "movie/a.html").as_uri())
    page.keyboard.press("ArrowLeft")
    expect(page.locator("output")).to_contain_text("21:55 to 22:00")
    expect(page.locator("img")).to_have_js_property("naturalWidth", 320)


def test_a_year_of_fifty_receivers(page, site, tmp_path):
    sheet = State(site).days["2024-03-15"]["sheet:AAAA"]
    state = State(tmp_path)
    for n in range(365):
        products = {f"sheet:R{r:03d}": Product("x", sheet.files, sheet.facts) for r in range(50)}
        state.days[str(dt.date(2023, 1, 1) + dt.timedelta(n))] = products
    assert len(list(write_site(state, tmp_path))) == 367
    assert (tmp_path / "index.html").stat().st_size < 3e6
    page.goto((tmp_path / "index.html").as_uri())
    assert page.locator("details[open] tbody tr").count() == 61
    assert fits_the_screen(page)
    page.get_by_text("2023-02", exact=True).click()
    page.locator("a[href='2023-02-01/index.html#R049']").click()
    expect(page.locator("figure:target")).to_contain_text("R049")
