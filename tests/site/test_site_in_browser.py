"""The site and the player in headless Chromium."""

import datetime as dt
import json
import re

import numpy as np
import pytest
from browsing import PHONE, drag_to, fits_the_screen, served
from helpers import DAY, SMALL, T0, by_gid, receiver_file, storm, write_nc
from marionette_driver import Wait
from marionette_driver.keys import Keys
from matplotlib.colors import to_rgba_array
from PIL import Image
from playwright.sync_api import expect

import biscef_plots as bp
from biscef_plots.cli.apps import run_main
from biscef_plots.simulation.receiver import NETWORK, biscef_bytes, simulate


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
    with served(site.parent) as address:
        yield f"{address}/site"


def test_from_the_table_to_a_day_and_its_neighbours(page, base):
    page.goto(f"{base}/index.html")
    assert page.locator("thead th").all_inner_texts() == [
        "Day",
        "Events",
        "Severe\nminutes",
        "<b>B",
        "AAAA",
    ]
    assert page.locator("tbody th").all_inner_texts() == ["2024-03-17", "2024-03-16", "2024-03-15"]
    quiet, no_data = (page.locator("td").nth(n) for n in (2, 3))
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
    expect(page.locator("#map")).to_be_visible()
    page.keyboard.press("ArrowRight")
    expect(label).to_have_text("00:00 UTC")
    moment = page.locator("#clock").inner_text()
    page.locator("#player img").click()
    page.keyboard.press("ArrowRight")
    expect(label).to_have_text("00:05 UTC")
    expect(page.locator("#clock")).to_have_text(moment)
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
    day = json.loads((site.parent / "site.state/2024-03-15.json").read_text())
    receiver = day["receivers"]["AAAA"] | {"records": None}
    day |= {"receivers": {f"R{r:03d}": receiver for r in range(50)}, "figures": {}}
    for folder in ("site.state", "in"):
        (tmp_path / folder).mkdir()
    (tmp_path / "site.state/site.json").write_text('{"format": 5}')
    for n in [*range(120), *range(700, 705)]:
        date = dt.date(2023, 1, 1) + dt.timedelta(n)
        (tmp_path / f"site.state/{date}.json").write_text(json.dumps(day))
    assert (
        run_main(["quicklook", str(tmp_path / "in"), "--output-path", str(tmp_path / "site")]) == 0
    )
    assert (tmp_path / "site/index.html").stat().st_size < 400_000
    page.goto((tmp_path / "site/index.html").as_uri())
    assert page.locator("tbody tr").count() == 5 + 30
    assert fits_the_screen(page)
    page.get_by_text("2023-02", exact=True).click()
    for _ in range(3):
        page.locator("[rel=next]").click()
    expect(page.locator(".silence")).to_have_text("No data from 2023-05-01 to 2023-05-31")
    for _ in range(3):
        page.locator("[rel=prev]").click()
    page.locator("a[href='2023-02-01/index.html#R049']").click()
    expect(page.locator(":target")).to_contain_text("R049")


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    """The address of a simulated evening's page, and its records as the page should show them."""
    folder = tmp_path_factory.mktemp("evening")
    for code in ("SIM1", "SIM4"):
        records = simulate(code, NETWORK[code], "2024-03-15T20:00", hours=2)
        (folder / f"{code}.nc").write_bytes(biscef_bytes(records))
    obs = bp.read(folder).select(min_elevation=20, remove_noise=True)
    assert run_main(["quicklook", str(folder), "--output-path", str(folder / "site")]) == 0
    return (folder / "site/2024-03-15/index.html").as_uri(), obs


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
    strongest = np.sort(window["Phi60s1"][np.isfinite(window["Phi60s1"])])[::-1][:5]
    listed = page.locator("#strongest li").all_inner_texts()
    values = [float(re.search(r"([\d.]+) rad", text)[1]) for text in listed]
    np.testing.assert_allclose(values, strongest, atol=0.001)
    dots.last.hover(force=True)
    top = np.nanargmax(window["Phi60s1"])
    expect(page.locator("#tip")).to_contain_text(f"{window.receiver[top]}, {window.satellite[top]}")
    expect(page.locator("#tip")).to_contain_text(f"at {window['Elevation'][top]:.0f}°")
    expect(page.locator("#tip")).to_contain_text(f"{round(float(window['Phi60s1'][top]), 3)} rad")


def test_a_dot_lies_where_its_satellite_is(page, run, tmp_path):
    write_nc(
        "a.nc", UNIXTime=T0 + 30, SVID=[1, 2], Elevation=[90.0, 25.0], Azimuth=0.0, S4s1=[0.1, 0.2]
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
    page.set_viewport_size({"width": 375, "height": 300})
    page.locator(".event a").first.click()
    expect(page.locator("#still")).to_be_in_viewport(ratio=0.5)
    page.close()


@pytest.fixture(scope="module")
def over_midnight(tmp_path_factory):
    """A site whose event peaks at 23:40 on the 15th with 1.5 rad, and at 00:20 with 0.9 rad."""
    folder = tmp_path_factory.mktemp("midnight")
    minutes = np.arange(1380, 1560)
    phase = np.where((minutes >= 1410) & (minutes < 1480), 0.5, 0.1)
    phase[minutes == 1420], phase[minutes == 1460] = 1.5, 0.9
    azimuths = np.tile([0.0, 120.0, 240.0], len(minutes))
    write_nc(folder / "a.nc", **storm(minutes, Phi60s1=phase.repeat(3), Azimuth=azimuths))
    assert run_main(["quicklook", str(folder), "--output-path", str(folder / "site")]) == 0
    return (folder / "site").as_uri()


def test_a_day_tells_its_own_peak_and_opens_there(page, over_midnight):
    page.goto(f"{over_midnight}/2024-03-16/index.html")
    expect(page.locator(".event")).to_contain_text("On this day, TEST reached 0.9 rad at 00:20 UTC")
    expect(page.locator(".event")).to_contain_text("1.5 rad, at TEST on 2024-03-15 23:40 UTC")
    expect(page.locator("#clock")).to_have_text("00:20 to 00:25 UTC")
    expect(page.locator("#strongest li").first).to_contain_text("00:20 UTC: 0.9 rad, severe")


def test_the_levels_differ_in_colour_and_in_size(page, run, tmp_path):
    values = [0.24, 0.26, 0.39, 0.41, 0.69, 0.71]  # on both sides of each limit
    write_nc("a.nc", UNIXTime=T0 + 30, SVID=np.arange(1, 7), Phi60s1=values)
    run("quicklook", "a.nc", "--output-path", "site")
    page.goto((tmp_path / "site/2024-03-15/index.html").as_uri())
    expect(page.locator("circle")).to_have_count(6)
    dots = page.locator("circle").evaluate_all(
        "all => all.map((dot) => [dot.getAttribute('fill'), dot.r.baseVal.value])"
    )
    colors = to_rgba_array([fill for fill, _ in dots])
    steps = np.linalg.norm(np.diff(colors, axis=0), axis=1)
    assert steps[::2].min() > max(steps[1::2].max(), 0.2)
    assert np.sign(np.diff([radius for _, radius in dots])).tolist() == [1, 0, 1, 0, 1]


def test_the_address_follows_play_and_the_map_follows_back(page, over_midnight):
    page.goto(f"{over_midnight}/2024-03-16/index.html#time=01:00")
    page.locator("#play").click()
    page.wait_for_function("!location.hash.includes('01:00')")
    expect(page.locator("#play")).to_have_text("Pause")
    page.locator("#play").click()
    paused = page.locator("#clock").inner_text()
    page.wait_for_function(f"location.hash == '#time={paused[:5]}'")
    page.locator(".event a").click()
    expect(page.locator("#clock")).to_have_text("00:20 to 00:25 UTC")
    page.go_back()
    expect(page.locator("#clock")).to_have_text(paused)


def test_a_shared_address_and_a_second_click_on_an_event_both_show_the_map(page, over_midnight):
    page.set_viewport_size({"width": 375, "height": 300})
    page.goto(f"{over_midnight}/2024-03-16/index.html#time=01:00")
    expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
    for _ in range(2):
        page.evaluate("scrollTo(0, 0)")
        expect(page.locator("#map")).not_to_be_in_viewport(ratio=0.9)
        page.locator(".event a").click()
        expect(page.locator("#map")).to_be_in_viewport(ratio=0.9)
        expect(page.locator("#scrubber")).to_be_focused()


def test_slow_records_do_not_hold_up_the_page(page, site):
    held = []
    page.route("**/records.js*", lambda route: held.append(route))
    with served(site) as address:
        page.goto(f"{address}/2024-03-15/index.html", wait_until="domcontentloaded")
        expect(page.locator("footer")).to_be_visible()
        expect(page.locator("#still")).to_be_visible()
        held[0].continue_()
        expect(page.locator("#map")).to_be_visible()


def test_the_first_tab_leads_to_the_map(page, over_midnight):
    page.goto(f"{over_midnight}/2024-03-16/index.html")
    expect(page.locator("#map")).to_be_visible()
    for key in ("Tab", "Enter", "Tab"):
        page.keyboard.press(key)
    expect(page.locator("#play")).to_be_focused()


def test_a_finger_that_scrolls_over_the_keogram_keeps_the_time(browser, over_midnight):
    page = browser.new_page(viewport=PHONE, has_touch=True)
    page.goto(f"{over_midnight}/2024-03-16/index.html#time=01:00")
    expect(page.locator("#map")).to_be_visible()
    device = page.context.new_cdp_session(page)

    def swipe(right, down):
        page.locator("#timeline").scroll_into_view_if_needed()
        box = page.locator("#timeline").bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        for step in range(6):
            point = {"x": x + right * step / 5, "y": y + down * step / 5}
            kind = "touchMove" if step else "touchStart"
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(60, 0)
    expect(page.locator("#clock")).not_to_have_text("01:00 to 01:05 UTC")
    page.locator("#time").fill("60")
    swipe(2, -80)
    expect(page.locator("#clock")).to_have_text("01:00 to 01:05 UTC")
    page.close()


def test_back_from_a_sheet_leads_to_the_receivers_row(page, evening):
    page.goto(f"{evening[0]}#time=20:50")
    expect(page.locator("#map")).to_be_visible()
    page.locator("#SIM4 .name a").click()
    page.go_back()
    expect(page.locator("#map")).to_be_visible()
    expect(page.locator("#SIM4")).to_be_in_viewport()


def test_the_next_day_keeps_the_chosen_variable(page, run, tmp_path):
    write_nc("a.nc", **storm(range(1430, 1450), S4s1=0.1))
    run("quicklook", "a.nc", "--output-path", "site")
    page.goto((tmp_path / "site/2024-03-15/index.html").as_uri())
    page.locator("#variable").select_option("S4s1")
    page.locator("[rel=next]").click()
    expect(page.locator("h1")).to_have_text("2024-03-16")
    expect(page.locator("#variable")).to_have_value("S4s1")


def test_a_missing_frame_leaves_the_controls_in_place(page, run, hour_files, tmp_path):
    run("map", hour_files, "--animate", "a.html", SMALL).saved[1].unlink()
    page.goto((tmp_path / "a.html").as_uri())
    before = page.locator(".controls").bounding_box()
    page.keyboard.press("ArrowRight")
    expect(page.locator("output")).to_contain_text("missing")
    assert page.locator(".controls").bounding_box() == before


@pytest.mark.parametrize("media", ["screen", "print"])
def test_a_months_table_hides_no_day(page, site, media):
    page.set_viewport_size({"width": 375, "height": 120})
    page.emulate_media(media=media)
    page.goto((site / "2024-03.html").as_uri())
    assert page.locator(".scroll").evaluate("box => box.scrollHeight <= box.clientHeight")


def test_the_main_path_in_firefox(firefox, site):
    def find(selector):
        return firefox.find_element("css selector", selector)

    def wait_until(condition):
        Wait(firefox, timeout=20).until(lambda _: condition())

    with served(site) as address:
        firefox.navigate(f"{address}/index.html")
        firefox.find_element("link text", "25.0").click()
        assert find("#dots circle").is_displayed()
        moment = find("#clock").text
        find("#time").send_keys(Keys.ARROW_RIGHT)
        wait_until(lambda: find("#clock").text != moment)
        find("#frame-play").click()
        wait_until(lambda: find("#player output").text != "00:00 UTC")
        wait_until(lambda: find("#player img").get_property("naturalWidth") == 1920)
