#!/usr/bin/env python3
"""Gives ephemd the same sets in one delivery and day by day, and compares the two forecasts.

For each object it takes the greatest distance over the week, in sigmas of the daily forecast along
the radial, along-track or cross-track axis.
"""

import argparse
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


def sigmas_apart(daily: Path, whole: Path) -> float:
    (own, sigmas_km), (other, _) = states_and_sigmas(daily), states_and_sigmas(whole)
    if own.shape != other.shape:
        return np.inf
    normal = np.cross(own[:, :3], own[:, 3:])
    axes = np.array([own[:, :3], np.cross(normal, own[:, :3]), normal])
    axes /= np.linalg.norm(axes, axis=2, keepdims=True)
    apart_km = np.einsum("kni,ni->nk", axes, (own - other)[:, :3])
    return float(np.abs(apart_km / sigmas_km).max())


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
            flags = ["--config", str(config), "--step", "10m"]
            for cut in cuts:
                deliver(args.binary, daily, (one for one in sets if one.epoch <= cut), cut, *flags)
            deliver(args.binary, whole, (one for one in sets if one.epoch <= cut), cut, *flags)
            apart = {
                file.stem: sigmas_apart(daily / "oem" / file.name, file)
                for file in (whole / "oem").glob("*.oem")
            }
        far = {number: round(sigmas, 1) for number, sigmas in apart.items() if sigmas > 0.5}
        print(f"{path.name}: {len(apart) - len(far)} of {len(apart)} within half a sigma. Not:", far)


if __name__ == "__main__":
    main()
