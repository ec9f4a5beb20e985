"""The embedded record of space weather, as `src/dynamics/weather` reads it.

Days count from the record's first, and so do slots, which are three hours long.
"""

from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

HERE = Path(__file__).resolve().parent
RECORD = np.fromfile(HERE / "space-weather.f32", "<f4").reshape(-1, 10).astype(float)
FIRST_MJD = int(RECORD[0, 0])
FLARE_RATIO = 1.22
USUAL_ACTIVITY = 3.0


def day_of(when: date) -> int:
    return (when - date(1858, 11, 17)).days - FIRST_MJD


def without_flares(readings: Floats) -> Floats:
    flux = readings.copy()
    for day in range(1, len(flux)):
        if flux[day] > (most := FLARE_RATIO * max(flux[day - 1], flux[max(day - 2, 0)])):
            flux[day] = np.clip(readings[day - 1], flux[day - 1], most)
    return flux


LOG_FLUX = np.log(without_flares(RECORD[:, 1]))
ACTIVITY = np.sqrt(RECORD[:, 2:].ravel())
SUMS = {id(values): np.r_[0.0, np.cumsum(values)] for values in (LOG_FLUX, ACTIVITY)}


def mean(values: Floats, last: Indices, count: int) -> Floats:
    """Of `LOG_FLUX` or `ACTIVITY`, over so many up to `last`."""
    sums = SUMS[id(values)]
    return np.asarray((sums[last + 1] - sums[last + 1 - count]) / count)


def heating_terms(slot: Indices) -> tuple[Floats, Floats]:
    """The logarithm of half a year's flux, and what the density's response weighs."""
    # The day's reading is known from its last slot on, and takes a day to tell.
    day, part = np.divmod(slot - 7, 8)
    slow = mean(LOG_FLUX, day, 162)
    latest = LOG_FLUX[day - 1] + (LOG_FLUX[day] - LOG_FLUX[day - 1]) * (part + 1) / 8
    terms = [latest - slow, mean(LOG_FLUX, day, 27) - slow]
    terms += [mean(ACTIVITY, slot, count) - USUAL_ACTIVITY for count in (4, 24)]
    return slow, np.column_stack(terms)


def drivers(slot: Indices, response: Floats) -> tuple[Floats, Floats]:
    """The flux and daily ap that NRLMSISE-00 is given."""
    slow, terms = heating_terms(slot)
    flux = np.clip(np.exp(slow + terms @ response), 60, 300)
    return flux, mean(ACTIVITY, slot, 4) ** 2
