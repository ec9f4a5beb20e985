"""Fits the density's response to flux and ap to the decay of passive objects, with observed weather.

The decay of each few days is foretold from that of the days before and from the model's change in
density. The response that makes those errors least is written to `density-response.f32`. Errors are
printed as parts of the decay, also for objects that were not fitted. Needs numpy, sgp4 and pymsis.
"""

import argparse
import lzma
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pymsis
from sgp4.api import Satrec
from weather import (
    ACTIVITY,
    FIRST_MJD,
    HERE,
    LOG_FLUX,
    Floats,
    Indices,
    drivers,
    heating_terms,
    mean,
)

FIRST_JD = 2_400_000.5 + FIRST_MJD
SAMPLES_A_SLOT = 8
# A decay is the bend of the along-track angle through three sets this far apart, in days.
BEND_DAYS, MOST_BEND_DAYS = 1.6, 5.8
# It is compared with the mean of those before, which fade with this time.
MEMORY_DAYS = 6.0
ROBUST_SCALE = 0.15


@dataclass
class Decay:
    """One object's, and the places and times that it is modelled at."""

    slots: Indices
    places: tuple[Floats, ...]
    # From densities by slot to those of the bends, and from those to how each differs from its past.
    averaging: Floats
    contrasts: Floats
    log_decays: Floats

    def log_densities(self, flux: Floats, mean_flux: Floats, aps: Floats, mode: int = 1) -> Floats:
        inputs = (np.repeat(values, SAMPLES_A_SLOT, axis=0) for values in (flux, mean_flux, aps))
        found = pymsis.calculate(*self.places, *inputs, version=0, geomagnetic_activity=mode)
        by_slot = found[:, 0].astype(float).reshape(-1, SAMPLES_A_SLOT).mean(1)
        return np.asarray(np.log(self.averaging @ by_slot))

    def errors(self, response: Floats) -> Floats:
        flux, ap = drivers(self.slots, response)
        modelled = self.log_densities(flux, flux, np.tile(ap[:, None], 7))
        return self.contrasts @ (self.log_decays - modelled)

    def standard_errors(self) -> Floats:
        """With NRLMSISE-00's own inputs, but for an 81-day mean that sees no future."""
        slots, days = self.slots, self.slots // 8
        ap = np.array([ACTIVITY[slots - back] ** 2 for back in range(20)])
        daily = np.mean([ACTIVITY[8 * days + k] ** 2 for k in range(8)], 0)
        aps = np.column_stack([daily, *ap[:4], ap[4:12].mean(0), ap[12:].mean(0)])
        flux, mean_flux = np.exp(LOG_FLUX[days - 1]), np.exp(mean(LOG_FLUX, days - 1, 81))
        modelled = self.log_densities(flux, mean_flux, aps, mode=-1)
        return self.contrasts @ (self.log_decays - modelled)


def read(paths: list[Path]) -> list[Decay]:
    by_object: dict[int, dict[float, Satrec]] = defaultdict(dict)
    for path in paths:
        content = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
        lines = [line for line in content.decode().splitlines() if line[:2] in ("1 ", "2 ")]
        for one in map(Satrec.twoline2rv, lines[::2], lines[1::2]):
            by_object[one.satnum][round(day(one), 1)] = one
    return [decay(sorted(sets.values(), key=day)) for sets in by_object.values()]


def day(one: Satrec) -> float:
    return float(one.jdsatepoch - FIRST_JD + one.jdsatepochF)


def places(sets: list[Satrec], slots: Indices) -> tuple[Floats, ...]:
    """Times, longitudes, latitudes and heights over one revolution in each slot."""
    epochs, days, positions = np.array([day(one) for one in sets]), [], []
    for middle in (slots + 0.5) / 8:
        one = sets[np.abs(epochs - middle).argmin()]
        period_days = 2 * np.pi / one.no_kozai / 1440
        days.append(middle + (np.arange(SAMPLES_A_SLOT) / SAMPLES_A_SLOT - 0.5) * period_days)
        positions.append(one.sgp4_array(np.full(SAMPLES_A_SLOT, FIRST_JD), days[-1])[1])
    mjd, (x, y, z) = FIRST_MJD + np.concatenate(days), np.concatenate(positions).T
    radius_km, sidereal_deg = np.hypot(np.hypot(x, y), z), 280.4606 + 360.9856474 * (mjd - 51_544.5)
    return (
        np.datetime64("1858-11-17") + (86_400 * mjd).astype("timedelta64[s]"),
        (np.degrees(np.arctan2(y, x)) - sidereal_deg) % 360,
        np.degrees(np.arcsin(z / radius_km)),
        radius_km - 6378.137 * (1 - (z / radius_km) ** 2 / 298.257),
    )


def decay(sets: list[Satrec]) -> Decay:
    t, rates = np.array([(day(one), 1440 * (one.mdot + one.argpdot)) for one in sets]).T
    steps = np.diff([one.mo + one.argpo for one in sets])
    turns = np.round(((rates[1:] + rates[:-1]) / 2 * np.diff(t) - steps) / (2 * np.pi))
    angle = np.r_[0, np.cumsum(steps + 2 * np.pi * turns)]
    i, k = np.searchsorted(t, t - BEND_DAYS) - 1, np.searchsorted(t, t + BEND_DAYS) % len(t)
    j = np.flatnonzero((i >= 0) & (t[k] > t) & (t[k] - t[i] < MOST_BEND_DAYS))
    before, at, after = t[i[j]], t[j], t[k[j]]
    bends = (angle[k[j]] - angle[j]) / (after - at) - (angle[j] - angle[i[j]]) / (at - before)

    slots = np.arange(int(8 * t[0]), int(8 * t[-1]) + 1)
    times = (slots[:, None] + 0.5) / 8
    tents = np.minimum((times - before) / (at - before), (after - times) / (after - at)).clip(0)
    ages = at[:, None] - at
    past = np.exp(-ages.clip(0) / MEMORY_DAYS) * ((ages > 2) & (ages < 25))
    contrasts = (np.eye(len(j)) - past / past.sum(1, keepdims=True).clip(1e-9))[past.sum(1) > 0.5]
    log_decays = np.log((bends / (after - before)).clip(1e-9))
    return Decay(slots, places(sets, slots), (tents / tents.sum(0)).T, contrasts, log_decays)


def fit(decays: list[Decay]) -> Floats:
    """Gauss-Newton, with a robust loss."""

    def errors(response: Floats) -> Floats:
        return np.concatenate([one.errors(response) for one in decays])

    response = np.zeros(heating_terms(decays[0].slots)[1].shape[1])
    for _ in range(4):
        miss, steps = errors(response), 0.005 * np.eye(len(response))
        slopes = np.column_stack([errors(response + step) - miss for step in steps])
        scale = (1 + (miss / ROBUST_SCALE) ** 2) ** -0.5
        response -= steps @ np.linalg.lstsq(slopes * scale[:, None], miss * scale, rcond=None)[0]
    return response


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fitted", nargs="+", type=Path, help="histories of low passive objects")
    parser.add_argument("--others", nargs="*", type=Path, default=[], help="to check it on")
    args = parser.parse_args()
    groups = {"fitted": read(args.fitted), "others": read(args.others)}
    response = fit(groups["fitted"])
    response.astype("<f4").tofile(HERE / "density-response.f32")
    print("response:", response.round(3))
    for name, decays in groups.items():
        pairs = [np.abs([one.standard_errors(), one.errors(response)]) for one in decays]
        if pairs:
            standard, own = np.median(np.concatenate(pairs, 1), 1)
            print(f"{name}: median error {standard:.3f} as published, {own:.3f} as fitted")


if __name__ == "__main__":
    main()
