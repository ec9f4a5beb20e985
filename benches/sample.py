#!/usr/bin/env python3
"""Draws random objects of each kind from a catalogue's history, as a folder for the census's scorer.

Kinds follow from the sets alone. A low object is kept if its semi-major axis ever steps up, and a
geosynchronous one if it hardly drifts. The rest of the low ones, and all others, are sets of their
own. The scorer holds each set to some kind's targets, which mean nothing for those two.
"""

import argparse
import lzma
import random
from collections import defaultdict
from datetime import timedelta
from pathlib import Path
from statistics import median

from histories import ElementSet, read, text

SIDEREAL_REV_DAY, STATIONARY_REV_DAY, STEP_KM = 1.00273, 0.0002, 0.05
LEAST_SETS, CUT_DAYS = 20, (9, 11, 13)
# Each set's kind and the noise of its references, in km.
SETS = {
    "kept-low": ("kept-low", 0.3),
    "kept-geo": ("kept-geo", 3),
    "passive-low": ("drag", 0.3),
    "other": ("kept-geo", 3),
}


def set_of(sets: list[ElementSet]) -> str:
    if not sets[0].is_low:
        drift = median(abs(one.motion_rev_day - SIDEREAL_REV_DAY) for one in sets)
        return "kept-geo" if drift < STATIONARY_REV_DAY else "other"
    axes_km = [median(one.axis_km for one in sets[k : k + 3]) for k in range(len(sets) - 2)]
    has_risen = any(km - min(axes_km[: k + 1]) > STEP_KM for k, km in enumerate(axes_km))
    return "kept-low" if has_risen else "passive-low"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogue", type=Path, help="three weeks of TLE, or TLE.xz")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--objects", type=int, default=60, help="in each set")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    histories = [sets for sets in read([args.catalogue]) if len(sets) >= LEAST_SETS]
    random.Random(args.seed).shuffle(histories)
    by_set = defaultdict(list)
    for sets in histories:
        by_set[set_of(sets)].append(sets)
    start = sorted(sets[0].epoch for sets in histories)[len(histories) // 2].date()
    rows = ["set,kind,window_from_days,window_to_days,reference_noise_km,references,forecasts"]
    cuts = ["set,cut"]
    args.folder.mkdir(exist_ok=True)
    for name, (kind, noise_km) in SETS.items():
        drawn = "".join(map(text, by_set[name][: args.objects]))
        (args.folder / f"{name}.tle.xz").write_bytes(lzma.compress(drawn.encode()))
        rows.append(f"{name},{kind},-0.5,0.5,{noise_km},,")
        cuts += [f"{name},{start + timedelta(days)}T00:00:00" for days in CUT_DAYS]
        print(f"{name}: {min(args.objects, len(by_set[name]))} of {len(by_set[name])} objects")
    (args.folder / "sets.csv").write_text("\n".join(rows) + "\n")
    (args.folder / "cuts.csv").write_text("\n".join(cuts) + "\n")


if __name__ == "__main__":
    main()
