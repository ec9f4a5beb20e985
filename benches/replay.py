#!/usr/bin/env python3
"""Times `ephemd process` on real histories, with default settings, for one binary or several.

Each object's first days are one delivery, which is fitted. Later sets then come a day at a time,
and last one at a time. The binaries take turns at each delivery, so that they share the machine's
moods. Times are CPU milliseconds for each file written, the kernel's part included.
"""

import argparse
import resource
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

from histories import ElementSet, deliver, evenly, read

# Its kind, its as-of, and the new sets of each object that has any.
Delivery = tuple[str, datetime, list[list[ElementSet]]]


def deliveries(
    histories: list[list[ElementSet]], start: datetime, fit_days: int, days: int
) -> Iterator[Delivery]:
    def between(after: datetime, until: datetime) -> list[list[ElementSet]]:
        return [[one for one in sets if after < one.epoch <= until] for sets in histories]

    cut = start + timedelta(fit_days)
    yield "first fit", cut, between(start, cut)
    for _ in range(days):
        yield "a day's sets", cut + timedelta(1), between(cut, cut + timedelta(1))
        cut += timedelta(1)
    later = between(cut, cut + timedelta(2))
    for k in range(3):
        yield "one set", cut + timedelta(2), [sets[k : k + 1] for sets in later]


def used_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", nargs="+", type=Path)
    parser.add_argument("--histories", nargs="+", type=Path, required=True, help="TLE, or TLE.xz")
    parser.add_argument("--start", type=datetime.fromisoformat, help="default: the first epoch")
    parser.add_argument("--objects", type=int, default=20, help="taken evenly from the histories")
    parser.add_argument("--fit-days", type=int, default=21)
    parser.add_argument("--days", type=int, default=14, help="of daily deliveries")
    parser.add_argument("--deep-space", action="store_true", help="instead of low objects")
    args = parser.parse_args()

    histories = [sets for sets in read(args.histories) if sets[0].is_low != args.deep_space]
    histories = evenly(histories, args.objects)
    start = args.start or min(sets[0].epoch for sets in histories)
    spent_s: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(args.binaries))
    files: dict[str, int] = defaultdict(int)
    sets: dict[str, int] = defaultdict(int)
    with tempfile.TemporaryDirectory() as name:
        for kind, as_of, new in deliveries(histories, start, args.fit_days, args.days):
            if not any(new):
                continue
            files[kind] += sum(map(bool, new))
            sets[kind] += sum(map(len, new))
            for k, binary in enumerate(args.binaries):
                before_s = used_s()
                deliver(binary, Path(name) / str(k), chain(*new), as_of)
                spent_s[kind][k] += used_s() - before_s
    for kind, times_s in spent_s.items():
        cells = [f"{1e3 * s / files[kind]:7.1f} ms ({s / times_s[0]:.2f})" for s in times_s]
        print(f"{kind:13}{files[kind]:5} files {sets[kind]:5} sets", *cells)


if __name__ == "__main__":
    main()
