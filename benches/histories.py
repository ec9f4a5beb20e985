"""Histories of element sets, as the benchmarks read and deliver them."""

import lzma
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

EARTH_GM_KM3_S2 = 398600.8
LEAST_LOW_MOTION_REV_DAY = 11.25


@dataclass(frozen=True, order=True)
class ElementSet:
    epoch: datetime
    first: str
    second: str

    @property
    def norad_id(self) -> int:
        return int(self.first[2:7])

    @property
    def motion_rev_day(self) -> float:
        return float(self.second[52:63])

    @property
    def axis_km(self) -> float:
        return float((EARTH_GM_KM3_S2 * (13750.987 / self.motion_rev_day) ** 2) ** (1 / 3))

    @property
    def is_low(self) -> bool:
        return self.motion_rev_day >= LEAST_LOW_MOTION_REV_DAY


def read(paths: Iterable[Path]) -> list[list[ElementSet]]:
    """Each object's sets in order, from TLE or TLE.xz files."""
    by_object = defaultdict(set)
    for path in paths:
        content = path.read_bytes()
        text = (lzma.decompress(content) if path.suffix == ".xz" else content).decode()
        lines = [line for line in text.splitlines() if line[:2] in ("1 ", "2 ")]
        for first, second in zip(lines[::2], lines[1::2], strict=True):
            epoch = datetime.strptime(first[18:20], "%y") + timedelta(float(first[20:32]) - 1)
            by_object[first[2:7]].add(ElementSet(epoch, first, second))
    return [sorted(by_object[number]) for number in sorted(by_object)]


def evenly(histories: list[list[ElementSet]], count: int) -> list[list[ElementSet]]:
    return histories[:: max(1, len(histories) // count)][:count]


def text(sets: Iterable[ElementSet]) -> str:
    return "".join(f"{one.first}\n{one.second}\n" for one in sets)


def deliver(
    binary: Path, folder: Path, sets: Iterable[ElementSet], as_of: datetime, *flags: str
) -> None:
    """Runs `ephemd process` on the database and output in `folder`."""
    folder.mkdir(exist_ok=True)
    (folder / "delivery.tle").write_text(text(sets))
    places = ["--db", str(folder / "state.db"), "--out", str(folder / "oem")]
    others = ["--as-of", f"{as_of:%Y-%m-%dT%H:%M:%S}Z", "--log-level", "error", *flags]
    command = [str(binary), "process", str(folder / "delivery.tle"), *places, *others]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
