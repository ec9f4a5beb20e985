#!/usr/bin/env python3
"""Checks ephemd on real files of operators and providers, and on real tables of sizes.

The folder has operators/ and sizes/. The expected probabilities are Alfano's and NASA CARA's.
"""

import argparse
import json
import lzma
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Check = tuple[str, float, float, float]  # what, found, expected, tolerance
GM_KM3_S2, J2_KM2 = 398600.4415, 1.082616e-3 * 6378.1363**2
PROBABILITIES = [
    ("space-track", [], "probability", 3.50e-3),
    ("alfano-1", [], "probability", 0.217),
    ("alfano-2", [], "probability", 0.0156),
    ("alfano-3", [], "probability", 0.100),
    ("alfano-4", [], "probability", 0.0736),
    ("one-covariance-a", ["--radius", "70m"], "max_probability", 1.5e-3),
    ("one-covariance-b", ["--radius", "70m"], "max_probability", 4.3e-4),
]


class Site:
    def __init__(self, binary: Path, scratch: Path) -> None:
        self.binary, self.scratch = binary.resolve(), scratch

    def run(self, *words: str | Path) -> str:
        command = [self.binary, *words, "--log-level", "error"]
        return subprocess.check_output(command, cwd=self.scratch, text=True)

    def lines(self, *words: str | Path) -> list[dict[str, Any]]:
        return list(map(json.loads, self.run(*words, "--format", "json").splitlines()))

    def published(self, norad_id: int, *words: str | Path) -> str:
        self.run("process", *words, "--out", "out", "--strict")
        return (self.scratch / f"out/{norad_id}.oem").read_text()


def unpacked(path: Path) -> str:
    return lzma.decompress(path.read_bytes()).decode()


def state_at(text: str, time: str) -> Array:
    line = next(line for line in text.splitlines() if line.startswith(time))
    return np.array(line.split()[1:7], float)


def coasted(state: Array, seconds: float) -> Array:
    """With J2, by the midpoint rule in steps of a hundredth of a second."""

    def rate(y: Array) -> Array:
        r2 = y[:3] @ y[:3]
        bulge = 1.5 * J2_KM2 / r2 * (np.array([1, 1, 3]) - 5 * y[2] ** 2 / r2)
        return np.concatenate([y[3:], -GM_KM3_S2 * y[:3] / r2**1.5 * (1 + bulge)])

    for _ in range(round(100 * seconds)):
        state = state + 0.01 * rate(state + 0.005 * rate(state))
    return state


def messages(site: Site, folder: Path) -> Iterator[Check]:
    for name, flags, key, expected in PROBABILITIES:
        (found,) = site.lines("probability", folder / f"{name}.cdm", *flags)
        yield f"{name}, {key}", found[key], expected, 0.035 * expected
        yield f"{name}, warnings", bool(found["warning"]), bool(flags), 0


def ephemerides(site: Site, folder: Path) -> Iterator[Check]:
    # It is matched by its designator, which this made-up set has.
    (site.scratch / "iss.tle").write_text(
        "1 25544U 98067A   24054.00000000  .00000000  00000+0  10000-3 0  999\n"
        "2 25544  51.6000  20.0000 0005000   0.0000   0.0000 15.50000000    1\n"
    )
    path, span = folder / "iss-2024-02-16.oem.xz", ["--as-of", "2024-02-24", "--span", "1h"]
    own = state_at(site.published(25544, "iss.tle", path, *span), "2024-02-24T00:37:00")
    expected = coasted(state_at(unpacked(path), "2024-02-24T00:35:00.570"), 119.43)
    yield "the ISS after its reboost, m", 1e3 * float(np.linalg.norm((own - expected)[:3])), 0, 3

    (path,) = folder.glob("MEME_*")
    found = site.lines("inspect", path, "--strict")
    yield "Starlink's states", sum(one["states"] for one in found), 4321, 1
    text = site.published(48430, path, "--as-of", "2023-01-29T11:24:42", "--span", "3d")
    expected = state_at(unpacked(path), "2023031120042")
    error_km = np.linalg.norm((state_at(text, "2023-01-31T12:00:42") - expected)[:3])
    yield "Starlink's position, m", 1e3 * float(error_km), 0, 0.01

    (site.scratch / "intelsat.tle").write_text(
        "1 27513U 02041A   26189.00000000  .00000000  00000+0  00000+0 0  999\n"
        "2 27513   5.8550  72.6660 0002363  77.8186 199.6850  1.00262164    1\n"
    )
    inputs = ["intelsat.tle", str(folder / "intelsat-supplemental.csv")]
    text = site.published(27513, *inputs, "--as-of", "2026-07-09", "--span", "14d")
    yield "Intelsat's segments", text.count("COMMENT Source:"), 3, 0
    yield "Those that are supplemental", text.count("COMMENT Source: supplemental"), 3, 0


def sizes(site: Site, folder: Path) -> Iterator[Check]:
    """Through a message that states no radius."""
    text = (Path(__file__).parents[1] / "tests/cases/default-covariance.cdm").read_text()
    (cara,), (gcat,) = folder.glob("cara-*"), folder.glob("gcat-*")
    for tables, norad_ids, expected_m in [
        ([gcat], (25544, 44714), 66.1 + np.hypot(9, 2.8) / 2),
        ([gcat, cara], (20580, 37236), np.hypot(8.4 + 0.0672, 0.0445)),
    ]:
        message = text.replace("99001", str(norad_ids[0])).replace("99002", str(norad_ids[1]))
        (site.scratch / "sizes.cdm").write_text(message.replace("COMMENT HBR", "COMMENT OTHER"))
        keys = f"tables.objects = {json.dumps(list(map(str, tables)))}"
        (site.scratch / "sizes.toml").write_text(keys)
        (found,) = site.lines("probability", "sizes.cdm", "--config", "sizes.toml")
        yield f"The radius of {norad_ids}, m", found["radius_m"], expected_m, 1e-3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("folder", type=Path)
    args, failures = parser.parse_args(), 0
    parts = ((messages, "operators"), (ephemerides, "operators"), (sizes, "sizes"))
    with tempfile.TemporaryDirectory() as scratch:
        site = Site(args.binary, Path(scratch))
        for check, name in parts:
            for what, found, expected, tolerance in check(site, args.folder.resolve() / name):
                holds = abs(found - expected) <= tolerance
                print(f"{'ok' if holds else 'WRONG'}: {what}: {found:.4g} ({expected:.4g})")
                failures += not holds
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
