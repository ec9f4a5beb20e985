#!/usr/bin/env python3
"""Scores ephemd's manoeuvre events against operators' logs, over each history's first and last years.

The folder has NUMBER.tle.xz and labels.csv, with columns norad, start_utc and dv_total_m_s. An event
matches one logged burn from a day before it to three days after.
"""

import argparse
import csv
import json
import subprocess
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from histories import ElementSet, deliver, read

# Its time, and its Δv in m/s or NaN.
Burn = tuple[datetime, float]
SPAN, SMALL_M_S = timedelta(730), 0.02


def burn(time: str, delta_v_m_s: str | float | None) -> Burn:
    return datetime.fromisoformat(time).replace(tzinfo=None), float(delta_v_m_s or "nan")


def reported(binary: Path, sets: list[ElementSet]) -> list[Burn]:
    with tempfile.TemporaryDirectory() as name:
        deliver(binary, Path(name), sets, sets[-1].epoch)
        flags = ["--db", f"{name}/state.db", "--format", "json"]
        lines = subprocess.check_output([str(binary), "events", *flags], text=True).splitlines()
    events = (event for event in map(json.loads, lines) if event["kind"] == "manoeuvre")
    return sorted(burn(event["time"], event["delta_v_m_s"]) for event in events)


def matched(logged: list[Burn], events: list[Burn]) -> list[tuple[float, float]]:
    """The logged and the reported Δv of each match."""
    free, pairs = list(logged), []
    for time, delta_v_m_s in events:
        near = [one for one in free if -timedelta(1) <= time - one[0] <= timedelta(3)]
        if near:
            nearest = min(near, key=lambda one: abs(time - one[0]))
            free.remove(nearest)
            pairs.append((nearest[1], delta_v_m_s))
    return pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()

    labels = list(csv.DictReader((args.folder / "labels.csv").read_text().splitlines()))
    histories = read(args.folder.glob("*.tle.xz"))
    for is_low, end in [(is_low, end) for is_low in (True, False) for end in (-1, 0)]:
        burns, events, pairs = 0, 0, []
        for whole in (sets for sets in histories if sets[0].is_low == is_low):
            sets = [one for one in whole if abs(one.epoch - whole[end].epoch) <= SPAN]
            own = (row for row in labels if int(row["norad"]) == sets[0].norad_id)
            logged = [burn(row["start_utc"], row["dv_total_m_s"]) for row in own]
            logged = [one for one in logged if sets[0].epoch <= one[0] <= sets[-1].epoch]
            found = reported(args.binary, sets)
            burns, events = burns + len(logged), events + len(found)
            pairs += matched(logged, found)
        print(
            f"{'low' if is_low else 'geosynchronous'}, {'last' if end else 'first'} two years:",
            f"{burns} burns, {events} events, {len(pairs)} matched,",
            f"F1 {2 * len(pairs) / (burns + events):.2f}",
        )
        if ratios := [found / logged for logged, found in pairs if logged < SMALL_M_S]:
            middle, high = np.percentile(ratios, [50, 90])
            print(f"  {len(ratios)} small Δv over the log's: median {middle:.2f}, p90 {high:.2f}")


if __name__ == "__main__":
    main()
