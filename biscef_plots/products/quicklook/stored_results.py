"""What the state remembers of a day's figures, so that pages can be written without the inputs."""

from dataclasses import asdict
from typing import NotRequired, TypedDict, cast

from biscef_plots.statistics.spells import Area, Spell


class Counts(TypedDict):
    """How many measurements there are, and how many are above the threshold."""

    measurements: int
    above: int


class HealthFacts(TypedDict):
    """A row of `statistics.health`."""

    noisy_minutes: float | None
    completeness: dict[str, float]  # by index
    gaps: int
    gap_minutes: float
    lock_losses: int | None
    interference: NotRequired[list[int] | None]  # this and the next two are those of `Faults`
    unheld: NotRequired[list[str]]
    weak: NotRequired[dict[str, float]]


class SheetFacts(TypedDict, total=False):
    """One receiver's day. Up to `above`, these are of sigma-phi as measured, as in format 1."""

    records: int
    completeness: float
    selection: str
    variable: str
    unit: str
    threshold: float
    measurements: int
    above: int
    clock_free: Counts
    denoised: Counts  # of an index other than sigma-phi
    position: list[float]
    health: HealthFacts
    strip: str  # the file
    last: str  # the time of its last record
    is_late: bool  # on a day in progress
    overview_until: int  # likewise: the minutes that its overview shows


class AreaFacts(TypedDict):
    """The fields of an `Area`."""

    latitude: float
    longitude: float
    south: float
    north: float
    west: float
    east: float
    points: int


class SpellFacts(TypedDict):
    """The fields of a `Spell`."""

    variable: str
    threshold: float
    first: int
    last: int
    minutes: int
    peak: float
    peak_minute: int
    peak_receiver: str
    receivers: list[str]
    area: AreaFacts | None
    satellites: NotRequired[list[str]]
    moderate_minutes: NotRequired[int]
    severe_minutes: NotRequired[int]
    first_area: NotRequired[AreaFacts | None]
    last_area: NotRequired[AreaFacts | None]


class Band(TypedDict):
    """A picture from 00 to 24 UTC without labels, which the page writes beside it."""

    name: str
    label: str
    file: str
    ticks: dict[str, float]  # each label's height, from 0 to 1


class ScrubberFacts(TypedDict):
    """The files of the map to scrub, and its size in pixels."""

    base: str
    names: str
    records: str
    width: int
    height: int
    keograms: list[Band]  # one for each variable
    series: list[Band]
    footer: str


class NetworkFacts(TypedDict):
    """A day of all receivers."""

    searched: list[str]  # the variables that events were looked for in
    spells: list[SpellFacts]  # the events, and what may be part of one across midnight
    clock_free: bool
    scrubber: NotRequired[ScrubberFacts]
    # From format 3 on:
    weak: NotRequired[list[SpellFacts]]  # like `spells` for the weak threshold, without events
    levels: NotRequired[dict[str, str]]  # by receiver, as `levels.as_text` gives them
    judged_minutes: NotRequired[int]  # in which a storm would have shown at some receiver
    is_blind: NotRequired[bool]  # the removal of noise left some receiver hardly any sigma-phi


def facts_of(spell: Spell) -> SpellFacts:
    """A spell as it is stored."""
    return cast("SpellFacts", asdict(spell))


def spell_of(facts: SpellFacts) -> Spell:
    """A stored spell."""
    return Spell(
        variable=facts["variable"],
        threshold=facts["threshold"],
        first=facts["first"],
        last=facts["last"],
        minutes=facts["minutes"],
        peak=facts["peak"],
        peak_minute=facts["peak_minute"],
        peak_receiver=facts["peak_receiver"],
        receivers=tuple(facts["receivers"]),
        area=_area_of(facts["area"]),
        satellites=tuple(facts.get("satellites", ())),
        moderate_minutes=facts.get("moderate_minutes"),
        severe_minutes=facts.get("severe_minutes"),
        first_area=_area_of(facts.get("first_area")),
        last_area=_area_of(facts.get("last_area")),
    )


def _area_of(facts: AreaFacts | None) -> Area | None:
    return Area(**facts) if facts else None
