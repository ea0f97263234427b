"""What a figure of several panels must know about a plot function before it calls that function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from matplotlib.axes import Axes

from biscef_plots.base.arrays import Columns
from biscef_plots.base.choices import RECEIVER, ViewDefaults
from biscef_plots.data.observations import Observations
from biscef_plots.plots.parts.figure_and_footer import AddAxes, add_plain_axes

Plot = Callable[..., Axes]
SomePlot = TypeVar("SomePlot", bound=Plot)


@dataclass(frozen=True)
class Shape:
    """The kind and the proportions of the Axes that a plot needs.

    The default is plain Axes against time.
    """

    add_axes: AddAxes = add_plain_axes
    aspect: float | None = None  # width over height, if that is fixed
    against_time: bool = True
    least_height: float = 0  # inches
    has_own_rows: bool = False  # such as one for each satellite, which panels cannot share


Options = Mapping[str, Any]
# These two take a table, a variable, and the options that the plot function is given.
ShapeFor = Callable[[Observations, str, Options], Shape]
NumbersFor = Callable[[Observations, str, Options], Columns]


@dataclass(frozen=True)
class Traits:
    """The facts about one plot function. The defaults are those of a plain panel against time."""

    shape: ShapeFor = lambda *_: Shape()
    needs: tuple[str, ...] = ()  # the columns besides the variable that place a measurement
    numbers: NumbersFor | None = None  # what `--csv` writes; None for the records themselves
    cell: Callable[[Observations, str, Options], str] | None = None  # returns its cells' size
    is_joint: bool = False  # it shows only the records that also have the variable `against`
    has_legend: bool = False  # it takes `legend`, and one legend serves all panels
    # Returns what it does by default about noise and elevation, for a variable and its options.
    view: Callable[[str, Options], ViewDefaults] = lambda *_: RECEIVER
    # Returns the options that all panels must share, for their tables and the options given.
    shared: Callable[[Sequence[Observations], Options], Options] = lambda _, options: options


_TRAITS: dict[Plot, Traits] = {}


def with_traits(traits: Traits) -> Callable[[SomePlot], SomePlot]:
    """Return a decorator that records a plot function's traits."""

    def declare(plot: SomePlot) -> SomePlot:
        _TRAITS[plot] = traits
        return plot

    return declare


def traits_of(plot: Plot) -> Traits:
    """Return a plot function's traits, or the default traits if it has declared none."""
    return _TRAITS.get(plot, Traits())


def among(options: Options, *names: str) -> Options:
    """Return those of the named options that are present."""
    return {name: options[name] for name in names if name in options}
