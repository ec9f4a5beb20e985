#!/usr/bin/env python3
"""Replays a catalogue's history, and compares miss vectors forecast three days ahead with the final ones.

There are two final misses. One is SGP4's from each object's set nearest to the approach, which shares
SGP4's bias. The other is ephemd's own last forecast, from under half a day before, which shares ephemd's;
where that is over 200 km, SGP4's stands in. SGP4's forecast is from the last set before the cut.
Objects are drawn at random from the low ones. Those that
fly together, and passes under 1 km/s, have no one miss vector and are left out.
"""

import argparse
import json
import random
import subprocess
import tempfile
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from histories import ElementSet, deliver, read
from numpy.typing import NDArray
from sgp4.api import Satrec, jday

Array = NDArray[np.float64]
Approach = dict[str, Any]
CUT_DAYS, LEAD, WINDOW = (10, 13, 16, 19), timedelta(3), timedelta(0.5)
CHI2_95, LEAST_SPEED_KM_S = 5.991, 1.0
# A set's own error at its epoch, along R, T and N, in low orbit.
SET_ERROR_KM = np.array([0.1, 0.4, 0.1])


def time_of(one: Approach) -> datetime:
    return datetime.fromisoformat(one["tca"]).replace(tzinfo=None)


def axes(position: Array, velocity: Array) -> Array:
    normal = np.cross(position, velocity)
    rows = np.array([position, np.cross(normal, position), normal])
    return np.array(rows / np.linalg.norm(rows, axis=1)[:, None])


def miss(pair: list[ElementSet], tca: datetime) -> tuple[Array, Array]:
    """SGP4's miss at the approach nearest to `tca`, and its covariance, in the first's RTN axes."""
    satellites = [Satrec.twoline2rv(one.first, one.second) for one in pair]
    day, part = jday(*tca.timetuple()[:5], tca.second + tca.microsecond / 1e6)
    for _ in range(8):
        (r1, v1), (r2, v2) = (np.array(one.sgp4(day, part)[1:]) for one in satellites)
        part -= (r2 - r1) @ (v2 - v1) / ((v2 - v1) @ (v2 - v1)) / 86400
    own, noise = axes(r1, v1), np.diag(SET_ERROR_KM**2)
    turn = own @ axes(r2, v2).T
    return own @ (r2 - r1), noise + turn @ noise @ turn.T


def judged(
    one: Approach, last: list[Approach], pair: list[list[ElementSet]], cut: datetime
) -> list[float]:
    """For each final miss: SGP4's error and ephemd's in km, and ephemd's squared in sigmas."""
    tca = time_of(one)
    nearest = [min(sets, key=lambda it: abs(it.epoch - tca)) for sets in pair]
    if any(abs(it.epoch - tca) > WINDOW for it in nearest):
        return []
    final, noise = miss(nearest, tca)
    plain, _ = miss([max(it for it in sets if it.epoch <= cut) for sets in pair], tca)
    plane = np.linalg.svd(np.array([one["velocity_rtn_km_s"]]))[2][1:]
    covariance = np.array(one["covariance_rtn_km2"])[[[0, 1, 3], [1, 2, 4], [3, 4, 5]]]
    same = [it["miss_rtn_km"] for it in last if abs(time_of(it) - tca) < timedelta(minutes=10)]
    row = [float(one["trust"] == one["other_trust"] == "good")]
    for truth, matrix in ((final, covariance + noise), (np.array([*same, final][0]), covariance)):
        error = one["miss_rtn_km"] - truth
        distance = plane @ error @ np.linalg.solve(plane @ matrix @ plane.T, plane @ error)
        row += map(float, [np.linalg.norm(plain - truth), np.linalg.norm(error), distance])
    return row


def screened(
    binary: Path, folder: str, span: timedelta, within: str
) -> dict[tuple[int, int], list[Approach]]:
    flags = ["--db", f"{folder}/state.db", "--span", f"{span.total_seconds()}s", "--within", within]
    command = [str(binary), "screen", *flags, "--format", "json", "--log-level", "error"]
    by_pair = defaultdict(list)
    for one in map(json.loads, subprocess.check_output(command, text=True).splitlines()):
        if one["speed_km_s"] > LEAST_SPEED_KM_S:
            by_pair[one["norad_id"], one["other_id"]].append(one)
    return by_pair


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("catalogue", type=Path, help="three weeks of TLE, or TLE.xz")
    parser.add_argument("--objects", type=int, default=600)
    parser.add_argument("--within", default="25km")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    low = [sets for sets in read([args.catalogue]) if sets[0].is_low]
    drawn = {sets[0].norad_id: sets for sets in random.Random(args.seed).sample(low, args.objects)}
    start = sorted(sets[0].epoch for sets in low)[len(low) // 2]
    rows, delivered = [], datetime.min
    early: dict[tuple[int, int], list[Approach]] = {}
    with tempfile.TemporaryDirectory() as name:
        config = Path(name, "ephemd.toml")
        config.write_text("objects.publish = []\n")
        for cut in (start + timedelta(days) for days in CUT_DAYS):
            new = (it for sets in drawn.values() for it in sets if delivered < it.epoch <= cut)
            deliver(args.binary, Path(name), new, cut, "--config", str(config))
            last = screened(args.binary, name, WINDOW, "200km")
            for ids, approaches in early.items():
                due = (one for one in approaches if time_of(one) > cut)
                rows += [judged(one, last[ids], [drawn[k] for k in ids], delivered) for one in due]
            early, delivered = screened(args.binary, name, LEAD + WINDOW, args.within), cut
    table = np.array([row for row in rows if row])
    for label, chosen in (("all", table), ("both good", table[table[:, 0] > 0])):
        for final, columns in (("SGP4's", chosen[:, 1:4]), ("ephemd's", chosen[:, 4:])):
            plain, own = np.nanpercentile(columns[:, :2], [50, 90], axis=0).T
            print(
                f"{len(chosen)} approaches, {label}, against {final} final miss:",
                f"median and p90 km: SGP4 {plain[0]:.2f}, {plain[1]:.1f};",
                f"ephemd {own[0]:.2f}, {own[1]:.1f};",
                f"nearer in {np.mean(columns[:, 1] < columns[:, 0]):.0%};",
                f"inside {np.mean(columns[:, 2] <= CHI2_95):.0%}",
            )


if __name__ == "__main__":
    main()
