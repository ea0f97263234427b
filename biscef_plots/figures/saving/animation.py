"""Joining a sequence of maps into one animation, with few frames in memory at a time.

A frame of a GIF or WebP is encoded by the worker that drew it. Pillow compresses the frame, and
this module writes the container. Pillow's own writers hold all frames in memory, in one process.
The manual's page on performance has the measurements.
"""

from __future__ import annotations

import contextlib
import functools
import io
import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from biscef_plots.base.arrays import Bytes, Ints, Mask
from biscef_plots.base.safe_writing import (
    PICTURE_MARK,
    check_is_replaceable,
    replacing,
    write_bytes,
)
from biscef_plots.errors import OptionError, OutputError
from biscef_plots.figures.saving.html_templates import render_page

_EXACT_COLORS = 16  # this number of the most common colours go into a GIF's palette unchanged
_UNCHANGED = 255  # the index of GIF's transparent colour, which shows the previous frame


@dataclass(frozen=True)
class Change:
    """The rectangle of a frame that differs from the frame before.

    Its offsets are even, as WebP requires. `is_new` marks the pixels that have changed.
    """

    left: int
    top: int
    pixels: NDArray[np.uint32]  # RGBA
    is_new: Mask

    @classmethod
    def between(cls, before: Bytes | None, now: Bytes) -> Change:
        """Return the change between two frames.

        It is the whole frame if there is no frame before, and at least one pixel otherwise.
        """
        pixels = now.view("<u4")[..., 0]
        if before is None:
            return cls(0, 0, pixels, np.ones(pixels.shape, bool))
        is_new = pixels != before.view("<u4")[..., 0]
        rows, columns = _changed_range(is_new.any(axis=1)), _changed_range(is_new.any(axis=0))
        return cls(columns.start, rows.start, pixels[rows, columns], is_new[rows, columns])


def _changed_range(is_new: Mask) -> slice:
    places = np.flatnonzero(is_new).tolist() or [0]
    return slice(places[0] // 2 * 2, places[-1] + 1)


@dataclass(frozen=True)
class Gif:
    """An encoder for GIF, with one palette of 255 colours for all frames.

    It maps colours to the palette itself, since Pillow's mapping is approximate and tints white.
    """

    size: tuple[int, int]
    fps: float
    palette: bytes

    @classmethod
    def like(cls, sample: Bytes, fps: float) -> Gif:
        """Return an encoder for frames with the size and the colours of this sample frame."""
        image = Image.fromarray(sample).convert("RGB")
        counted = sorted(image.getcolors(image.width * image.height) or [], reverse=True)
        commonest = np.array([color for _, color in counted[:_EXACT_COLORS]])
        spread = image.quantize(_UNCHANGED - _EXACT_COLORS, Image.Quantize.MAXCOVERAGE).getpalette()
        colors = np.vstack([commonest, np.reshape(spread or [], (-1, 3))])[:_UNCHANGED]
        return cls(image.size, fps, colors.astype(np.uint8).tobytes())

    def start(self, file: BinaryIO) -> None:
        """Write the file's header."""
        image = self._image(np.zeros(self.size[::-1], np.uint8))
        header, _ = GifImagePlugin.getheader(
            image, info={"loop": 0, "optimize": False, "comment": PICTURE_MARK}
        )
        file.writelines(header)

    def frame(self, number: int, change: Change) -> bytes:
        """Return the bytes of one frame, from its change since the frame before."""
        indices = np.full(change.pixels.shape, _UNCHANGED, np.uint8)
        indices[change.is_new] = self._nearest(change.pixels[change.is_new] & 0xFFFFFF)
        # GIF counts hundredths of a second; rounding the running total keeps the rate right.
        hundredths = round((number + 1) * 100 / self.fps) - round(number * 100 / self.fps)
        options = {"duration": 10 * hundredths, "disposal": 1}
        if number:
            options["transparency"] = _UNCHANGED
        image = self._image(indices)
        return b"".join(GifImagePlugin.getdata(image, (change.left, change.top), **options))

    def finish(self, file: BinaryIO) -> None:
        """Write the file's last byte."""
        file.write(b";")

    def _image(self, indices: Bytes) -> Image.Image:
        image = Image.fromarray(indices)
        image.putpalette(self.palette.ljust(768, b"\0"))
        return image

    def _nearest(self, colors: Ints) -> Bytes:
        """Return the index of the nearest colour in the palette, for each of these colours."""
        known = _nearest_so_far(self.palette)
        palette = np.frombuffer(self.palette, np.uint8).reshape(-1, 3).astype(float)
        new = np.unique(colors[known[colors] == _UNCHANGED])
        for part in np.array_split(new, 1 + len(new) // 4000):
            channels = (part[:, None] >> np.array([0, 8, 16], np.uint32)) & 0xFF
            # The squared distance to each palette colour, less a term that is equal for all.
            known[part] = ((palette**2).sum(axis=1) - 2 * channels @ palette.T).argmin(axis=1)
        return np.asarray(known[colors])


@functools.lru_cache(maxsize=1)
def _nearest_so_far(_palette: bytes) -> Bytes:
    """Return a cache with the palette's index for each 24-bit colour.

    The caller fills the cache as it meets new colours. `_palette` is only the cache's key.
    """
    return np.full(2**24, _UNCHANGED, np.uint8)


@dataclass(frozen=True)
class WebP:
    """An encoder for lossless WebP. A frame is transparent wherever it has not changed."""

    size: tuple[int, int]
    fps: float

    @classmethod
    def like(cls, sample: Bytes, fps: float) -> WebP:
        """Return an encoder for frames with the size of this sample frame."""
        height, width, _ = sample.shape
        return cls((width, height), fps)

    def start(self, file: BinaryIO) -> None:
        """Write the file's header."""
        width, height = self.size
        with_alpha_and_frames = b"\x12\0\0\0" + _three_bytes(width - 1, height - 1)
        file.write(b"RIFF\0\0\0\0WEBP" + _chunk(b"VP8X", with_alpha_and_frames))
        file.write(_chunk(b"ANIM", b"\xff\xff\xff\xff\0\0"))  # on white, and looping

    def frame(self, number: int, change: Change) -> bytes:
        """Return the bytes of one frame, from its change since the frame before."""
        height, width = change.pixels.shape
        rgba = (change.pixels * change.is_new).view(np.uint8).reshape(height, width, 4)
        still = io.BytesIO()
        Image.fromarray(rgba).save(still, "WEBP", lossless=True, method=1, quality=0, exact=True)
        place = _three_bytes(change.left // 2, change.top // 2, width - 1, height - 1)
        milliseconds = round((number + 1) * 1000 / self.fps) - round(number * 1000 / self.fps)
        picture = still.getvalue()[12:]  # past the file's header
        return _chunk(b"ANMF", place + _three_bytes(milliseconds) + b"\0" + picture)

    def finish(self, file: BinaryIO) -> None:
        """Write a chunk that marks the file as ours, and the file's length into its header."""
        file.write(_chunk(b"ISFT", PICTURE_MARK))
        length = file.tell() - 8
        file.seek(4)
        file.write(struct.pack("<I", length))


def _chunk(kind: bytes, data: bytes) -> bytes:
    return kind + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def _three_bytes(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(3, "little") for number in numbers)


Encoder = Gif | WebP
ENCODERS: dict[str, type[Encoder]] = {".gif": Gif, ".webp": WebP}


_SUFFIXES = (".gif", ".webp", ".mp4", ".html")

_MP4_CODEC = "libx264"  # H.264, which every player knows


@dataclass(frozen=True)
class Animation:
    """An animation to write. The extension of `path` says its format."""

    path: Path
    fps: float

    def __post_init__(self) -> None:
        if self.path.suffix.lower() not in _SUFFIXES:
            raise OptionError(
                f"{self.path}: an animation's name must end in {', '.join(_SUFFIXES)}"
            )
        if not 0.1 <= self.fps <= 50:
            raise OptionError(f"--fps must be from 0.1 to 50, not {self.fps:g}")
        if self.path.suffix.lower() == ".mp4":
            _check_ffmpeg(self.path)
        check_is_replaceable(self.path)

    def for_part(self, part: str) -> Animation:
        """Return the animation for one of several variables, with `part` in its name."""
        return replace(self, path=self.path.with_stem(f"{self.path.stem}_{part}"))

    @property
    def encoder_type(self) -> type[Encoder] | None:
        """The encoder for GIF or WebP, or None if the animation is made from PNG files."""
        return ENCODERS.get(self.path.suffix.lower())

    def write_encoded(self, encoder: Encoder, parts: Iterable[bytes]) -> None:
        """Write a GIF or WebP file from its encoded frames, as they arrive."""
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            encoder.start(file)
            file.writelines(parts)
            encoder.finish(file)

    def write_from_files(self, frames: Sequence[Path], titles: Sequence[str]) -> None:
        """Write an MP4 from the frames' files, or an HTML player that links to them."""
        if self.path.suffix.lower() == ".html":
            folder = self.path.resolve().parent
            links = [Path(os.path.relpath(frame.resolve(), folder)).as_posix() for frame in frames]
            shown = [
                (quote(os.fsencode(link)), title) for link, title in zip(links, titles, strict=True)
            ]
            page = render_page("animation.html", title=self.path.stem, frames=shown, fps=self.fps)
            write_bytes(self.path, page.encode("utf-8", "replace"))
            return

        with replacing(self.path) as temporary:
            _write_mp4(frames, temporary, self.fps)


def _check_ffmpeg(path: Path) -> None:
    """Raise an `OutputError` unless an ffmpeg with the H.264 encoder is installed."""
    others = "or choose .webp, .gif or .html"
    if not shutil.which("ffmpeg"):
        raise OutputError(
            f"{path}: MP4 needs the ffmpeg program, which is not on the PATH; install it "
            f"(apt install ffmpeg, brew install ffmpeg), {others}"
        )
    encoders = subprocess.run(["ffmpeg", "-v", "error", "-encoders"], capture_output=True)
    if _MP4_CODEC.encode() not in encoders.stdout:
        raise OutputError(f"{path}: this ffmpeg lacks {_MP4_CODEC}; install one with it, {others}")


def _write_mp4(frames: Sequence[Path], target: Path, fps: float) -> None:
    source = ["-f", "image2pipe", "-framerate", f"{fps:g}", "-c:v", "png", "-i", "pipe:0"]
    # Players need even sizes and 4:2:0 colour, and guess the colour space unless it is tagged.
    steps = [
        "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white",
        "scale=out_color_matrix=bt709:out_range=tv:flags=accurate_rnd+full_chroma_int",
        "format=yuv420p",
        "setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1:range=tv",
    ]
    video = ["-vf", ",".join(steps), "-c:v", _MP4_CODEC]
    speed = ["-preset", "veryfast", "-crf", "20", "-movflags", "+faststart"]
    mark = ["-metadata", f"comment={PICTURE_MARK.decode()}"]
    command = [
        "ffmpeg",
        "-v",
        "error",
        *source,
        *video,
        *speed,
        *mark,
        "-f",
        "mp4",
        f"file:{target}",
    ]
    with tempfile.TemporaryFile() as log:
        # The pipe must be buffered. An unbuffered one may take only a part of what is written.
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert process.stdin is not None
        try:
            # If the pipe breaks, ffmpeg has stopped, and its message is raised below.
            with contextlib.suppress(BrokenPipeError), process.stdin:
                for frame in frames:
                    process.stdin.write(frame.read_bytes())
        except BaseException:
            process.kill()
            raise
        finally:
            process.wait()
        if process.returncode:
            log.seek(0)
            raise OSError(f"ffmpeg failed: {log.read(400).decode(errors='replace').strip()}")
