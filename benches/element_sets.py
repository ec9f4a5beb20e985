#!/usr/bin/env python3
"""Runs the fitted element sets through Python's sgp4, beside the published sets that they come from.

The census and the precise orbits are read and judged by their own scorers' functions. Errors are medians
of the RMS over each case. A fit is over three days, so that is as far as it is tested.
"""

import argparse
import ast
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

import numpy as np
from sgp4.api import Satrec

DAYS = 3
KEYS = "output.element-sets = 'fitted.tle'\nephemeris = {frame = 'TEME', covariance-step = '1h'}\n"
Errors = Iterator[tuple[str, list[float]]]


def scorer(folder: Path) -> Any:
    """Its functions, without its last statement, which would run it."""
    path = folder / "score"
    tree, names = ast.parse(path.read_text()), {"__file__": str(path)}
    tree.body.pop()
    sys.path.insert(0, str(folder))
    exec(compile(tree, path, "exec"), names)  # noqa: S102
    return SimpleNamespace(**names)


def fit(binary: str, work: Path, text: str, as_of: str) -> dict[int, list[str]]:
    (work / "keys.toml").write_text(KEYS)
    (work / "sets.tle").write_text(text)
    flags = f"--config keys.toml --db db --out oem --span {DAYS}d --step 600s --log-level error"
    command = [binary, "process", "sets.tle", "--as-of", as_of + "Z", *flags.split()]
    subprocess.run(command, cwd=work, check=True)
    lines = (work / "fitted.tle").read_text().splitlines()
    return {int(lines[k][2:7]): lines[k : k + 2] for k in range(1, len(lines), 3)}


def rms(errors: Any) -> float:
    return float(np.sqrt((errors**2).sum(1).mean()))


def census_errors(binary: str, folder: Path, objects: int) -> Errors:
    census = scorer(folder)
    for spec in census.table(folder / "sets.csv"):
        name = spec["set"]
        known = dict(list(census.histories(folder / f"{name}.tle.xz").items())[:objects])
        later = census.histories(folder / spec["references"]) if spec["references"] else known
        cuts = [row["cut"] for row in census.table(folder / "cuts.csv") if row["set"] == name]
        for cut_text in cuts[:: len(cuts) // 2][:2]:
            with TemporaryDirectory() as work:
                cut = census.days(cut_text)
                past = {
                    key: [one for one in sets if cut - 30 < one.t <= cut]
                    for key, sets in known.items()
                }
                text = "".join(one.text for sets in past.values() for one in sets)
                for norad_id, lines in fit(binary, Path(work), text, cut_text).items():
                    oem = census.Oem(Path(work, "oem", f"{norad_id}.oem"), cut)
                    sets = [past[norad_id][-1], census.Tle(*lines)]
                    off = [one.positions(oem.times) - oem.states[:, :3] for one in sets]
                    yield f"{name}, from the OEM", [rms(one) for one in off]
                    ahead = [one for one in later[norad_id] if one.t > cut + 0.5]
                    if ahead and census.judge(spec, oem, sets[0], ahead, cut + 2):
                        judged = [census.judge(spec, oem, one, ahead, cut + 2)[0] for one in sets]
                        yield f"{name}, from later sets on day 2", judged


def precise_errors(binary: str, folder: Path) -> Errors:
    accuracy = scorer(folder)
    frames, specs = accuracy.frames, accuracy.table(folder / "sets.csv")
    specs = {
        one["set"]: one for one in specs if one["reference"] == "sp3" and int(one["history_days"])
    }
    for case in accuracy.table(folder / "cases.csv"):
        if not (spec := specs.get(case["set"])):
            continue
        cut, day = frames.parse_time(case["cut"]), accuracy.DAY
        since = cut - int(spec["history_days"]) * day
        past = [one for one in accuracy.history(folder, case["norad"]) if since < one.t <= cut]
        text = "".join(line + "\n" for one in past for line in one.lines)
        where = SimpleNamespace(data=folder)
        try:
            errors_of = accuracy.judge(where, spec, case["norad"], cut, cut + DAYS * day)
        except (ValueError, IndexError):
            continue  # No precise orbit within the fit's span.
        with TemporaryDirectory() as work:
            (lines,) = fit(binary, Path(work), text, frames.format_time(cut)).values()
        sets = [past[-1], frames.Tle(Satrec.twoline2rv(*lines))]
        if len(errors_of(sets[0])[0]):
            yield f"{case['set']}, from precise orbits", [rms(errors_of(one)[1]) for one in sets]


def report(errors: Errors) -> None:
    cases = defaultdict(list)
    for label, pair in errors:
        cases[label].append(pair)
    for label, pairs in cases.items():
        published, fitted = np.nanmedian(pairs, axis=0)
        print(f"{label}: {len(pairs)} cases, published {published:.2f} km, fitted {fitted:.2f} km")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=lambda text: str(Path(text).resolve()))
    parser.add_argument("--census", type=Path)
    parser.add_argument("--accuracy", type=Path)
    parser.add_argument("--objects", type=int, default=40, help="of each of the census's kinds")
    args = parser.parse_args()
    if args.census:
        report(census_errors(args.binary, args.census, args.objects))
    if args.accuracy:
        report(precise_errors(args.binary, args.accuracy))


if __name__ == "__main__":
    main()
