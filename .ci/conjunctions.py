#!/usr/bin/env python3
"""Checks `ephemd screen` against SOCRATES, and `ephemd probability` against NASA's figures.

The folder has socrates.tle and socrates.csv, and cdm/ with probabilities.csv.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from datetime import datetime
from pathlib import Path
from typing import Any

MISS_KM, TCA_S = 0.002, 0.01
PLANE_PART, CURVED_PART, CURVED_MISSES = 0.01, 0.25, 2


def lines(*command: str | Path) -> list[dict[str, Any]]:
    text = subprocess.check_output([*map(str, command), "--format", "json"], text=True)
    return [json.loads(line) for line in text.splitlines()]


def table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def socrates(binary: Path, folder: Path) -> bool:
    rows, errors = table(folder / "socrates.csv"), []
    with tempfile.TemporaryDirectory() as name:
        config = Path(name, "ephemd.toml")
        config.write_text("filter.source = 'sgp4'\nobjects.publish = []\n")
        common: list[str | Path] = ["--db", f"{name}/state.db", "--config", config]
        process = [binary, "process", folder / "socrates.tle", "--out", name, *common]
        subprocess.run([*map(str, process), "--log-level", "error"], check=True)
        protected = ",".join(row["norad_id"] for row in rows)
        found = lines(binary, "screen", "--protect", protected, "--span", "8d", *common)
    for row in rows:
        pair, tca = (int(row["norad_id"]), int(row["other_id"])), datetime.fromisoformat(row["tca"])
        errors.append(
            min(
                (
                    abs((datetime.fromisoformat(one["tca"]) - tca).total_seconds()),
                    abs(one["miss_km"] - float(row["miss_km"])),
                )
                for one in found
                if (one["norad_id"], one["other_id"]) == pair
            )
        )
    tca_s, miss_km = map(max, zip(*errors, strict=True))
    print(f"SOCRATES: {len(rows)} approaches, to {1e3 * miss_km:.2f} m and {tca_s:.4f} s")
    return bool(tca_s <= TCA_S and miss_km <= MISS_KM)


def nasa(binary: Path, folder: Path) -> bool:
    found = {Path(one["file"]).name: one for one in lines(binary, "probability", folder / "cdm")}
    plane: list[float] = []
    curved: list[float] = []
    told = 0
    for row in table(folder / "probabilities.csv"):
        one, holds = found[row["file"]], row["2d_is_valid"] == "true"
        reference = float(row["pc_2d" if holds else "monte_carlo"])
        (plane if holds else curved).append(abs(one["probability"] / reference - 1))
        told += holds == (one["method"] == "plane")
    misses = sum(part > CURVED_PART for part in curved)
    print(f"NASA, plane: {len(plane)} messages, to {max(plane):.3%}")
    print(f"NASA, Monte Carlo: {len(curved)} messages, to {max(curved):.0%}, {misses} beyond 25%")
    print(f"NASA: the same choice of method for {told}")
    return max(plane) <= PLANE_PART and misses <= CURVED_MISSES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path)
    args = parser.parse_args()
    passed = [check(args.binary, args.folder) for check in (socrates, nasa)]
    sys.exit(0 if all(passed) else 1)


if __name__ == "__main__":
    main()
