#!/usr/bin/env python3
"""Gives ephemd the same sets in one delivery and day by day, and compares the two forecasts.

Their distance is in sigmas of the daily forecast, along whichever of the radial, along-track and
cross-track axes it is greatest. It is taken as the RMS over the week, and at the worst moment.
"""

import argparse
import subprocess
import tempfile
from datetime import timedelta
from pathlib import Path

import numpy as np
from histories import deliver, evenly, read
from numpy.typing import NDArray

Array = NDArray[np.float64]


def states_and_sigmas(path: Path) -> tuple[Array, Array]:
    states, covariances = path.read_text().split("COVARIANCE_START")
    rows = [line.split()[1:7] for line in states.splitlines() if line[:1].isdigit()]
    lines = [line for line in covariances.splitlines() if line.strip()[:1] in set("-0123456789")]
    lower = np.array(" ".join(lines).split(), float).reshape(-1, 21)
    return np.array(rows, float), np.sqrt(lower[:, [0, 2, 5]])


def sigmas_apart(daily: Path, whole: Path) -> tuple[float, float]:
    (own, sigmas_km), (other, _) = states_and_sigmas(daily), states_and_sigmas(whole)
    if own.shape != other.shape:
        return np.inf, np.inf
    normal = np.cross(own[:, :3], own[:, 3:])
    axes = np.array([own[:, :3], np.cross(normal, own[:, :3]), normal])
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    apart_km = np.einsum("kni,ni->nk", axes, (own - other)[:, :3])
    squares = (apart_km / sigmas_km) ** 2
    return float(np.sqrt(squares.mean(0).max())), float(np.sqrt(squares.max()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("histories", nargs="+", type=Path, help="TLE, or TLE.xz")
    parser.add_argument("--objects", type=int, default=20, help="taken evenly from each file")
    parser.add_argument("--days", type=int, default=35)
    args = parser.parse_args()

    for path in args.histories:
        sets = [one for own in evenly(read([path]), args.objects) for one in own]
        start = sorted(one.epoch for one in sets)[args.objects // 2]
        cuts = [start + timedelta(day) for day in range(1, args.days + 1)]
        with tempfile.TemporaryDirectory() as name:
            daily, whole, config = (Path(name) / part for part in ("daily", "whole", "config.toml"))
            config.write_text('[ephemeris]\ncovariance-step = "10m"\n')
            brief = ["--span", "1h", "--step", "5m"]
            for cut in cuts:
                deliver(args.binary, daily, (one for one in sets if one.epoch <= cut), cut, *brief)
            deliver(args.binary, whole, (one for one in sets if one.epoch <= cut), cut, *brief)
            for folder in daily, whole:
                places = [f"--db={folder}/state.db", f"--out={folder}/oem", f"--config={config}"]
                flags = ["--span", "7d", "--step", "10m", "--log-level", "error"]
                subprocess.check_output([args.binary, "export", *places, *flags])
            files = (whole / "oem").glob("*.oem")
            apart = [sigmas_apart(daily / "oem" / file.name, file) for file in files]
        rms, worst = (np.array(apart) <= 0.5).sum(0)
        print(f"{path.name}: of {len(apart)}, {rms} within half a sigma, {worst} at every moment")


if __name__ == "__main__":
    main()
