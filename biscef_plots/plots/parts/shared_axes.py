"""Curves that several calls draw into one Axes: their colours, their limits and their legend."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import same_color
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from biscef_plots.base.arrays import Limits
from biscef_plots.base.markup import own_words
from biscef_plots.data.captions import Caption
from biscef_plots.data.selection import masks_of
from biscef_plots.data.series import Trace
from biscef_plots.errors import OptionError
from biscef_plots.plots.parts.figure_and_footer import add_footer
from biscef_plots.plots.parts.plot_figure import PlotFigure
from biscef_plots.plots.parts.style import PALETTE


@dataclass(frozen=True)
class CurveLook:
    """The colour and the label that the user has asked for."""

    color: ColorType | None = None
    label: str | None = None
    condition: str = ""  # of `--compare`, with its count; the legend adds it to the curve's name


NO_LOOK = CurveLook()
_SIMULATED = "Simulated: "


@dataclass(frozen=True)
class _Curve:
    color: ColorType
    style: str
    label: str | None  # the user's own
    group: str  # such as "GPS", if one call drew several curves
    facts: Sequence[str]  # what it shows, in parts that line up with those of the other curves


class SharedAxes(Artist):
    """Remembers the curves in an Axes. It draws nothing, and clearing the Axes removes it."""

    def __init__(self) -> None:
        super().__init__()
        self.set(visible=False, in_layout=False)
        self.calls = 0
        self.traces: list[Trace] = []  # of the series, whose limits follow the period shown
        self._curves: list[_Curve] = []
        self._limits: dict[str, Limits] = {}
        self._x_axis = ""
        self._footers: list[Sequence[str]] = []

    @classmethod
    def entered(cls, ax: Axes) -> "SharedAxes":
        """Return what the Axes remembers, with one more call counted."""
        found = next((each for each in ax.artists if isinstance(each, cls)), None)
        if found is None:
            found = cls()
            ax.add_artist(found)
        found.calls += 1
        return found

    def check_x_axis(self, in_words: str) -> None:
        """Raise an `OptionError` if the earlier curves were drawn against something else."""
        if self._x_axis not in ("", in_words):
            raise OptionError(
                f"this Axes has a curve against {self._x_axis}, and cannot also take one against "
                f"{in_words}"
            )
        self._x_axis = in_words

    def add(
        self,
        look: CurveLook,
        usual: ColorType,
        facts: Sequence[str],
        group: str = "",
        style: str = "-",
    ) -> ColorType:
        """Record a curve, and return its colour: the user's, `usual`, or the next unused colour."""
        color = look.color
        if color is None and self.calls > 1:
            taken = [each.color for each in self._curves]
            later_colors = [*PALETTE[len(taken) :], *PALETTE]
            color = next(
                (c for c in later_colors if not any(same_color(c, t) for t in taken)), usual
            )
        color = usual if color is None else color
        self._curves.append(
            _Curve(
                color, style, look.label, ", ".join(filter(None, [look.condition, group])), facts
            )
        )
        return color

    def widened(self, axis: str, limits: Limits) -> Limits:
        """Return limits for the axis "x" or "y" that hold these, and those of the earlier calls."""
        low, high = self._limits.get(axis, limits)
        self._limits[axis] = min(low, limits[0]), max(high, limits[1])
        return self._limits[axis]

    @property
    def _differing(self) -> list[int]:
        columns = zip(*(each.facts for each in self._curves), strict=False)
        return [place for place, facts in enumerate(columns) if len(set(facts)) > 1]

    @property
    def shows_one_quantity(self) -> bool:
        """Whether all curves agree in their first fact, which is what their values are."""
        return 0 not in self._differing

    def title(self, usual: str, facts: Sequence[str]) -> str:
        """Return the latest call's title, without any fact that the other curves do not share."""
        own = {facts[place] for place in self._differing if facts[place]}
        for fact in own:
            usual = usual.replace(f", {fact}", "")
        if self.shows_one_quantity:
            return usual
        flag = _SIMULATED if usual.startswith(_SIMULATED) else ""
        return flag + usual.partition(", ")[2]

    def keys(self) -> list[Artist]:
        """Return the legend's entries. A curve without a label is named by what sets it apart."""
        keys: list[Artist] = []
        for number, curve in enumerate(self._curves, 1):
            words = [curve.facts[place] for place in self._differing]
            if curve.label is not None:
                words = [own_words(curve.label)]
            label = ", ".join(filter(None, [*words, curve.group]))
            if not label and self.calls > 1:
                label = f"Curve {number}"
            if label:
                key = Line2D([], [], label=label, linewidth=1.2)
                key.set(color=curve.color, linestyle=curve.style)
                keys.append(key)
        return keys

    def share_footer(self, ax: Axes, footer: Sequence[str]) -> None:
        """In a figure that we made, keep only those parts of the footer that hold for all calls."""
        self._footers.append(footer)
        figure = ax.figure
        if self.calls > 1 and isinstance(figure, PlotFigure) and figure.get_supxlabel():
            shared = [part for part in footer if all(part in other for other in self._footers)]
            add_footer(figure, shared)


def facts_of(caption: Caption, quantity: str) -> list[str]:
    """Return what a curve of records shows. `quantity` names its values."""
    masks = ", ".join(masks_of(caption.selection)) or "no mask"
    return [quantity, *caption.subjects, masks]
