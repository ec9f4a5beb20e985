#!/usr/bin/env python3
"""Checks that each object of a catalogue starts near its own element set.

Run `ephemd process CATALOGUE --db DB` first, with one set for each object. The distance allowed is a
plausible bias, of a thousandth of the orbit's size, and three sigma. Objects that are published from
SGP4 start at their sets. Needs numpy, sgp4 and pyerfa.
"""

import argparse
import json
import sqlite3
import subprocess
import sys
from pathlib import Path

import erfa
import numpy as np
from histories import read
from sgp4.api import Satrec


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("catalogue", type=Path, help="TLE, or TLE.xz")
    parser.add_argument("database", type=Path)
    args = parser.parse_args()

    command = [args.binary, "status", "--db", args.database, "--format", "json"]
    lines = map(json.loads, subprocess.check_output(command).splitlines())
    status = {line["norad_id"]: line for line in lines}
    rows = sqlite3.connect(args.database).execute("SELECT norad_id, x_km, y_km, z_km FROM updates")
    starts_km = {row[0]: row[1:] for row in rows}
    distances_km, too_far = [], []
    for [*_, one] in read([args.catalogue]):
        model = Satrec.twoline2rv(one.first, one.second)
        if (line := status[model.satnum])["source"] != "filter":
            continue
        date = model.jdsatepoch, model.jdsatepochF
        to_teme = erfa.rz(erfa.eqeq94(*date), erfa.pnm80(*date))
        offset_km = to_teme @ starts_km[model.satnum] - model.sgp4_tsince(0)[1]
        distances_km.append(km := np.linalg.norm(offset_km))
        if km > 1e-3 * one.axis_km + 3 * np.linalg.norm(line["sigma_rtn_km"]):
            too_far.append(f"{model.satnum} ({km:.1f} km)")
    median, most = np.percentile(distances_km, [50, 100])
    print(
        f"{len(distances_km)} of {len(status)} are filtered: median {median:.2f}, most {most:.1f} km"
    )
    print(f"{len(too_far)} start too far:", *too_far)
    sys.exit(bool(too_far))


if __name__ == "__main__":
    main()
