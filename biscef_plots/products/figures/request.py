"""What the command line can say about a figure, and what all kinds of figure share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from biscef_plots.base.choices import ColorBy, FigureKind, SkyView
from biscef_plots.captions import Caption
from biscef_plots.errors import OptionError, OutputError
from biscef_plots.output.look import Look, Origin
from biscef_plots.plots.map_parts.options import MapOptions
from biscef_plots.products.inputs import Inputs

_MOST_PANELS = 12


@dataclass(frozen=True)
class FigureRequest:
    """Everything that the command line can say about one figure."""

    kind: FigureKind
    path: Path
    look: Look
    variables: Sequence[str]
    options: MapOptions  # with the limits, colour map and title of any kind
    thresholds: Sequence[float]
    color_by: ColorBy
    sky_view: SkyView
    by: Any
    min_count: int
    csv: Path | None
    times: Sequence[str]
    rotate: bool
    rms: bool
    beams: Sequence[int]
    arrays: Sequence[str]

    def title(self, is_top: bool, default: str | None = None) -> str | None:
        """A panel's title: only the top one has any."""
        if not is_top:
            return ""
        return default if self.options.title is None else self.options.title

    def figure(self, panels: int, aspect: float | None = None) -> Figure:
        """An empty figure with room for these panels."""
        if panels > _MOST_PANELS:
            raise OptionError(f"{panels} panels are more than a figure can hold ({_MOST_PANELS})")
        return self.look.figure(self.look.size(panels, aspect))


Made = tuple[Figure, Origin] | None  # None if there is nothing to draw


def require(variables: Sequence[str], inputs: Inputs) -> None:
    """Raise if no input has one of these variables."""
    for name in variables:
        if absence := inputs.explain_absent(name):
            raise OutputError(absence)


def subject_of(captions: Sequence[Caption]) -> str:
    """What the panels have in common, for their title."""
    quantities = list(dict.fromkeys(caption.variable.quantity for caption in captions))
    symbols = list(dict.fromkeys(caption.variable.symbol for caption in captions))
    return quantities[0] if len(quantities) == 1 else f"{', '.join(symbols[:-1])} and {symbols[-1]}"
