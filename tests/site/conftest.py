"""Headless Chromium, for the tests of the site's pages."""

import os
import shutil

import pytest
from browsing import PHONE
from playwright import sync_api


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
