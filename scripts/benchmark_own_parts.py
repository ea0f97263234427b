#!/usr/bin/env python3
"""Time each part that we wrote in place of a library's, beside that library.

The results are the last table in docs/performance.md. Remove a part that is no longer better.
"""

import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from benchmark import MAPS, Bench, Cost, archive_of, row
from PIL import Image

import biscef_plots as bp
from biscef_plots.base.png import encode_png

RUN_COMMAND = "from biscef_plots.cli import main; main()"
# Each snippet below replaces one of our parts by the library's. The overlay is our fast way to draw
# the frames of a map.
WITHOUT_CHUNKS = """
from biscef_plots.formats.common import containers
containers.inflated = lambda *_: None
"""
WITHOUT_MALLOPT = """
from biscef_plots.cli import running
running._keep_freed_memory = lambda: None
"""
WITHOUT_OVERLAY = """
from biscef_plots.figures.frames.frame_renderer import Overlay
Overlay._is_exact = lambda *_: False
"""
WITH_TYPERS_HELP = """
from typer.core import TyperCommand
from biscef_plots.cli.help import Command
def format_help(command, context, formatter):
    command.rich_markup_mode = "rich"
    TyperCommand.format_help(command, context, formatter)
Command.format_help = format_help
"""
ANIMATE_WITH_PILLOW = """
import glob, sys
from PIL import Image
first, *rest = (Image.open(name) for name in sorted(glob.glob("*.png")))
first.save(sys.argv[1], save_all=True, append_images=rest, lossless=True, method=1, quality=0)
"""


def changed_command(bench: Bench, change: str, *arguments: object) -> Cost:
    """Return the cost of a `biscef-plots` call, after the code `change` has run in its process."""
    return bench.process([sys.executable, "-c", f"{change}\n{RUN_COMMAND}", *arguments])


def png_encoder(bench: Bench, frame: Path) -> None:
    """Encode one map's pixels, with our encoder and with Pillow at its default and its fastest."""
    image = Image.open(frame).convert("RGBA")
    pixels = np.asarray(image)

    def with_pillow(level: int) -> bytes:
        file = io.BytesIO()
        image.save(file, "PNG", compress_level=level)
        return file.getvalue()

    def result(encode: Callable[[], bytes]) -> str:
        return f"{1000 * bench.call(encode):.0f} ms, {len(encode()) / 1000:.0f} kB"

    default, fastest = result(lambda: with_pillow(6)), result(lambda: with_pillow(1))
    ours = result(lambda: encode_png(pixels, 300, {}))
    row("PNG: one map", ours, f"Pillow: {default}; at its fastest: {fastest}")


def animations(bench: Bench, arguments: list[object]) -> None:
    """Draw frames and animate them, with our encoders and with Pillow's writers afterwards."""
    for name in ("a.gif", "a.webp"):
        ours = bench.command(*arguments, "--animate", name)
        frames = bench.command(*arguments)
        joining = bench.process([sys.executable, "-c", ANIMATE_WITH_PILLOW, name], fresh=False)
        both = Cost(frames.seconds + joining.seconds, max(frames.megabytes, joining.megabytes), 0)
        row(f"{frames.figures} frames and `{name}`", ours, f"Pillow: {both}")


def reading(bench: Bench, day: list[Path]) -> None:
    """Search an archive for events: as we do, with HDF5's decompression, and with glibc's ways."""
    job = ["events", archive_of(bench, day, 40)]
    ours = bench.command(*job)
    row("Chunks: events", ours, f"h5py: {changed_command(bench, WITHOUT_CHUNKS, *job)}")
    row("Memory: events", ours, f"default: {changed_command(bench, WITHOUT_MALLOPT, *job)}")


def freezing(bench: Bench, station: Path) -> None:
    """Draw the station figures with and without `gc.freeze`."""
    job = ["data", "--outputPath", ".", station]
    plain = changed_command(bench, "import gc\ngc.freeze = lambda: None", *job)
    row("gc.freeze: station figures", bench.command(*job), f"without: {plain}")


def main(
    files: Annotated[list[Path] | None, typer.Argument(help="A day of BiScEF files.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Runs of each job.")] = 3,
) -> None:
    """Benchmark on the files, or on a simulation."""
    print("| Job | Ours | The library |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), repeats)
        day = [path.resolve() for path in files or bench.network(10, 1)]
        date = bp.read(day[0], variables=()).span[0].astype("M8[D]")
        animations(bench, [*MAPS, "--start", f"{date}T18:00", *day])
        png_encoder(bench, min((bench.folder / "output").glob("*.png")))
        reading(bench, day)
        freezing(bench, day[0])
        ours, plain = (
            bench.command(*MAPS, *day),
            changed_command(bench, WITHOUT_OVERLAY, *MAPS, *day),
        )
        row(f"Overlay: {ours.figures} frames", ours, f"matplotlib: {plain}")
        typers = changed_command(bench, WITH_TYPERS_HELP, "map", "--help")
        row("Help: `map --help`", bench.command("map", "--help"), f"typer: {typers}")


if __name__ == "__main__":
    typer.run(main)
