"""Frames on disk into one animation. Only a frame or two is in memory at a time."""

from __future__ import annotations

import io
import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from biscef_plots.base.arrays import Bytes
from biscef_plots.errors import OptionError, OutputError
from biscef_plots.output.pages import render_page
from biscef_plots.output.parallel import default_jobs
from biscef_plots.output.writing import replacing, write_bytes

_SUFFIXES = (".gif", ".webp", ".mp4", ".html")

_MP4_CODEC = "libx264"  # H.264, which every player knows
_EXACT_COLORS = 16
_UNCHANGED = 255  # the GIF colour that lets the frame before show through


@dataclass(frozen=True)
class Animation:
    """A file to make, in the format that its name says."""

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

    def for_part(self, part: str) -> Animation:
        """The animation of one of several variables."""
        return replace(self, path=self.path.with_stem(f"{self.path.stem}_{part}"))

    def write(self, frames: Sequence[Path], titles: Sequence[str]) -> None:
        """Make the animation. HTML refers to the frames where they are."""
        suffix = self.path.suffix.lower()
        if suffix == ".html":
            folder = self.path.resolve().parent
            links = [Path(os.path.relpath(frame.resolve(), folder)).as_posix() for frame in frames]
            shown = [
                (quote(os.fsencode(link)), title) for link, title in zip(links, titles, strict=True)
            ]
            page = render_page("animation.html", title=self.path.stem, frames=shown, fps=self.fps)
            write_bytes(self.path, page.encode("utf-8", "replace"))
            return
        writers = {".gif": _write_gif, ".webp": _write_webp, ".mp4": _write_mp4}
        with replacing(self.path) as temporary:
            writers[suffix](frames, temporary, self.fps)


def _load(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")


class _Palette:
    """GIF colours. Pillow's own mapping is approximate, and would tint the white page."""

    def __init__(self, sample: Image.Image) -> None:
        counted = sorted(sample.getcolors(sample.width * sample.height) or [], reverse=True)
        commonest = np.array([color for _, color in counted[:_EXACT_COLORS]])
        spread = sample.quantize(
            _UNCHANGED - _EXACT_COLORS, Image.Quantize.MAXCOVERAGE
        ).getpalette()
        self.colors = np.vstack([commonest, np.reshape(spread or [], (-1, 3))])[:_UNCHANGED]
        self._nearest = np.full(2**24, _UNCHANGED, np.uint8)  # filled in as colours turn up

    def indices(self, image: Image.Image) -> NDArray[np.uint8]:
        packed = np.asarray(image.convert("RGBX")).view("<u4")[..., 0] & 0xFFFFFF
        new = np.unique(packed[self._nearest[packed] == _UNCHANGED])
        for part in np.array_split(new, 1 + len(new) // 4000):
            channels = (part[:, None, None].astype(int) >> np.array([0, 8, 16])) & 0xFF
            self._nearest[part] = np.square(channels - self.colors).sum(axis=2).argmin(axis=1)
        return np.asarray(self._nearest[packed])

    def image(self, indices: Bytes) -> Image.Image:
        image = Image.fromarray(indices)
        image.putpalette(self.colors.astype(np.uint8).tobytes().ljust(768, b"\0"))
        return image


def _write_gif(frames: Sequence[Path], target: Path, fps: float) -> None:
    """Frame by frame, because Pillow's own writer collects all frames first."""
    palette = _Palette(_load(max(frames, key=lambda frame: frame.stat().st_size)))
    # GIF counts hundredths of a second; rounding the running total keeps the rate right.
    durations = np.diff(np.round(np.arange(len(frames) + 1) * 100 / fps)) * 10
    before = None
    with target.open("wb") as file:
        for path, duration in zip(frames, durations, strict=True):
            now = palette.indices(_load(path))
            if before is None:
                image = palette.image(now)
                header, _ = GifImagePlugin.getheader(image, info={"loop": 0, "optimize": False})
                file.writelines(header)
                file.writelines(GifImagePlugin.getdata(image, duration=duration, disposal=1))
            else:
                image = palette.image(np.where(now == before, _UNCHANGED, now))
                file.writelines(
                    GifImagePlugin.getdata(
                        image, duration=duration, disposal=1, transparency=_UNCHANGED
                    )
                )
            before = now
        file.write(b";")


def _write_webp(frames: Sequence[Path], target: Path, fps: float) -> None:
    """Pillow encodes each frame. Its own writer would hold the whole file, several times over."""

    def chunk(kind: bytes, data: bytes) -> bytes:
        return kind + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)

    def three_bytes(*numbers: int) -> bytes:
        return b"".join(number.to_bytes(3, "little") for number in numbers)

    width, height = _load(frames[0]).size
    size = three_bytes(width - 1, height - 1)
    header = three_bytes(0, 0) + size + three_bytes(round(1000 / fps)) + b"\0"
    with target.open("wb") as file, ThreadPoolExecutor(default_jobs()) as threads:
        file.write(b"RIFF\0\0\0\0WEBP" + chunk(b"VP8X", b"\x12\0\0\0" + size))  # with alpha
        file.write(chunk(b"ANIM", b"\xff\xff\xff\xff\0\0"))  # on white, and looping
        for changes in threads.map(_webp_of_changes, [None, *frames[:-1]], frames):
            file.write(chunk(b"ANMF", header + changes))
        length = file.tell() - 8
        file.seek(4)
        file.write(struct.pack("<I", length))


def _webp_of_changes(before: Path | None, frame: Path) -> bytes:
    """The frame as a lossless chunk that is clear wherever the frame before was the same."""
    pixels, still = np.array(_load(frame).convert("RGBA")).view(np.uint32), io.BytesIO()
    if before:
        pixels[pixels == np.asarray(_load(before).convert("RGBA")).view(np.uint32)] = 0
    Image.fromarray(pixels.view(np.uint8)).save(
        still, "WEBP", lossless=True, method=1, quality=0, exact=True
    )
    return still.getvalue()[12:]  # past the file's header


def _check_ffmpeg(path: Path) -> None:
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
    command = ["ffmpeg", "-v", "error", *source, *video, *speed, "-f", "mp4", f"file:{target}"]
    with tempfile.TemporaryFile() as log:
        with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, bufsize=0) as process:
            try:
                for frame in frames:
                    assert process.stdin is not None
                    with frame.open("rb") as file:
                        shutil.copyfileobj(file, process.stdin)
            except BrokenPipeError:
                pass  # its own message, below, says why
            except BaseException:
                process.kill()
                raise
        if process.returncode:
            log.seek(0)
            raise OSError(f"ffmpeg failed: {log.read(400).decode(errors='replace').strip()}")
