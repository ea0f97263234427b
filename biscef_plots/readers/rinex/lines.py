"""An observation file's lines, a few megabytes at a time, with Hatanaka's compression undone."""

import codecs
import contextlib
import importlib.resources
import re
import subprocess
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import IO

from biscef_plots.base import limits
from biscef_plots.errors import DataError, MissingExtraError, import_extra, warn
from biscef_plots.readers.common.content import BLOCK_BYTES, Content, CutOffError
from biscef_plots.readers.common.flaws import END, Flaws
from biscef_plots.readers.common.text import Text, decode

_COMPACT = re.compile(rb"\A([\d.]*).*CRINEX VERS", re.IGNORECASE)


class Lines:
    """The lines that have been read and not yet used. `more` adds to them."""

    def __init__(self, content: Content) -> None:
        self.source = content.source
        self.waiting: list[bytes] = []
        self.first = 1  # the number of the first that waits
        self.unfinished = b""  # the text after the last line end
        self._blocks = _plain_blocks(content)
        self._size = 0
        self.flaws = Flaws(self._place)
        compact = _COMPACT.match(decode(content.head()).lstrip().encode())
        self._is_compact = bool(compact)
        if compact:
            self._blocks = _expanded(self.source, self._blocks, compact[1].decode())

    def more(self) -> bool:
        """Read on, and return whether there was anything left that can be read."""
        try:
            block = next(self._blocks, None)
        except CutOffError as error:
            cause = str(error).removeprefix(f"{self.source}: ")
            self.note(END, len(self.waiting), f"{cause}; the rest is left out")
            self.unfinished = b""
            return False
        if block is None:
            return False
        *lines, unfinished = (self.unfinished + block).split(b"\n")
        self.unfinished = unfinished[: limits.MAX_LINE_LENGTH]  # no field lies beyond
        self.waiting += lines
        self._size += len(block)
        if self._size > limits.MAX_STREAMED_BYTES:
            limit = limits.MAX_STREAMED_BYTES / 1024**3
            raise DataError(f"{self.source}: the content is larger than the limit of {limit:g} GiB")
        return True

    def finish_last_line(self) -> bool:
        """Take a last line without a line end as whole if it ends with a field; say if so."""
        line = self.unfinished.rstrip()
        if not re.search(rb"\.\d{3}[ \d]{0,2}$", line):
            return False
        self.waiting.append(line)
        self.unfinished = b""
        return True

    def use(self, count: int) -> None:
        """Let go of the first lines."""
        del self.waiting[:count]
        self.first += count

    def _place(self, number: int) -> str:
        after = " after decompression" if self._is_compact else ""
        return f"{self.source}, line {number}{after}"

    def note(self, kind: str, index: int, cause: str, count: int = 1) -> None:
        """Enter a flaw at a waiting line."""
        self.flaws.add(kind, self.first + index, cause, count)

    def error(self, index: int, cause: str) -> DataError:
        """An error that names the file and a waiting line."""
        return DataError(f"{self._place(self.first + index)}: {cause}")

    def text(self, start: int, stop: int) -> Text:
        """Some waiting lines, for what reads headers."""
        lines = [decode(line + b" ")[:-1] for line in self.waiting[start:stop]]
        numbers = list(range(self.first + start, self.first + stop))
        return Text(self.source, lines, numbers, is_unterminated=False)

    def close(self) -> None:
        """Close the file, and end the decompression."""
        self._blocks.close()


def _plain_blocks(content: Content) -> Generator[bytes]:
    """The file's bytes, with one byte for a letter and a line feed for every line end."""
    if b"\0" in content.head()[:200]:  # UTF-16, as only an editor leaves it
        yield decode(content.data).encode("latin-1", "replace")
        return
    held = b""  # since a line feed may follow in the next block
    for number, block in enumerate(content.blocks()):
        text = held + (block if number else block.removeprefix(codecs.BOM_UTF8))
        whole = text.rstrip(b"\r\x1a")
        held = text[len(whole) :][-2:]
        if b"\r" in whole:
            whole = whole.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield whole
    if b"\r" in held:
        yield b"\n"


def _expanded(source: str, blocks: Iterator[bytes], version: str) -> Generator[bytes]:
    """Pipe the blocks through the package's program, whose own functions hold all the text."""
    pipe = subprocess.PIPE
    with (
        subprocess.Popen([_program(source), "-"], stdin=pipe, stdout=pipe, stderr=pipe) as process,
        ThreadPoolExecutor(2) as threads,
    ):
        output = process.stdout
        assert process.stdin
        assert process.stderr
        assert output
        feeding = threads.submit(_feed, blocks, process.stdin)
        messages = threads.submit(process.stderr.read)
        try:
            yield from iter(lambda: output.read(BLOCK_BYTES), b"")
            status = process.wait()
        finally:
            process.kill()
        feeding.result()
    message = " ".join(messages.result().decode("ascii", "replace").split())
    if status == 2:
        warn(f"{source}: Hatanaka's program remarks: {message[:200]}")
    elif status and "version of the format" in message:
        raise DataError(
            f"{source}: Compact RINEX {version} needs a newer release of the package hatanaka; "
            "until there is one, expand the file with a recent crx2rnx"
        )
    elif status:
        raise CutOffError(f"{source}: the Hatanaka-compressed text is damaged or cut off")


def _feed(blocks: Iterator[bytes], pipe: IO[bytes]) -> None:
    with contextlib.suppress(OSError), pipe:  # the program has stopped, and will say why
        for block in blocks:
            pipe.write(block)


def _program(source: str) -> str:
    try:
        import_extra("hatanaka", extra="rinex", package="hatanaka", purpose="Hatanaka compression")
    except MissingExtraError as error:
        raise _NeedsHatanakaError(f"{source}: {error}") from None
    name = "crx2rnx.exe" if sys.platform == "win32" else "crx2rnx"
    return str(importlib.resources.files("hatanaka.bin") / name)


class _NeedsHatanakaError(MissingExtraError, DataError):
    """Also a `DataError`, so that a command goes on to the files that it can read."""
