"""A recommended burn's files as Orekit reads them, and a tried burn's effect as Orekit propagates it."""

import json
import subprocess
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from ephemerides import BURN_HOURS, DAYS, HIGH, LOW, START, opm, orekit_end
from readers import Orekit

BURNS_M_S = np.array([[0.1, 0.05, 0.3], [0.0, -0.1, 1.5], [0.0, 0.001, 0.0]])


def lines(ephemd: str, *words: Any) -> list[Any]:
    command = [ephemd, *map(str, words), "--format", "json", "--log-level", "error"]
    return list(map(json.loads, subprocess.check_output(command, text=True).splitlines()))


def check_effect(ephemd: str, state_km: Any, burn_m_s: Any, folder: Path, orekit: Orekit) -> float:
    """A twin flies the same orbit, so the miss at the end of a span is the burn's displacement."""
    unburnt = opm(state_km, "RTN", 0, np.zeros(3))
    own, twin, burnt = (folder / f"{name}.opm" for name in ("own", "twin", "burnt"))
    own.write_text(unburnt)
    burnt.write_text(opm(state_km, "RTN", 0, burn_m_s))
    ends = [orekit_end(path, orekit) for path in (own, burnt)]

    # The twin starts at the end, and the span two seconds later, so their only approach is there.
    end, state = START + timedelta(DAYS), ends[0] / 1e3
    text = opm(tuple(state), "RTN", 0, np.zeros(3)).split("MAN_")[0]
    twin.write_text(text.replace("99001", "99002").replace(START.isoformat(), end.isoformat()))
    time = (START + timedelta(hours=BURN_HOURS)).isoformat()
    burn = ",".join(map(str, [99001, time, *burn_m_s]))
    flags = ["--as-of", START.isoformat(), "--span", f"{86400 * DAYS + 2}s", "--within", "1000km"]
    (found,) = lines(ephemd, "screen", own, twin, "--burn", burn, *flags)

    def offset_km(one: Any) -> Any:
        """The twin in the satellite's axes, as Orekit has them."""
        up = one[:3] / np.linalg.norm(one[:3])
        normal = np.cross(one[:3], one[3:])
        normal /= np.linalg.norm(normal)
        return np.array([up, np.cross(normal, up), normal]) @ (ends[0] - one)[:3] / 1e3

    assert abs(datetime.fromisoformat(found["tca"]).replace(tzinfo=None) - end).seconds <= 2
    moved_km = np.subtract(found["miss_rtn_km"], found["before"]["miss_rtn_km"])
    return float(np.linalg.norm(moved_km - offset_km(ends[1])) / np.linalg.norm(moved_km))


def check_burns(ephemd: str, sample: Path, folder: Path, orekit: Orekit) -> None:
    folder.mkdir()
    for orbit, state_km in (("low", LOW), ("geostationary", HIGH)):
        for burn_m_s in BURNS_M_S:
            part = check_effect(ephemd, state_km, burn_m_s, folder, orekit)
            print(f"ok: a tried burn of {burn_m_s} m/s in {orbit} orbit is Orekit's to {part:.3%}")
            assert part < 0.01

    database = ["--db", folder / "state.db"]
    process = [ephemd, "process", sample, "--out", folder / "out", "--span", "1h"]
    subprocess.run([*process, *database, "--log-level", "error"], check=True)
    encounter = lines(ephemd, "screen", *database, "--protect", 99010)[0]["encounter"]
    burn = lines(ephemd, "avoid", encounter, *database, "--out", folder)[0]
    builder = orekit.java("org.orekit.files.ccsds.ndm.ParserBuilder")().withMu(3.986004415e14)
    source = orekit.java("org.orekit.data.DataSource")
    plan = builder.buildOpmParser().parseMessage(source(str(folder / f"{encounter}.opm")))
    ephemeris = builder.buildOemParser().parseMessage(source(str(folder / f"{encounter}.oem")))
    (manoeuvre,), (before, after) = plan.getManeuvers(), ephemeris.getSegments()
    assert np.allclose(manoeuvre.getDV().toArray(), burn["delta_v_rtn_m_s"], atol=1e-9)
    assert str(manoeuvre.getEpochIgnition()).startswith(burn["time"][:19])
    assert plan.getData().getCovarianceBlock() is not None
    assert len(after.getCovarianceMatrices()) == len(after.getCoordinates())
    last, first = list(before.getCoordinates())[-1], after.getCoordinates()[0]
    assert first.getDate().isCloseTo(manoeuvre.getEpochIgnition(), 1e-6)
    assert first.getPosition().distance(last.getPosition()) < 0.01
    jump_m_s = first.getVelocity().distance(last.getVelocity())
    assert abs(jump_m_s - burn["delta_v_m_s"]) < 1e-5, jump_m_s
    print("ok: Orekit reads the recommended burn from its OEM and its OPM")
