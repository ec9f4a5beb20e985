#!/usr/bin/env python3
"""Replays the last week of a catalogue's history for a few protected objects, and counts the alerts.

The objects are drawn at random, and the sets arrive three times a day. All earlier sets are delivered at
the start, so the first delivery's alerts are those of a whole span, and are counted apart.
"""

import argparse
import json
import random
import tempfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

from histories import deliver, read

WEEK, INTERVAL = timedelta(7), timedelta(hours=8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("histories", type=Path, nargs="+", help="TLE or TLE.xz files")
    parser.add_argument("--objects", type=int, default=250)
    parser.add_argument("--protected", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keys", default="", help="more configuration, as dotted TOML keys")
    parser.add_argument("--verbose", action="store_true", help="print each alert's text")
    options = parser.parse_args()

    histories = read(options.histories)
    drawn = random.Random(options.seed).sample(histories, min(options.objects, len(histories)))
    protected = sorted(sets[0].norad_id for sets in drawn[: options.protected])
    waiting = sorted(one for sets in drawn for one in sets)
    end = sorted(sets[-1].epoch for sets in drawn)[len(drawn) // 2]
    with tempfile.TemporaryDirectory() as work:
        folder = Path(work)
        told, config = folder / "told", folder / "keys.toml"
        told.touch()
        config.write_text(
            f"screening.protect = {protected}\nephemeris.covariance-step = '1h'\n"
            f"alerts.command = ['sh', '-c', 'cat >> {told}']\n{options.keys}"
        )
        counts = []
        for k in range(WEEK // INTERVAL + 1):
            as_of = end - WEEK + k * INTERVAL
            due = [one for one in waiting if one.epoch <= as_of]
            waiting = waiting[len(due) :]
            deliver(options.binary, folder, due, as_of, "--config", str(config))
            counts.append(len(told.read_text().splitlines()))
        alerts = [json.loads(line) for line in told.read_text().splitlines()]

    for alert in alerts if options.verbose else []:
        print(alert["time"], alert["text"])
    kinds = Counter(alert["kind"] for alert in alerts[counts[0] :])
    print(f"{protected} among {len(drawn)} objects, in the week to {end:%Y-%m-%d}")
    print(f"{counts[0]} at the start, then {kinds.total() / WEEK.days:.1f} a day: {dict(kinds)}")


if __name__ == "__main__":
    main()
