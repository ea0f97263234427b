#!/usr/bin/env python3
"""Run the manual's illustrated examples, and store small copies of the pictures in docs/images."""

import contextlib
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import typer
from PIL import Image

from biscef_plots.cli.apps import run_main, run_original

DOCS = Path(__file__).resolve().parent.parent / "docs"
PAGES = sorted(DOCS.rglob("*.md"))
FOLDERS = ("biscef/network", "biscef/days", "ionex", "bfiq", "series", "rinex")
WIDTH = 800


def blocks_in(page: Path) -> list[tuple[str, str]]:
    """Return the language and the text of each of a page's blocks of code."""
    return re.findall(r"```(\S*)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def has_examples(page: Path) -> bool:
    """Return whether a page has code that `run_examples` would run."""
    return any(language in ("sh", "python") for language, _ in blocks_in(page))


def pictures_in(page: Path) -> list[str]:
    """Return the names of a page's pictures. Its examples write each as NAME.png."""
    return re.findall(r"images/(.+?)\.webp", page.read_text("utf-8"))


def run_examples(page: Path) -> Iterator[tuple[str, int]]:
    """Run a page's Python blocks and our commands in its shell blocks.

    Yield each example with its exit status. The slow demo is skipped if its folder exists.
    """
    names: dict[str, object] = {}
    for language, block in blocks_in(page):
        if language == "python":
            exec(compile(block, str(page), "exec"), names)
            yield block, 0
        for line in block.replace("\\\n", " ").splitlines() if language == "sh" else ():
            program, *arguments = shlex.split(line, comments=True) or [""]
            if arguments == ["demo"] and Path("demo").exists():
                continue
            if program == "biscef-plots":
                yield line, run_main(arguments)
            elif program.startswith("Make"):
                yield line, run_original(program, arguments)


def main(data: Path, only: str = "") -> None:
    """DATA holds the example files, in the folders that FOLDERS names. --only names one page."""
    for page in PAGES:
        if only in ("", page.stem) and has_examples(page) and pictures_in(page):
            make_pictures(page, data)


def photograph(page: Path, picture: Path, height: int, time: str = "2023-01-14T21:07Z") -> None:
    """Save a screenshot of a quick-look web page, with the browser's clock set to `time`."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1200, "height": height})
        tab.clock.set_fixed_time(time)
        tab.goto(page.as_uri())
        tab.wait_for_selector("circle, #now")
        tab.screenshot(path=picture)


def make_pictures(page: Path, data: Path) -> None:
    """Run a page's examples, and store the pictures that it shows."""
    with tempfile.TemporaryDirectory() as folder:
        for name in FOLDERS:
            Path(folder, Path(name).name).symlink_to(data.resolve() / name)
        with contextlib.chdir(folder):
            for example, status in run_examples(page):
                if status:
                    raise SystemExit(f"This failed: {example}")
        if (day := Path(folder, "site/2023-01-14/index.html")).exists():
            photograph(day, Path(folder, "page.png"), 1250)
        if (index := Path(folder, "live/index.html")).exists():
            photograph(index, Path(folder, "now.png"), 780)
        for name in pictures_in(page):
            image = Image.open(next(Path(folder).rglob(f"{name}.png"))).convert("RGB")
            image.thumbnail((WIDTH, 2 * WIDTH), Image.Resampling.LANCZOS)
            image.save(DOCS / "images" / f"{name}.webp", quality=85, method=6)


if __name__ == "__main__":
    typer.run(main)
