"""Fitted element sets through Python's sgp4, against the ephemeris that they were fitted to."""

import json
import re
import subprocess
from importlib import import_module
from pathlib import Path

import numpy as np
from sgp4 import omm
from sgp4.api import Satrec


def satellites(path: Path) -> list[Satrec]:
    if path.suffix == ".tle":
        lines = path.read_text().splitlines()
        return list(map(Satrec.twoline2rv, lines[1::3], lines[2::3]))
    found = []
    with path.open() as file:
        for fields in {".json": json.load, ".csv": omm.parse_csv, ".xml": omm.parse_xml}[
            path.suffix
        ](file):
            found.append(Satrec())
            omm.initialize(found[-1], fields)
    return found


def check_element_sets(ephemd: str, sample: Path, folder: Path) -> None:
    def run(*words: str | Path) -> None:
        flags = ["--db", "db", "--config", "keys.toml", "--span", "3d", "--log-level", "error"]
        subprocess.run([Path(ephemd).resolve(), *words, *flags], cwd=folder, check=True)

    folder.mkdir()
    (folder / "keys.toml").write_text("ephemeris = {frame = 'TEME', covariance = 'none'}")
    run("process", sample.resolve(), "--out", "oem")
    for ending in ("tle", "json", "csv", "xml", "kvn"):
        run("export", "--element-sets", f"sets.{ending}")
    stated_km = re.findall(r"\[ephemd (\S+) km\]", (folder / "sets.tle").read_text())
    assert len(stated_km) == len(list(folder.glob("oem/*.oem"))) > 0
    for ending in ("tle", "json", "csv", "xml"):
        for satellite, rms_km in zip(satellites(folder / f"sets.{ending}"), stated_km, strict=True):
            lines = (folder / f"oem/{satellite.satnum}.oem").read_text().splitlines()
            rows = np.array([line.split() for line in lines if line[:1].isdigit()])
            days = (rows[:, 0].astype("M8[us]") - np.datetime64("1970")) / np.timedelta64(1, "D")
            positions_km = satellite.sgp4_array(np.full(len(days), 2440587.5), days)[1]
            found_km = np.sqrt(((positions_km - rows[:, 1:4].astype(float)) ** 2).sum(1).mean())
            np.testing.assert_allclose(found_km, float(rms_km), rtol=0.15, atol=0.005)
    # A file of one set is read as that message alone.
    read = import_module("ccsds_ndm").from_file(str(folder / "sets.xml"))
    assert len(getattr(read, "messages", [read])) == len(stated_km)
    print(f"ok: {len(stated_km)} fitted element sets of {sample.name}")
