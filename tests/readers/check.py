"""Writes each output form from the samples, and reads it back with other people's readers.

Usage: python tests/readers/check.py PATH_TO_EPHEMD
"""

import gzip
import json
import subprocess
import sys
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from burns import check_burns
from conjunctions import check_conjunctions
from element_sets import check_element_sets
from ephemerides import CASES, check_ephemerides
from layout import check_layout
from readers import Array, Orekit, Reading, read_with_ccsds_ndm, read_with_oem

SAMPLES = Path(__file__).parents[2] / "samples"
STATES = 61
# How far ephemd's axes may be from Orekit's, in radians. The frame bias is 1e-7. Orekit builds TEME
# on the 1976 precession, which has drifted from the true pole.
FRAME_TOLERANCE = {"GCRF": 1e-9, "EME2000": 1e-9, "ITRF": 5e-9, "TEME": 5e-7}
# Orekit's ITRF velocities include the drift of the pole, which is 0.1 mm/s at GEO.
ITRF_VELOCITY_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Form:
    """Keys of the [ephemeris] table."""

    version: str = "2.0"
    encoding: str = "kvn"
    frame: str = "EME2000"
    covariance: str = "rtn"
    covariance_step: str = "60s"
    object_id: str = "designator"
    gzip: bool = False

    def covariance_rows(self, states: int) -> list[int]:
        """The states that have a covariance."""
        step = int(self.covariance_step.removesuffix("s")) // 60
        return [] if self.covariance == "none" else [*range(0, states - 1, step), states - 1]


FORMS = [
    Form(version="1.0", covariance="none"),
    Form(version="1.0", covariance="none", encoding="xml"),
    Form(covariance="none", gzip=True),
    Form(encoding="xml", covariance_step="600s"),
    Form(version="3.0", object_id="norad"),
    Form(version="3.0", encoding="xml", frame="ITRF", covariance="state-frame"),
    Form(frame="ITRF"),
    *(Form(frame=frame, covariance="state-frame") for frame in FRAME_TOLERANCE),
]


def process(ephemd: str, form: Form, folder: Path, *flags: str) -> list[Path]:
    folder.mkdir()
    config, out = folder / "ephemd.toml", folder / "out"
    keys = (f"{key.replace('_', '-')} = {json.dumps(it)}\n" for key, it in asdict(form).items())
    config.write_text("[ephemeris]\n" + "".join(keys))
    command = [ephemd, "process", str(SAMPLES), "--config", str(config), "--out", str(out)]
    quiet = ["--log-level", "error"]
    subprocess.run([*command, "--span", "1h", "--step", "60s", *quiet, *flags], check=True)
    paths = sorted(out.iterdir())
    if form.gzip:
        for path in paths:
            path.with_suffix("").write_bytes(gzip.decompress(path.read_bytes()))
    return [path.with_suffix("") if form.gzip else path for path in paths]


def sigma_products(covariances: Array) -> Array:
    sigmas = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))
    return np.array(sigmas[:, :, None] * sigmas[:, None, :])


def assert_close(found: Reading, expected: Reading, tolerance: float, velocity: float = 0) -> None:
    assert found.states.shape == expected.states.shape
    assert found.covariances.shape == expected.covariances.shape
    radius = np.linalg.norm(expected.states[:, :3], axis=1).max()
    speed = np.linalg.norm(expected.states[:, 3:], axis=1).max()
    error = np.abs(found.states - expected.states) / np.repeat([radius, speed], 3)
    limits = np.repeat([tolerance, tolerance + velocity], 3)
    assert np.all(error < limits), f"states differ by {error.max(axis=0)}"
    # An axis that turns by a small angle takes a share of the largest variance of its kind.
    variances = np.diagonal(expected.covariances, axis1=1, axis2=2).reshape(-1, 2, 3)
    scale = sigma_products(np.repeat(variances.sum(axis=2), 3, axis=1)[:, None, :] * np.eye(6))
    error = np.abs(found.covariances - expected.covariances) / scale
    limit = 10 * tolerance + 3 * velocity
    assert error.max(initial=0) < limit, f"covariances differ by {error.max():.1e}"


def check_file(path: Path, form: Form, orekit: Orekit) -> None:
    check_layout(path.read_text(), form.version, form.encoding)
    reading = orekit.read(path)
    assert len(reading.states) >= STATES
    assert len(reading.covariances) == len(form.covariance_rows(len(reading.states)))
    others: list[Callable[[Path], Reading]] = [read_with_oem, read_with_ccsds_ndm]
    for read in others:
        other = read(path)
        assert_close(other, reading, 1e-14)
        np.linalg.cholesky(other.covariances)
        correlations = other.covariances / sigma_products(other.covariances)
        assert np.all(np.linalg.eigvalsh(correlations) > 0), "not positive definite"


def main(ephemd: str, scratch: Path) -> None:
    (scratch / "orekit").mkdir()
    orekit = Orekit(scratch / "orekit")
    defaults = process(ephemd, Form(), scratch / "default")
    for path in defaults:
        check_file(path, Form(), orekit)
    print(f"ok: {len(defaults)} objects in the default form")

    chosen = ["--object", defaults[0].stem]
    (path,) = process(ephemd, Form(frame="GCRF"), scratch / "reference", *chosen)
    reference = orekit.read_in_gcrf(path)
    for index, form in enumerate(FORMS):
        print(form, end=" ", flush=True)
        (path,) = process(ephemd, form, scratch / str(index), *chosen)
        check_file(path, form, orekit)
        rows = form.covariance_rows(len(reference.states))
        expected = Reading(reference.states, reference.covariances[rows])
        velocity = ITRF_VELOCITY_TOLERANCE if form.frame == "ITRF" else 0
        assert_close(orekit.read_in_gcrf(path), expected, FRAME_TOLERANCE[form.frame], velocity)
        print("ok")
    check_conjunctions(ephemd, SAMPLES / "close-approaches.tle", scratch / "screening", orekit)
    for sample in ("simulated.tle", "close-approaches.tle"):
        check_element_sets(ephemd, SAMPLES / sample, scratch / sample)
    check_element_sets(ephemd, CASES / "node-through-zero-gto.tle", scratch / "node")
    check_ephemerides(ephemd, scratch / "operators", orekit)
    check_burns(ephemd, SAMPLES / "close-approaches.tle", scratch / "burns", orekit)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with TemporaryDirectory() as temporary:
        main(sys.argv[1], Path(temporary))
