#!/usr/bin/env python3
"""Times screening on a whole catalogue, once its forecasts are up to date.

The folder keeps the database, so that a second run starts from there. A new set is the object's last one
again, a second later. The daemon's time for it includes its filter, its forecast and its messages.
"""

import argparse
import json
import os
import random
import subprocess
import time
from datetime import datetime, timedelta
from pathlib import Path

QUIET = ["--log-level", "error"]


def timed(label: str, command: list[str]) -> None:
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    lines = sum(1 for _ in child.stdout or [])
    _, status, usage = os.wait4(child.pid, 0)
    # That also happens if one protected object of many cannot be screened.
    failure = f", exit status {os.waitstatus_to_exitcode(status)}" if status else ""
    seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e3
    print(f"{label}: {seconds:.1f} CPU-s, {megabytes:.0f} MB, {lines} lines{failure}", flush=True)


def time_burns(binary: str, flags: list[str], protect: str) -> None:
    """Tries a burn of each object, and avoids its gravest brief pass that is a day or more ahead."""
    flags = [*flags, "--format", "json"]
    screen = [binary, "screen", *flags, "--protect", protect, "--probability", "3e-6"]
    text = subprocess.check_output(screen, text=True)
    approaches = list(map(json.loads, text.splitlines()))
    start = min(datetime.fromisoformat(one["tca"]) for one in approaches)
    later = [it for it in approaches if datetime.fromisoformat(it["tca"]) > start + timedelta(1)]
    for norad_id in map(int, protect.split(",")):
        burn = f"{norad_id},{(start + timedelta(hours=2)).isoformat()},0,0.05,0"
        timed(f"a burn of {norad_id}", [binary, "screen", *flags, "--burn", burn])
        for one in [one for one in later if one["norad_id"] == norad_id and not one["together"]][
            :1
        ]:
            label = f"avoiding {one['encounter']}, at {one['probability']:.1e}"
            timed(label, [binary, "avoid", one["encounter"], *flags])


def current_objects(binary: str, flags: list[str]) -> list[int]:
    """Line by line, as a child's peak of memory starts from this script's own."""
    command = [binary, "status", *flags, "--format", "json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as status:
        lines = map(json.loads, status.stdout or [])
        return [one["norad_id"] for one in lines if one["state"] != "stale"]


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def settle(pid: int) -> float:
    """Waits for two quiet seconds, and returns the CPU time so far."""
    before = -1.0
    while (now := cpu_seconds(pid)) > before + 0.05:
        before = now
        time.sleep(2)
    return now


def new_set(binary: str, catalogue: Path, norad_id: int) -> str:
    text = subprocess.check_output(
        [binary, "inspect", str(catalogue), "--format", "json"], text=True
    )
    one = next(it for it in map(json.loads, text.splitlines()) if it["norad_id"] == norad_id)
    epoch = datetime.fromisoformat(one["epoch"]) + timedelta(seconds=random.uniform(1, 2))
    days = (epoch - datetime.fromisoformat(one["epoch"])) / timedelta(1)
    return json.dumps(
        {
            "NORAD_CAT_ID": norad_id,
            "EPOCH": epoch.isoformat(),
            "MEAN_MOTION": one["mean_motion_rev_day"],
            "ECCENTRICITY": one["eccentricity"],
            "INCLINATION": one["inclination_deg"],
            "RA_OF_ASC_NODE": one["ascending_node_deg"],
            "ARG_OF_PERICENTER": one["argument_of_perigee_deg"],
            "MEAN_ANOMALY": (one["mean_anomaly_deg"] + 360 * one["mean_motion_rev_day"] * days)
            % 360,
            "BSTAR": one["bstar_per_earth_radius"],
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("catalogue", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--burns-only", action="store_true", help="stop after the burns")
    parser.add_argument("--protect", default="25544,20580,39634,44713")
    args = parser.parse_args()

    (args.folder / "inbox").mkdir(parents=True, exist_ok=True)
    config = args.folder / "ephemd.toml"
    keys = "database.path = 'state.db'\noutput.folder = 'out'\ninput.inbox = 'inbox'\n"
    config.write_text(keys + "objects.publish = []\n")
    flags = ["--config", str(config), *QUIET]
    timed("the first fits", [args.binary, "process", str(args.catalogue), *flags])
    objects = current_objects(args.binary, flags)
    recent = [norad_id for norad_id in objects if norad_id > 40_000]
    thousand = ",".join(map(str, random.Random(1).sample(recent, 1_000)))
    screen = [args.binary, "screen", *flags, "--format", "json"]
    timed("the first time, four protected", [*screen, "--protect", args.protect])
    timed("four protected", [*screen, "--protect", args.protect])
    time_burns(args.binary, flags, args.protect)
    if args.burns_only:
        return
    timed("the first time, a thousand", [*screen, "--protect", thousand])
    timed("a thousand", [*screen, "--protect", thousand])
    # No other screening needs every forecast.
    timed("the first time, all against all", [*screen, "--within", "1m"])
    tenth = random.Random(1).sample(objects, len(objects) // 10)
    for label, include in (("all", ""), (f"{len(tenth)}", f"objects.include = {tenth}\n")):
        config.write_text(keys + "objects.publish = []\n" + include)
        timed(f"{label} against all, within 10 km", [*screen, "--within", "10km"])
        timed(f"{label} against all", screen)
    print(f"the database: {(args.folder / 'state.db').stat().st_size / 1e9:.2f} GB")

    config.write_text(keys + f"screening.protect = [{args.protect}]\nephemeris.span = '1h'\n")
    with subprocess.Popen([args.binary, "run", "--as-of", "latest", *flags]) as daemon:
        time.sleep(5)
        own = int(args.protect.split(",")[-1])
        for label, norad_id in (("another object", own + 1), ("a protected object", own)):
            seconds = []
            for _ in range(5):
                text, before = new_set(args.binary, args.catalogue, norad_id), settle(daemon.pid)
                (args.folder / "inbox" / f"{norad_id}.json").write_text(text)
                time.sleep(2)
                seconds.append(round(settle(daemon.pid) - before, 2))
            print(f"a new set of {label}: {sorted(seconds)} CPU-s", flush=True)
        daemon.terminate()


if __name__ == "__main__":
    main()
