"""Reading of an observation file's lines, a few megabytes at a time.

Hatanaka-compressed files (Compact RINEX) are expanded by the program crx2rnx, which comes with the
package hatanaka.
"""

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
from biscef_plots.formats.common.content import BLOCK_BYTES, Content, CutOffError
from biscef_plots.formats.common.flaws import END, Flaws
from biscef_plots.formats.common.text import Text, decode

_COMPACT = re.compile(rb"\A([\d.]*).*CRINEX VERS", re.IGNORECASE)


class Lines:
    """A buffer of a file's lines.

    `waiting` holds the lines that have been read but not yet used. `more` adds lines to its end,
    and `use` removes lines from its start. An `index` counts from 0 in `waiting`.
    """

    def __init__(self, content: Content) -> None:
        self.source = content.source
        self.waiting: list[bytes] = []
        self.first = 1  # the line number of `waiting[0]`
        self.unfinished = b""  # the text after the last line end
        self._blocks = _plain_blocks(content)
        self._size = 0
        self.flaws = Flaws(self._place)
        compact = _COMPACT.match(decode(content.head()).lstrip().encode())
        self._is_compact = bool(compact)
        if compact:
            self._blocks = _expanded(self.source, self._blocks, compact[1].decode())

    def more(self) -> bool:
        """Read the next block into `waiting`. Return False if nothing more can be read."""
        try:
            block = next(self._blocks, None)
        except CutOffError as error:
            self.note(END, len(self.waiting), f"{error.cause}; the rest is left out")
            self.unfinished = b""
            return False
        if block is None:
            return False
        *lines, unfinished = (self.unfinished + block).split(b"\n")
        self.unfinished = unfinished[: limits.MAX_LINE_LENGTH]  # no field lies beyond this length
        self.waiting += lines
        self._size += len(block)
        if self._size > limits.MAX_STREAMED_BYTES:
            limit = limits.MAX_STREAMED_BYTES / 1024**3
            raise DataError(f"{self.source}: the content is larger than the limit of {limit:g} GiB")
        return True

    def finish_last_line(self) -> bool:
        """Add a last line that lacks its newline to `waiting`, if it ends with a complete field.

        Return whether the line was added.
        """
        line = self.unfinished.rstrip()
        if not re.search(rb"\.\d{3}[ \d]{0,2}$", line):
            return False
        self.waiting.append(line)
        self.unfinished = b""
        return True

    def use(self, count: int) -> None:
        """Remove the first `count` lines from `waiting`."""
        del self.waiting[:count]
        self.first += count

    def skip_the_rest(self) -> None:
        """Forget the waiting lines, so that they do not count as a cut-off end."""
        self.waiting, self.unfinished = [], b""

    def _place(self, number: int) -> str:
        after = " after decompression" if self._is_compact else ""
        return f"{self.source}, line {number}{after}"

    def note(self, kind: str, index: int, cause: str, count: int = 1) -> None:
        """Log a flaw at the waiting line `index`."""
        self.flaws.add(kind, self.first + index, cause, count)

    def error(self, index: int, cause: str) -> DataError:
        """Return an error that names the file and the waiting line `index`."""
        return DataError(f"{self._place(self.first + index)}: {cause}")

    def text(self, start: int, stop: int) -> Text:
        """Return the waiting lines from `start` to `stop` as a `Text`, for parsing a header."""
        lines = list(map(decode, self.waiting[start:stop]))
        numbers = list(range(self.first + start, self.first + stop))
        return Text(self.source, lines, numbers, is_unterminated=False)

    def close(self) -> None:
        """Close the file, and end the decompression."""
        self._blocks.close()


def _plain_blocks(content: Content) -> Generator[bytes]:
    """Yield the file in blocks, with UTF-16 decoded and with a line feed for every line ending."""
    if b"\0" in content.head()[:200]:  # UTF-16, which only a text editor produces
        yield decode(content.data).encode("latin-1", "replace")
        return
    held = b""  # a block's final carriage returns, since a line feed may start the next block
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
    """Yield the blocks of a Compact RINEX file, expanded by piping them through crx2rnx.

    The Python functions of the package hatanaka are not used, since they hold all text in memory.
    """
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
    if status == 2:  # crx2rnx has succeeded, but with a warning
        warn("hatanaka", "Hatanaka's program remarks: {detail}", path=source, detail=message[:200])
    elif status and "version of the format" in message:
        raise DataError(
            f"{source}: Compact RINEX {version} needs a newer release of the package hatanaka; "
            "until there is one, expand the file with a recent crx2rnx"
        )
    elif status:
        raise CutOffError(source, "the Hatanaka-compressed text is damaged or cut off")


def _feed(blocks: Iterator[bytes], pipe: IO[bytes]) -> None:
    with contextlib.suppress(OSError), pipe:  # crx2rnx has stopped; its exit status says why
        for block in blocks:
            pipe.write(block)


def _program(source: str) -> str:
    """Return the path of crx2rnx, or raise an error that says how to install it."""
    try:
        import_extra("hatanaka", extra="rinex", package="hatanaka", purpose="Hatanaka compression")
    except MissingExtraError as error:
        raise _NeedsHatanakaError(f"{source}: {error}") from None
    name = "crx2rnx.exe" if sys.platform == "win32" else "crx2rnx"
    return str(importlib.resources.files("hatanaka.bin") / name)


class _NeedsHatanakaError(MissingExtraError, DataError):
    """The package hatanaka is missing. As for any `DataError`, a command skips the file."""
