#!/usr/bin/env python3
"""Write biscef_plots/__init__.pyi, which shows the lazily imported names to type checkers."""

from pathlib import Path

import biscef_plots as bp

STUB = Path(bp.__file__).with_suffix(".pyi")


def stub_text() -> str:
    """Return the text of the stub, which has an import for each public name."""
    lines = ["from biscef_plots import statistics as statistics"]
    for name in set(bp.__all__) - {"statistics", "__version__"}:
        lines.append(f"from {getattr(bp, name).__module__} import {name} as {name}")
    heading = "# Written by scripts/make_stub.py."
    return "\n".join([heading, *sorted(lines), "", "__version__: str", ""])


if __name__ == "__main__":
    STUB.write_text(stub_text(), "utf-8")
