#!/usr/bin/env python3
"""Checks that ephemd repeats the paper's results, and that `backtest` agrees with the scorer.

Usage: paper.py EPHEMD ACCURACY_FOLDER. The scorer needs numpy, sgp4, pyerfa and astropy-iers-data.
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ETALON, LAGEOS = 19751, 8820
# The paper's amplitudes for its sinusoid and its Moon-anomaly model, and how near ours must be.
AMPLITUDES_RAD = {ETALON: (4.82e-5, 4.62e-5, 0.20), LAGEOS: (1.41e-5, 1.33e-5, 0.25)}
ETALON_SINUSOID = "4.82e-5,27.5,-0.917,-4.43e-7"

# What was measured, its value, and the least and the most that it may be.
Check = tuple[str, float, float, float]


def ephemd(binary: str, folder: Path, command: str, norad_id: int, flags: str) -> list[Any]:
    line = [
        binary,
        command,
        str(folder / "tle" / f"{norad_id}.tle"),
        *flags.split(),
        "--format",
        "json",
    ]
    if command == "backtest":
        line += ["--truth", *map(str, sorted((folder / "sp3").glob("nsgf.*")))]
    printed = subprocess.run(
        [*line, "--log-level", "warn"], stdout=subprocess.PIPE, text=True, check=True
    )
    return [json.loads(text) for text in printed.stdout.splitlines()]


def bias_models(binary: str, folder: Path) -> Iterator[Check]:
    for norad_id, (*amplitudes, tolerance) in AMPLITUDES_RAD.items():
        for model, papers in zip(["sinusoid", "moon-anomaly"], amplitudes, strict=True):
            flags = f"--from 2022-07-15 --to 2022-12-31 --bias {model}"
            bias = ephemd(binary, folder, "fit", norad_id, flags)[0]["bias"]
            least, most = papers * (1 - tolerance), papers * (1 + tolerance)
            yield f"{norad_id} {model} amplitude, rad", bias["amplitude_rad"], least, most
            if model == "sinusoid":
                yield f"{norad_id} {model} period, days", bias["period_days"], 27.0, 28.0


def etalon_table(binary: str, folder: Path) -> Iterator[Check]:
    flags = "--cut 2026-04-12 --span 28d --history 28d --window 10d,28d --bias none,sinusoid"
    flags += f" --sinusoid {ETALON_SINUSOID}"
    km = {
        line["method"]: line["rms_km"] for line in ephemd(binary, folder, "backtest", ETALON, flags)
    }
    best_km = min(error for method, error in km.items() if method.startswith("fit-"))
    yield "the 10-day fit's error over SGP4's", km["fit-10d-none"] / km["sgp4"], 1, float("inf")
    yield (
        "the part of it that the sinusoid removes",
        1 - km["fit-10d-sinusoid"] / km["fit-10d-none"],
        0.7,
        0.9,
    )
    yield "the paper's best error over the filter's", best_km / km["filter"], 5, float("inf")
    # The published sinusoid is out of phase by 2026, so the filter must also beat a fresh one.
    fresh = "--cut 2026-04-12 --span 28d --history 28d --window 28d --bias sinusoid"
    fresh_km = ephemd(binary, folder, "backtest", ETALON, fresh)[1]["rms_km"]
    yield "that of 28 days with a fitted sinusoid", fresh_km / km["filter"], 5, float("inf")


def agreement(binary: str, folder: Path) -> Iterator[Check]:
    # The scorer's exit code is about its own targets, which are not this check's concern.
    line = [sys.executable, str(folder / "score"), binary, "--sets", "slr", "--verbose"]
    printed = subprocess.run(line, stdout=subprocess.PIPE, text=True, check=False).stdout
    scored = re.findall(rf"^ *{ETALON} (\S+) +SGP4 +(\S+) +ephemd +(\S+)", printed, re.MULTILINE)
    if not scored:
        sys.exit(f"the scorer printed no case of object {ETALON}:\n{printed}")
    for cut, *errors_km in scored:
        cases = ephemd(binary, folder, "backtest", ETALON, f"--cut {cut} --no-fit")[:2]
        for case, km in zip(cases, map(float, errors_km), strict=True):
            # The scorer prints whole metres.
            least, most = 0.95 * (km - 5e-4), 1.05 * (km + 5e-4)
            yield (
                f"{case['method']} from {cut} against the scorer's {km} km",
                case["rms_km"],
                least,
                most,
            )


def main() -> int:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    binary, folder = sys.argv[1], Path(sys.argv[2])
    failures = 0
    for checks in (bias_models, etalon_table, agreement):
        for what, value, least, most in checks(binary, folder):
            holds = least <= value <= most
            failures += not holds
            print(
                f"{'ok  ' if holds else 'FAIL'} {what}: {value:.4g} (from {least:.3g} to {most:.3g})"
            )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
