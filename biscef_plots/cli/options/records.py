"""Options for which records are read and kept."""

import contextlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from biscef_plots.base import choices
from biscef_plots.base.choices import ViewDefaults
from biscef_plots.cli.options.declaring import option
from biscef_plots.errors import OptionError, warn

if TYPE_CHECKING:
    from biscef_plots.archive.read_options import ReadOptions
    from biscef_plots.data.selection import Selection


_system = partial(option, "Constellations (all, if none is chosen)")
_filter = partial(option, "Selection")
_reading = partial(option, "Reading")

Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Files, patterns or folders.")]


@dataclass(frozen=True)
class Period:
    """The options `--start` and `--end`."""

    start: Annotated[
        str | None, _filter("From this UTC time, e.g. 2023-01-14T20:00.", "--start", metavar="TIME")
    ] = None
    end: Annotated[
        str | None, _filter("Up to, but not including, this time.", "--end", metavar="TIME")
    ] = None


@dataclass(frozen=True)
class Filters:
    """The options that choose records. What they leave open follows the table `VIEWS`."""

    gps: Annotated[bool, _system("GPS.", "-G", "--GPS", "--gps")] = False
    glonass: Annotated[bool, _system("GLONASS.", "-R", "--GLONASS", "--glonass")] = False
    galileo: Annotated[bool, _system("Galileo.", "-E", "--Galileo", "--galileo")] = False
    beidou: Annotated[bool, _system("BeiDou.", "-C", "--BeiDou", "--beidou")] = False
    sbas: Annotated[bool, _system("SBAS.", "-S", "--SBAS", "--sbas")] = False
    qzss: Annotated[bool, _system("QZSS.", "-J", "--QZSS", "--qzss")] = False
    navic: Annotated[bool, _system("NavIC.", "-I", "--NavIC", "--navic")] = False
    min_elevation: Annotated[
        float | None,
        _filter(
            "Leave out satellites below this elevation.",
            "--elevationCutoff",
            "--elevation-cutoff",
            metavar="DEG",
        ),
    ] = None
    satellites: Annotated[
        list[str] | None,
        _filter("Only these satellites, e.g. G05,E11.", "--satellites", metavar="LIST"),
    ] = None
    exclude_satellites: Annotated[
        list[str] | None,
        _filter("Leave out these satellites.", "--exclude-satellites", metavar="LIST"),
    ] = None
    receivers: Annotated[
        list[str] | None,
        _filter("Only these receivers, e.g. TRO2,NYA2.", "--only-receivers", metavar="LIST"),
    ] = None
    exclude_receivers: Annotated[
        list[str] | None,
        _filter("Leave out these receivers.", "--exclude-receivers", metavar="LIST"),
    ] = None
    where: Annotated[
        list[str] | None,
        _filter(
            'Keep the records that pass, e.g. "MLT > 22 or MLT < 2". Repeatable.',
            "--where",
            metavar="TEST",
        ),
    ] = None
    vertical: Annotated[bool, _filter("Project sigma-phi and S4 to the zenith.", "--vertical")] = (
        False
    )
    min_lock_time: Annotated[
        float | None,
        _filter(
            "Blank a signal until it has been locked this long.", "--min-lock-time", metavar="SEC"
        ),
    ] = None
    drop_zero_s4: Annotated[bool, _filter("Leave out S4 of 0.", "--drop-zero-s4")] = False
    keep_noise: Annotated[bool, _filter("Use the values as measured.", "--keep-noise")] = False
    remove_noise: Annotated[
        bool,
        _filter(
            "Remove noise: clocks, false S4, multipath, SBAS and thermal ROTI.", "--remove-noise"
        ),
    ] = False

    @property
    def chooses_noise(self) -> bool:
        """Whether the options say which noise is removed, so that no default applies."""
        return self.keep_noise

    def with_defaults(self, period: Period, view: ViewDefaults) -> "Selection":
        """Return the options as a `Selection`, with the view's defaults for the rest."""
        from biscef_plots.data.defaults import with_defaults

        return with_defaults(self.selection(period), view, keep_noise=self.chooses_noise)

    def selection(self, period: Period) -> "Selection":
        """Check the options, and return them as a `Selection`.

        A field that has the name of a filter's keyword is passed to that filter.
        """
        from biscef_plots.data.selection import parse_selection

        flags = {
            "G": self.gps,
            "R": self.glonass,
            "E": self.galileo,
            "C": self.beidou,
            "S": self.sbas,
            "J": self.qzss,
            "I": self.navic,
        }
        letters = [letter for letter, is_set in flags.items() if is_set]
        selection = parse_selection(constellations=letters or None, **vars(self), **vars(period))
        if others := [
            code for code in selection.satellites or () if letters and code[0] not in letters
        ]:
            warn(
                "satellite_of_other_system",
                "the choice of constellations leaves out {codes}",
                codes=", ".join(others),
            )
        if self.keep_noise and selection.remove_clock_noise:
            raise OptionError("the noise cannot be both kept and removed; leave out one option")
        return selection


@dataclass(frozen=True)
class PlotFilters(Filters):
    """The options that choose records in commands that only draw."""

    remove_clock_noise: Annotated[
        bool, _filter("Remove only the clock noise of sigma-phi.", "--remove-clock-noise")
    ] = False

    @property
    def chooses_noise(self) -> bool:
        """Whether the options say which noise is removed, so that no default applies."""
        return self.keep_noise or self.remove_clock_noise


@dataclass(frozen=True)
class ReadingOptions:
    """The options for reading: positions, the pierce points' height, stored S4, and orbits."""

    receiver_position: Annotated[
        tuple[float, float] | None,
        _reading(
            "Supply or override one receiver's position.", "--receiver-position", metavar="LAT LON"
        ),
    ] = None
    receiver_list: Annotated[
        Path | None,
        _reading(
            "CSV of code, latitude, longitude, and any region.", "--receivers", metavar="FILE"
        ),
    ] = None
    shell_height: Annotated[
        float | None,
        _reading("Compute pierce points at this height.", "--shell-height", metavar="KM"),
    ] = None

    s4: Annotated[
        choices.StoredS4,
        _reading("What BiScEF's S4s# holds: auto, total or corrected.", "--s4", metavar="KIND"),
    ] = "auto"
    navigation: Annotated[
        list[str] | None,
        _reading(
            "Orbits for RINEX, unless among the inputs. Repeatable.", "--navigation", metavar="FILE"
        ),
    ] = None

    def checked(self) -> "ReadOptions":
        """Check the options, and return them as `ReadOptions`."""
        from biscef_plots.archive.read_options import Navigation, Placement, ReadOptions

        placement = Placement.of(self.receiver_position, self.receiver_list, self.shell_height)
        options = ReadOptions(placement, self.s4, Navigation.of(self.navigation))
        # `Path.cwd` fails if the working directory has been deleted. Absolute paths still work
        # then.
        with contextlib.suppress(OSError):
            options = replace(options, folder=Path.cwd())
        return options
