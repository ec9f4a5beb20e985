"""Conjunction messages, and an ephemeris in segments, through other people's readers."""

import json
import re
import subprocess
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from readers import Orekit


def check_message(path: Path, approach: dict[str, Any], orekit: Orekit) -> None:
    text = path.read_text()
    assert text.isascii() and max(map(len, text.splitlines())) <= 254
    parser = orekit.java("org.orekit.files.ccsds.ndm.ParserBuilder")().buildCdmParser()
    message = parser.parseMessage(orekit.java("org.orekit.data.DataSource")(str(path)))
    relative = message.getRelativeMetadata()
    miss_m = 1e3 * np.array(approach["miss_rtn_km"])
    np.testing.assert_allclose(relative.getRelativePosition().toArray(), miss_m, atol=2e-3)
    np.testing.assert_allclose(
        relative.getCollisionProbability(), approach["probability"], rtol=1e-3, atol=1e-99
    )
    # Orekit's own method, on the states and covariances that it read.
    package = "org.orekit.ssa.collision.shorttermencounter.probability.twod"
    found = orekit.java(f"{package}.Laas2015")().compute(message, approach["radius_m"])
    np.testing.assert_allclose(found.getValue(), approach["own"], rtol=0.01, atol=1e-12)

    other = import_module("ccsds_ndm").from_file(str(path))
    assert other.header.message_id.startswith(approach["encounter"])
    distance_m = other.body.relative_metadata_data.miss_distance
    np.testing.assert_allclose(distance_m, 1e3 * approach["miss_km"], atol=2e-3)


def check_conjunctions(ephemd: str, sample: Path, folder: Path, orekit: Orekit) -> None:
    def run(*words: str | Path) -> str:
        flags = ["--config", str(folder / "ephemd.toml"), "--log-level", "error"]
        return subprocess.check_output([ephemd, *map(str, words), *flags], text=True)

    folder.mkdir()
    for encoding in ("kvn", "xml"):
        out = folder / encoding
        keys = [f"{table}.encoding = '{encoding}'" for table in ("screening", "ephemeris")]
        (folder / "ephemd.toml").write_text("\n".join(keys))
        lines = run("screen", sample, "--protect", "99010", "--out", out, "--format", "json")
        approaches = [json.loads(line) for line in lines.splitlines()]
        assert len(approaches) == 3
        for approach in approaches:
            (path,) = out.glob(approach["encounter"] + ".*")
            own = json.loads(run("probability", path, "--format", "json"))["probability"]
            check_message(path, approach | {"own": own}, orekit)

        # An hour of our own forecast, as if its operator had sent it.
        one = ["--object", "99010", "--out", out]
        run("process", sample, *one, "--as-of", "2025-01-11T01:00", "--span", "1h")
        text = (out / "99010.oem").read_text().replace("EPHEMD", "OPERATOR")
        (folder / "plan").write_text(re.sub(".*COMMENT.*\n", "", text).replace("UNKNOWN", "99010"))
        run("process", sample, folder / "plan", *one, "--as-of", "2025-01-11", "--span", "3h")
        path = out / "99010.oem"
        parser = orekit.java("org.orekit.files.ccsds.ndm.ParserBuilder")().buildOemParser()
        message = parser.parseMessage(orekit.java("org.orekit.data.DataSource")(str(path)))
        assert len(message.getSegments()) == 3
        assert len(list(import_module("oem").OrbitEphemerisMessage.open(path).segments)) == 3
        assert len(import_module("ccsds_ndm").from_file(str(path)).segments) == 3
        print(f"ok: conjunction messages and segments in {encoding}")
