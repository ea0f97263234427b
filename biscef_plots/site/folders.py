"""A site's two folders, the public one and its store, and whether it is safe to write into them."""

import contextlib
import csv
import os
from collections.abc import Iterator
from pathlib import Path

from biscef_plots.base.safe_writing import is_our_page, writing_to
from biscef_plots.errors import OptionError, OutputError
from biscef_plots.site.migrations import has_old_store
from biscef_plots.site.status import STATUS_FILE
from biscef_plots.site.store import DAY_FILES, Store, is_a_store

_MONTH = "[12][0-9][0-9][0-9]-[01][0-9]"
_PARTS_OF_A_SITE = (
    *("status.json", "summary.csv", "events.csv", "months.csv", "latest"),
    *(f"{_MONTH}.html", f"{_MONTH}-[0-3][0-9]/index.html"),
)


def store_beside(site: Path) -> Path:
    """Return the usual place of a site's store: SITE.state."""
    if site.name in ("", ".."):
        site = Path(os.path.abspath(site))  # noqa: PTH100 (a link must not be followed)
    return site.parent / f"{site.name}.state"


def is_a_site(site: Path, store: Path) -> bool:
    """Return whether an earlier run has made a site here."""
    with writing_to(site):
        return has_old_store(site) or any(store.glob(DAY_FILES)) or (site / STATUS_FILE).exists()


def check_folders(site: Path, store: Path) -> None:
    """Raise an error if a run could lose data, replace another's file, or serve the store."""
    if store.resolve().is_relative_to(site.resolve()) or site.resolve().is_relative_to(
        store.resolve()
    ):
        raise OptionError(
            f"the store {store} and the site {site} must not lie within each other, since the "
            "store is private; name another folder with --state-path"
        )
    for parent in store.resolve().parents:
        if (parent / STATUS_FILE).exists() and is_our_page(parent / "index.html"):
            raise OptionError(
                f"the store {store} is private, and would lie within the site {parent}; name "
                "another folder with --state-path"
            )
    with writing_to(store):
        has_store = is_a_store(store)
        if (
            not has_store
            and store.exists()
            and {each.name for each in store.glob("[!.]*")} - {"lock", "lost+found"}
        ):
            raise OutputError(
                f"{store} is not the store of a site; name a new folder with --state-path"
            )
    with writing_to(site):
        has_our_index = is_our_page(site / "index.html")
        is_old = has_old_store(site)
        if has_our_index and not (has_store or is_old):
            raise OutputError(
                f"{site} is a site, but its store {store} is missing; move or restore the store to "
                "that place, or name it with --state-path. For a new site, choose an empty folder"
            )
        foreign = next(
            _foreign_paths(site, may_have_parts=has_our_index or has_store or is_old), None
        )
    if foreign:
        raise OutputError(
            f"{site} has its own {foreign.relative_to(site)}, which biscef-plots did not write; "
            "choose an empty folder, or a new one within it"
        )


def check_is_own_store(site: Path, store: Store) -> None:
    """Raise an `OutputError` if the site's table has none of the receivers that the store has."""
    is_foreign = False
    with (
        contextlib.suppress(OSError),
        (site / "summary.csv").open(encoding="utf-8", errors="replace", newline="") as file,
    ):
        for row in csv.DictReader(file):  # the first row usually settles it
            if (row.get("receiver") or "").lstrip("'") in store.site.receivers:
                return
            is_foreign = True
    if is_foreign and store.site.receivers:
        raise OutputError(
            f"{store.folder} is the store of another site than {site}, since they share no "
            "receiver; check --state-path and --output-path"
        )


def _foreign_paths(site: Path, *, may_have_parts: bool) -> Iterator[Path]:
    """Yield the paths that have the name of a part of a site, and are no such part."""
    if (site / "index.html").exists() and not is_our_page(site / "index.html"):
        yield site / "index.html"
    if not may_have_parts:
        for pattern in _PARTS_OF_A_SITE:
            yield from sorted(site.glob(pattern))
