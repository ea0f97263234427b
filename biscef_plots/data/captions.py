"""The words on a figure: labels, titles and footers, from what a table knows about itself.

A treatment is a change of values, such as noise removal. A mark is a note on some values, such as
"left out as multipath". A footer gives the number of values that have each mark.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from biscef_plots.base.arrays import Mask
from biscef_plots.base.markup import own_label
from biscef_plots.data import day_of_tec
from biscef_plots.data.clocks import clocks_of
from biscef_plots.data.joining import enrol
from biscef_plots.data.observations import Observations
from biscef_plots.data.receivers import (
    SIMULATED_MODEL,
    Position,
    Receiver,
    distinct_credits,
    signal_name,
)
from biscef_plots.data.selection import (
    TREATMENTS,
    Selection,
    common_to,
    masks_of,
    needs_of,
    treatments_of,
    with_noise,
)
from biscef_plots.data.table import marks_among, row_in
from biscef_plots.data.treatments import clock_noise, noise
from biscef_plots.data.treatments.vertical import Vertical
from biscef_plots.data.variables import (
    SLANT_TEC,
    VARIABLES,
    Variable,
    is_sigma_phi,
    lookup,
    source_of,
)
from biscef_plots.errors import DataError, warn
from biscef_plots.physics.satellites import (
    CONSTELLATIONS,
    constellation_names,
    constellations_among,
)
from biscef_plots.physics.signal_noise import STRONG_S4
from biscef_plots.physics.times import SECOND, Span, format_span

_MOST_NAMED = 3
# The marks of values whose noise could not be removed.
_UNTREATED = (noise.ONE_FREQUENCY, noise.WITH_FLOOR, clock_noise.AS_MEASURED)
# The marks that name a method. A footer gives them without a number.
_UNCOUNTED = (day_of_tec.OUR_CALIBRATION, day_of_tec.PRODUCERS_CALIBRATION, day_of_tec.DETRENDING)
# The marks that a label gives. A footer counts them only if some values lack them.
_IN_LABEL = (day_of_tec.UNCALIBRATED, day_of_tec.SIGN_REVERSED, day_of_tec.SIGN_UNCHECKED)
# Labels that start with an ordinary word, and so get a small letter in mid-sentence. A symbol or a
# user's own name keeps its capital.
_WORDS = (
    *(each.adjective.capitalize() for each in TREATMENTS),
    "Uncalibrated",
    *(row.symbol for row in VARIABLES.values() if re.match(r"[A-Z][a-z]{3}", row.symbol)),
)
# The marks whose own words would mean nothing to the reader of a paper.
_EXPLAINED = {
    clock_noise.AS_MEASURED: "clock noise could not be removed from {values}",
    clock_noise.LEFT_OUT: "{values} left out, as clock noise could not be removed",
    noise.WITH_FLOOR: "thermal noise could not be removed from {values}",
    noise.OF_SBAS: "{values} of SBAS satellites left out",
    noise.UNCHECKED_S4: f"no second frequency to confirm {{values}} of S4 above {STRONG_S4:g}",
}
RESCALED = "without clock noise, signals 2 and 3 are signal 1 rescaled"


@dataclass(frozen=True)
class Caption:
    """What a figure can say about the measurements of one variable that it shows."""

    variable: Variable
    unit: str
    receivers: tuple[Receiver, ...]
    constellations: str
    span: Span | None
    selection: Selection
    count: int
    # How many values the treatments left out or could not treat, by the words that a footer uses.
    marks: Mapping[str, int] = field(hash=False)
    days: frozenset[int] = frozenset()  # the days that have measurements, counted from 1970
    noisy_clocks: tuple[str, ...] = ()  # the receivers whose clock noise is in the values
    sources: tuple[str, ...] = ()  # the files that the measurements come from

    @property
    def is_untreated(self) -> bool:
        """Whether noise was to be removed, and no value had what the method needs."""
        return _lacks_treatment(self.marks, self.count)

    @property
    def symbol(self) -> str:
        """The variable's symbol with its signal, such as "σᵩ, L1CA"."""
        return ", ".join(filter(None, [self.variable.symbol, self.signal]))

    @property
    def label(self) -> str:
        """The label of an axis or a colour bar, such as "σᵩ, L1CA (rad)"."""
        return own_label(self.variable.name, with_unit(self.symbol, self.unit))

    @property
    def signal(self) -> str:
        """The signal's name, such as "L1CA" or "L2C/E5a".

        It is the number instead, as in "signal 2", if a receiver does not name the signal, or if
        there are more than two names.
        """
        number = self.variable.signal
        if number is None:
            return ""
        names = dict.fromkeys(
            signal_name(receiver, number, letter)
            for letter in self.constellations
            for receiver in self.receivers
        )
        if all(names) and 1 <= len(names) <= 2:
            return "/".join(names)
        return f"signal {number}"

    @property
    def systems(self) -> str:
        """The constellations, such as "GPS, Galileo", or the satellite if only one is chosen."""
        if self.selection.satellites and len(self.selection.satellites) == 1:
            return self.selection.satellites[0]
        return constellation_names(self.constellations)

    def title(self, subject: str | None = None) -> str:
        """Return a plot's title, such as "Phase scintillation, TRO2, GPS, 2023-01-14"."""
        return self.flagged([subject or self.variable.quantity, *self.subjects])

    @property
    def subjects(self) -> list[str]:
        """The receivers, the satellite systems and the period, each in words."""
        codes = listed([each.code for each in self.receivers], "receivers")
        return [codes, self.systems, self._period]

    @property
    def _period(self) -> str:
        """The period in words.

        If some days have no data, it reads like "8 days from 2023-01-13 to 2023-03-03".
        """
        if self.span is None:
            return ""
        first, last = _day_numbers(self.span)
        if self.days and last - first > 1 and len(self.days) <= last - first:
            return f"{counted_as(len(self.days), 'day')} from {format_span(self.span)}"
        return format_span(self.span)

    def map_title(self, span: Span | None) -> str:
        """Return a map's title, such as "2023-01-14 20:50 to 20:55, GPS, Galileo"."""
        period = format_span(span) if span else ""
        return self.flagged([self._period if span == self.span else period, self.systems])

    def flagged(self, parts: Iterable[str]) -> str:
        """Join the parts of a title, and say so if any of the data is simulated."""
        simulated = any(receiver.model == SIMULATED_MODEL for receiver in self.receivers)
        title = ", ".join(filter(None, parts))
        return f"Simulated: {title}" if simulated else title

    def footer(self, *notes: str, counted: bool = True) -> list[str]:
        """Return the parts of the footer: the filters, the number of records, the notes and the
        agency.
        """
        return self._parts(notes, [self], counted=counted)

    def _parts(
        self, notes: Sequence[str], panels: Sequence[Caption], *, counted: bool
    ) -> list[str]:
        """Return the footer for these panels. It names a treatment only if a panel has had it."""
        agencies = listed([each.agency for each in self.receivers if each.agency], "agencies")
        is_projected = any(Vertical().changes(source_of(each.variable.name)) for each in panels)
        filters = replace(with_noise(self.selection), vertical=False)
        parts = _noise_in_words(self.selection, panels)
        parts += masks_of(replace(filters, vertical=self.selection.vertical and is_projected))
        if self.selection.min_elevation is None and "Elevation" not in needs_of(self.selection):
            parts.append("no elevation mask")
        if noisy := [code for each in panels for code in each.noisy_clocks]:
            parts.append(f"a noisy clock at {listed(noisy, 'receivers')}")
        if counted:
            parts.append(counted_as(self.count, "record"))
        parts += notes
        parts += self.marks_in_words
        if agencies:
            parts.append(f"data: {agencies}")
        parts += [_doi_in_words(each) for each in distinct_credits(self.receivers, "DOI")]
        return parts

    @property
    def marks_in_words(self) -> list[str]:
        """How the values were derived, and how many were left out or could not be treated."""
        counts = {words: n for words, n in self.marks.items() if n and words != noise.ONE_FREQUENCY}
        for words in _IN_LABEL:
            if counts.get(words) == self.count:
                del counts[words]
        methods = [words for words in _UNCOUNTED if counts.pop(words, 0)]
        return [*methods, *itertools.starmap(_mark_in_words, counts.items())]

    def including(self, other: Caption) -> Caption:
        """Return the caption for the measurements of both captions together."""
        marks = _combined([self, other], sum)
        if not (self.count and other.count):
            return replace(other if other.count else self, marks=marks)
        own, others = (symbol_of(lookup(c.variable.name), c.selection) for c in (self, other))
        if own != others:
            both = f"{own} and {within_sentence(others)}"
            raise DataError(f"{both} cannot be counted together; treat all tables alike")
        receivers = list(self.receivers)
        for receiver in other.receivers:
            enrol(receivers, receiver)
        letters = self.constellations + other.constellations
        times = [*(self.span or ()), *(other.span or ())]
        return replace(
            self,
            variable=other.variable if self.is_untreated else self.variable,
            receivers=tuple(receivers),
            constellations="".join(letter for letter in CONSTELLATIONS if letter in letters),
            span=(min(times), max(times)),
            selection=common_to(self.selection, other.selection),
            count=self.count + other.count,
            marks=marks,
            days=self.days | other.days,
            noisy_clocks=tuple(dict.fromkeys(self.noisy_clocks + other.noisy_clocks)),
            sources=self.sources + other.sources,
        )


def _mark_in_words(mark: str, count: int) -> str:
    """Return what a footer says of the values that have this mark."""
    if mark in _EXPLAINED:
        return _EXPLAINED[mark].format(values=counted_as(count, "value"))
    return f"{count:,} {mark}"


def _doi_in_words(doi: str) -> str:
    """Return a DOI as "doi:10.…". A link, or a text that says so itself, stays as it is."""
    return shortened(f"doi:{doi}" if doi.startswith("10.") else doi, 100)


def _noise_in_words(selection: Selection, panels: Sequence[Caption]) -> list[str]:
    """Return what a footer says of noise. It claims only what was done to the panels' values."""
    noisy = [each for each in panels if has_noise_to_remove(each.variable.name)]
    treated = [each for each in noisy if is_noise_removed(each.variable.name, selection)]
    if not noisy:
        return []
    if not treated and not selection.vertical:
        return ["as measured"]
    if all(each.is_untreated for each in treated):
        return ["noise not removed"]
    return ["noise removed" if selection.remove_noise else "clock noise removed"]


def is_untreated(obs: Observations, variable: str) -> bool:
    """Return whether noise was to be removed from the variable, and no value allowed it."""
    shown = np.isfinite(obs[variable])
    return _lacks_treatment(marks_among(obs, variable, shown), int(np.count_nonzero(shown)))


def _lacks_treatment(marks: Mapping[str, int], count: int) -> bool:
    """Return whether all `count` values are marked as untreated.

    The values that were left out for SBAS or for multipath do not change that, since the main
    method, which compares two frequencies, was still not applied to any value.
    """
    return bool(count) and any(marks.get(words) == count for words in _UNTREATED)


def has_noise_to_remove(variable: str) -> bool:
    """Return whether there is a method that removes noise from this variable."""
    return is_noise_removed(variable, Selection(remove_noise=True))


def is_noise_removed(variable: str, selection: Selection) -> bool:
    """Return whether the selection has a removal of noise that applies to this variable."""
    removals = treatments_of(replace(selection, vertical=False))
    return any(each.changes(source_of(variable)) for each in removals)


def _day_numbers(span: Span) -> tuple[int, int]:
    first, last = np.array([span[0], span[1] - SECOND]).astype("datetime64[D]").astype(int)
    return int(first), int(last)


def _days_of(obs: Observations, shown: Mask) -> frozenset[int]:
    if obs.span is None or not shown.any():
        return frozenset()
    first, last = _day_numbers(obs.span)
    if first == last:
        return frozenset([first])
    days = np.clip(obs.time[shown].astype("datetime64[D]").astype(int), first, last)
    return frozenset((first + np.flatnonzero(np.bincount(days - first))).tolist())


def _combined(captions: Sequence[Caption], how: Callable[[list[int]], int]) -> dict[str, int]:
    kinds = dict.fromkeys(words for each in captions for words in each.marks)
    return {words: how([each.marks.get(words, 0) for each in captions]) for words in kinds}


def caption_of(obs: Observations, variable: str, shown: Mask | None = None) -> Caption:
    """Return the caption for the rows `shown`, which by default are all with a value of the
    variable.
    """
    if shown is None:
        shown = np.isfinite(obs[variable])
    count = int(np.count_nonzero(shown))
    rows = shown if count else slice(None)
    present = np.flatnonzero(np.bincount(obs.receiver_index[rows]))
    marks = marks_among(obs, row_in(obs, variable).name, shown)
    row = _with_marks_in_label(row_in(obs, variable), marks, count)
    if obs.selection.vertical and row.name in (*SLANT_TEC, "TECtow_uncal", "STEC"):
        warn(
            "vertical_tec",
            "--vertical (vertical=True) does not change TEC; for vertical TEC, plot VTEC",
        )
    caption = Caption(
        variable=replace(row, symbol=symbol_of(row, obs.selection)),
        unit=obs.units.get(row.name, row.unit),
        receivers=tuple(obs.receivers[index] for index in present) or obs.receivers,
        constellations=constellations_among(obs.svid[rows]),
        span=obs.span,
        selection=obs.selection,
        count=count,
        marks=marks,
        days=_days_of(obs, shown),
        noisy_clocks=tuple(each.code for each in clocks_of(obs, variable) if each.is_noisy),
        sources=obs.sources,
    )
    if caption.is_untreated:  # then its label must not claim more than was done
        symbol = symbol_of(row, with_noise(obs.selection))
        return replace(caption, variable=replace(row, symbol=symbol))
    return caption


def _with_marks_in_label(row: Variable, marks: Mapping[str, int], count: int) -> Variable:
    """Return the variable with a label that says if its TEC is uncalibrated or upside down."""
    if marks.get(day_of_tec.UNCALIBRATED):
        quantity, symbol = map(within_sentence, (row.quantity, row.symbol))
        return replace(row, quantity=f"Uncalibrated {quantity}", symbol=f"Uncalibrated {symbol}")
    for words in (day_of_tec.SIGN_REVERSED, day_of_tec.SIGN_UNCHECKED):
        if marks.get(words):
            extent = "" if marks[words] == count else " in part"
            return replace(row, symbol=f"{row.symbol}, {words}{extent}")
    return row


def symbol_of(variable: Variable, selection: Selection) -> str:
    """Return the variable's symbol with the selection's treatments, such as "Clock-free σᵩ"."""
    changes = [
        each.adjective
        for each in treatments_of(selection)
        if each.changes(source_of(variable.name))
    ]
    if not changes:
        return variable.symbol
    return f"{' '.join(reversed(changes)).capitalize()} {within_sentence(variable.symbol)}"


def footer_of(captions: Sequence[Caption], *notes: str, counted: bool = True) -> list[str]:
    """Return one footer for panels of several variables.

    The footer is the first panel's. For each mark, it gives the largest count of any panel.
    """
    shared = replace(captions[0], marks=_combined(captions, max))
    if is_circular(captions):
        notes = (*notes, RESCALED)
    return shared._parts(notes, captions, counted=counted)


def footer_of_counts(captions: Sequence[Caption], *notes: str) -> list[str]:
    """Like `footer_of`, but give each panel's number of records if those numbers differ."""
    counts = list(dict.fromkeys(caption.count for caption in captions))
    if len(counts) == 1:
        return footer_of(captions, *notes)
    numbers = joined_words(f"{count:,}" for count in counts)
    return footer_of(captions, f"{numbers} records", *notes, counted=False)


def shared_title(captions: Sequence[Caption]) -> str:
    """Return one title for the panels that have these captions."""
    quantities = list(dict.fromkeys(caption.variable.quantity for caption in captions))
    if len(quantities) == 1:
        return captions[0].title()
    return captions[0].title(symbols_of(captions))


def is_circular(captions: Sequence[Caption]) -> bool:
    """Return whether the captions compare clock-free sigma-phi on different signals.

    Such a comparison shows nothing, since the values on all signals are made from one estimate.
    """
    phases = [each for each in captions if is_sigma_phi(each.variable.name) and each.count]
    signals = {each.variable.signal for each in phases if each.selection.remove_clock_noise}
    return len(signals) > 1


def within_sentence(label: str) -> str:
    """Return a label as it is written in mid-sentence: "Clock-free σᵩ" gets a small letter, and
    "S4" stays.
    """
    if label.startswith(_WORDS):
        return label[0].lower() + label[1:]
    return label


def symbols_of(captions: Iterable[Caption]) -> str:
    """Return the variables' symbols as a phrase, such as "Clock-free σᵩ and denoised ROTI"."""
    first, *others = dict.fromkeys(caption.variable.symbol for caption in captions)
    return joined_words([first, *map(within_sentence, others)])


def title_against(captions: Sequence[Caption], across: Caption) -> str:
    """Return the title of a plot of these variables against the variable `across`."""
    names, first = symbols_of(captions), captions[0]
    if names == across.variable.symbol and len(captions) == 1:
        return first.title(f"{names}, {first.signal} against {across.signal}")
    return first.title(f"{names} against {within_sentence(across.variable.symbol)}")


def in_utc(title: str) -> str:
    """Add "UTC" to a title that ends in its period, for a figure with an axis of local time."""
    return f"{title} UTC" if title[-1:].isdigit() else title


def with_unit(text: str, unit: str) -> str:
    """Return a label with its unit, such as "Range (km)"."""
    return f"{text} ({unit})" if unit else text


def amount(value: float, unit: str) -> str:
    """Return a value with its unit, such as "0.25 rad"."""
    return f"{value:g} {unit}".strip()


def counted_as(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 record" or "43,606 records"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def minutes_in_words(count: int) -> str:
    """Return a duration such as "one minute" or "41 minutes"."""
    return "one minute" if count == 1 else f"{count:,} minutes"


def joined_words(words: Iterable[str], last_link: str = "and") -> str:
    """Return a list as a phrase, such as "G04, G11 and G14"."""
    *others, last = words
    return f"{', '.join(others)} {last_link} {last}" if others else last


def listed(names: Sequence[str], plural: str) -> str:
    """Return up to three names in full, or else their number, as in "10 receivers"."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) > _MOST_NAMED:
        return f"{len(distinct)} {plural}"
    return ", ".join(shortened(name, 60) for name in distinct)


def shortened(text: str, most: int) -> str:
    """Return the text, cut to at most this many characters."""
    return text if len(text) <= most else f"{text[: most - 1]}…"


def format_position(position: Position | None, decimals: int = 2) -> str:
    """Return a position such as "69.54° N, 18.94° E"."""
    if position is None:
        return "position unknown"
    north, east = position
    north_or_south = "S" if north < 0 else "N"
    east_or_west = "W" if east < 0 else "E"
    return f"{abs(north):.{decimals}f}° {north_or_south}, {abs(east):.{decimals}f}° {east_or_west}"
