"""Joining a sequence of maps into one animation, with few frames in memory at a time."""

from __future__ import annotations

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import quote

from biscef_plots.base.own_files import PICTURE_MARK
from biscef_plots.base.safe_writing import check_is_replaceable, replacing, write_bytes
from biscef_plots.errors import OptionError, OutputError
from biscef_plots.figures.saving.encoders import ENCODERS, Encoder
from biscef_plots.figures.saving.html_templates import render_page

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
