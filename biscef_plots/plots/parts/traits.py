"""What a figure of several panels must know of a plot function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from matplotlib.axes import Axes

from biscef_plots.plots.parts.page import AddAxes, add_plain_axes

Plot = Callable[..., Axes]
SomePlot = TypeVar("SomePlot", bound=Plot)


@dataclass(frozen=True)
class Traits:
    """By default, those of a plain panel against time."""

    add_axes: AddAxes = add_plain_axes
    aspect: float | None = None  # width over height, if that is fixed
    against_time: bool = True
    needs: tuple[str, ...] = ()  # the columns besides the variable that place a measurement
    has_legend: bool = False  # it takes `legend`, and one legend serves all panels


_TRAITS: dict[Plot, Traits] = {}


def with_traits(traits: Traits) -> Callable[[SomePlot], SomePlot]:
    """Declare a plot function's traits."""

    def declare(plot: SomePlot) -> SomePlot:
        _TRAITS[plot] = traits
        return plot

    return declare


def traits_of(plot: Plot) -> Traits:
    """A plot function's traits."""
    return _TRAITS.get(plot, Traits())
