"""Running a command: warnings and errors as single lines, and the exit status."""

import atexit
import codecs
import contextlib
import ctypes
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence

import typer

from biscef_plots.base.report import Report, one_line
from biscef_plots.errors import (
    DataError,
    MissingExtraError,
    OptionError,
    OutputError,
    listening,
    telling_warnings,
)
from biscef_plots.formats.common.guard import guarding, stop_helper
from biscef_plots.site.status import UNKNOWN, Verdict

FAILED, WRONG_CALL, INTERRUPTED = 1, 2, 130
_PLAIN_SYMBOLS = str.maketrans(
    {"≥": ">=", "≤": "<=", "≠": "!=", "−": "-", "–": "-", "×": "x", "·": "|", "…": "...", "→": "->"}
    | {"σ": "sigma", "ᵩ": "-phi", "°": " deg", "²": "^2", "³": "3", "⁻": "^-", "±": "+-"}
)


@contextlib.contextmanager
def reporting() -> Iterator[Report]:
    """Yield a `Report` that prints the library's warnings, and any error that ends the command.

    On leaving the block, exit with status 2 for a wrong call, or 1 if an error was reported.
    """
    report = Report()
    with telling_warnings(), guarding(), listening(report.tell):
        try:
            yield report
        except OptionError as error:
            report.error(error)
            raise typer.Exit(WRONG_CALL) from error
        except (DataError, OutputError, MissingExtraError) as error:
            report.error(error)
        except BrokenPipeError:
            raise  # the program that reads our output has exited; typer handles this quietly
        except OSError as error:
            report.error(error)
        except MemoryError:
            report.error(
                "out of memory; name fewer files, or narrow the run with --start and --end"
            )
        finally:
            stop_helper()
    if report.failed:
        raise typer.Exit(FAILED)


def run(app: typer.Typer, arguments: Sequence[str], name: str, *, is_plugin: bool = False) -> int:
    """Run a command line, and return its exit status.

    With `is_plugin`, a wrong call is reported as monitoring programs expect: UNKNOWN, status 3.
    """
    try:
        return int(app(list(arguments), prog_name=name, standalone_mode=False) or 0)
    except typer.TyperException as error:
        if is_plugin:
            print(one_line(Verdict(UNKNOWN, f"{error.format_message()} (see --help)").line))
            return UNKNOWN
        Report().error(f"{error.format_message()} (see --help)")
        return error.exit_code
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED


def prepare_process() -> None:
    """Prepare for any locale and for parallel work, and treat SIGTERM like Ctrl-C."""
    codecs.register_error("plain-symbols", _in_plain_symbols)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="plain-symbols")
    # Work is spread over processes; threads for linear algebra would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # matplotlib's many objects need not be collected at exit
    _keep_freed_memory()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # A parent may have left SIGCHLD ignored, which hides a failure of ffmpeg.
    if hasattr(signal, "SIGCHLD"):
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)


def _in_plain_symbols(error: UnicodeError) -> tuple[str, int]:
    """Return ASCII for the symbols that a console cannot encode, as on Windows with cp1252."""
    assert isinstance(error, UnicodeEncodeError)
    plain = error.object[error.start : error.end].translate(_PLAIN_SYMBOLS)
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def _keep_freed_memory() -> None:
    """Tell glibc to keep freed memory for the next file's arrays.

    Otherwise it returns the memory to the system after each file, and getting it back is slow.
    """
    trim_threshold, mmap_threshold = -1, -3  # as malloc.h numbers them
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(trim_threshold, 32 * 1024**2)
        mallopt(mmap_threshold, 16 * 1024**2)
