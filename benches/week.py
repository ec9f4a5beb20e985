#!/usr/bin/env python3
"""Runs the daemon through a replayed week, and prints what each day costs.

The days before the week are one delivery. After that the sets come every two hours of their own time, each
delivery as soon as the daemon has gone quiet. The protected objects are low ones, drawn at random.
"""

import argparse
import os
import random
import socket
import sqlite3
import statistics
import subprocess
import tempfile
import time
import urllib.request
from bisect import bisect
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from histories import ElementSet, read, text

DELIVERIES_A_DAY = 12
# The daemon is quiet once it has no backlog, and uses less than this part of a core for so long.
QUIET_PART, QUIET_S = 0.1, 0.7


@dataclass
class Daemon:
    pid: int
    folder: Path
    port: int

    def cpu_s(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")

    def memory_mb(self, kind: str) -> float:
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(kind)) / 1e3

    def backlog(self) -> float:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{self.port}/metrics") as page:
            lines = page.read().decode().splitlines()
        return next(float(line.split()[1]) for line in lines if line.startswith("ephemd_backlog "))

    def table_mb(self) -> dict[str, float]:
        with closing(sqlite3.connect(f"file:{self.folder}/state.db?mode=ro", uri=True)) as database:
            return dict(database.execute("SELECT name, sum(pgsize) / 1e6 FROM dbstat GROUP BY 1"))

    def deliver(self, sets: list[ElementSet]) -> list[float]:
        """Returns the seconds until each of the alerts that followed had reached the command."""
        told = self.folder / "told"
        told.write_text("")
        (self.folder / "next").write_text(text(sets))
        start, before_s = time.time(), -1.0
        (self.folder / "next").rename(self.folder / "inbox" / f"{start}.tle")
        time.sleep(0.5)
        while (now_s := self.cpu_s()) > before_s + QUIET_PART * QUIET_S or self.backlog():
            before_s = now_s
            time.sleep(QUIET_S)
        return [float(line) - start for line in told.read_text().split()]


def configure(folder: Path, protected: list[int]) -> int:
    """Returns the port of the metrics."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port: int = free.getsockname()[1]
    (folder / "inbox").mkdir()
    (folder / "ephemd.toml").write_text(
        "database.path = 'state.db'\noutput.folder = 'out'\n"
        "input.inbox = 'inbox'\ninput.settle = '100ms'\n"
        f"service.metrics = true\nservice.listen = '127.0.0.1:{port}'\n"
        f"screening.protect = {protected}\n"
        f"alerts.command = ['sh', '-c', 'while read -r _; do date +%s.%N; done >> {folder}/told']\n"
    )
    return port


def replay(daemon: Daemon, sets: list[ElementSet], start: datetime, days: int) -> None:
    def until(deliveries: int) -> int:
        end = start + timedelta(deliveries / DELIVERIES_A_DAY)
        return bisect(sets, end, key=lambda one: one.epoch)

    alerts, before_s = daemon.deliver(sets[: until(0)]), daemon.cpu_s()
    print(f"the start: {until(0)} sets, {before_s:.0f} CPU-s, {len(alerts)} alerts", flush=True)
    delays_s: list[float] = []
    first_mb = daemon.table_mb()
    for day in range(days):
        first, last = day * DELIVERIES_A_DAY, (day + 1) * DELIVERIES_A_DAY
        alerts = [
            s for k in range(first, last) for s in daemon.deliver(sets[until(k) : until(k + 1)])
        ]
        now_s = daemon.cpu_s()
        print(
            f"day {day + 1}: {until(last) - until(first)} sets, {now_s - before_s:.0f} CPU-s,",
            f"{len(alerts)} alerts, {daemon.memory_mb('VmRSS'):.0f} MB of memory",
            f"(at most {daemon.memory_mb('VmHWM'):.0f}),",
            f"a database of {sum(daemon.table_mb().values()):.0f} MB",
            flush=True,
        )
        before_s, delays_s = now_s, delays_s + alerts
    if delays_s:
        middle_s, most_s = statistics.median(delays_s), max(delays_s)
        print(f"from a delivery to its alert: median {middle_s:.0f} s, at most {most_s:.0f} s")
    count = until(days * DELIVERIES_A_DAY) - until(0)
    for name, mb in sorted(daemon.table_mb().items(), key=lambda table: -table[1])[:6]:
        print(
            f"{name}: {mb:.0f} MB, and {1e6 * (mb - first_mb[name]) / count:.0f} bytes more a set"
        )
    files = list((daemon.folder / "out").iterdir())
    print(f"output: {len(files)} files, {sum(one.stat().st_size for one in files) / 1e9:.1f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("histories", type=Path, nargs="+", help="TLE or TLE.xz files")
    parser.add_argument("--objects", type=int, help="default: all")
    parser.add_argument("--protected", type=int, default=10)
    parser.add_argument("--history-days", type=int, default=7, help="before the week")
    parser.add_argument("--days", type=int, default=7)
    args = parser.parse_args()

    histories = read(args.histories)
    histories = random.Random(1).sample(histories, args.objects or len(histories))
    end = statistics.median_low(sets[-1].epoch for sets in histories)
    start = end - timedelta(args.days)
    oldest = start - timedelta(args.history_days)
    sets = sorted(one for own in histories for one in own if oldest < one.epoch <= end)
    known = {one.norad_id for one in sets if one.is_low and one.epoch <= start}
    protected = [own[0].norad_id for own in histories if own[0].norad_id in known][: args.protected]
    print(f"{len({one.norad_id for one in sets})} objects from {start:%Y-%m-%d}, with {protected}")
    with tempfile.TemporaryDirectory() as name:
        port, config = configure(Path(name), protected), f"{name}/ephemd.toml"
        flags = ["--config", config, "--as-of", "latest", "--log-level", "error"]
        with subprocess.Popen([args.binary, "run", *flags]) as process:
            try:
                time.sleep(2)
                replay(Daemon(process.pid, Path(name), port), sets, start, args.days)
            finally:
                process.terminate()


if __name__ == "__main__":
    main()
