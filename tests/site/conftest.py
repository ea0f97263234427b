"""Headless Chromium and Firefox, for the tests of the site's pages."""

import os
import shutil
import subprocess

import pytest
from browsing import PHONE
from marionette_driver import Wait
from marionette_driver.marionette import Marionette
from playwright import sync_api


@pytest.fixture
def firefox(tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Firefox on the PATH")
    (tmp_path / "user.js").write_text('user_pref("marionette.port", 0);')  # any free port
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", tmp_path]
    with subprocess.Popen(command, env=os.environ | {"HOME": str(tmp_path)}) as process:
        try:
            port = tmp_path / "MarionetteActivePort"
            Wait(None, timeout=90).until(lambda _: port.exists() and port.read_text())
            client = Marionette("127.0.0.1", int(port.read_text()))
            client.start_session()
            client.timeout.implicit = 20
            yield client
            client.delete_session()
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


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
