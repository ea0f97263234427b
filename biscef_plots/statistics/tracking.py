"""How many satellites a receiver tracked, and when it had no measurement."""

import numpy as np

from biscef_plots.base.arrays import Ints, Times
from biscef_plots.data.columns import has_any
from biscef_plots.data.observations import Observations
from biscef_plots.data.variables import is_signal_measurement
from biscef_plots.physics.satellites import SVID_COUNT, constellation_letters, constellations_among
from biscef_plots.physics.times import Span, cadence_of
from biscef_plots.statistics.rows_and_ranges import span_of


def tracked(obs: Observations) -> Observations:
    """Return the rows that have a measurement of a signal, and not only their satellite's
    direction.
    """
    return obs.take(has_any(obs, filter(is_signal_measurement, obs.variables)))


def tracked_satellites(obs: Observations) -> tuple[Times, dict[str, Ints]]:
    """Count the satellites that gave a measurement at each epoch.

    Args:
        obs: The table of one receiver.

    Returns:
        The epochs in UTC, and a dict that has an array of counts for each constellation's letter.
    """
    rows = tracked(obs)
    epochs, epoch_of_row = np.unique(rows.time, return_inverse=True)
    epoch, svid = np.divmod(np.unique(epoch_of_row * SVID_COUNT + rows.svid), SVID_COUNT)
    letters = constellation_letters(svid)
    return epochs, {
        letter: np.bincount(epoch[letters == letter], minlength=len(epochs))
        for letter in constellations_among(rows.svid)
    }


def data_gaps(obs: Observations) -> list[Span]:
    """Find the parts of the table's span in which there is no measurement.

    Args:
        obs: The table of one receiver.

    Returns:
        The start and the end of each gap, in UTC.

    Raises:
        DataError: If the table has no records.
    """
    start, end = span_of(obs)
    epochs, cadence = np.unique(tracked(obs).time), cadence_of(obs.time)
    starts = np.append(start, epochs + cadence // 2)
    ends = np.append(epochs - cadence // 2, end)
    is_gap = ends - starts > cadence * 3 // 4
    return list(zip(starts[is_gap], ends[is_gap], strict=True))


def completeness(obs: Observations) -> float:
    """Compute how much of the table's span has measurements.

    Args:
        obs: The table of one receiver.

    Returns:
        The per cent of the span's epochs, at the table's own cadence, that have a measurement.

    Raises:
        DataError: If the table has no records.
    """
    start, end = span_of(obs)
    cadence = cadence_of(obs.time)
    slots = np.unique((tracked(obs).time - start) // cadence)
    return min(100.0, 100 * len(slots) / float((end - start) / cadence))
