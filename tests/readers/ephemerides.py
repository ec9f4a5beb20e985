"""Operators' files as Orekit reads them and as ephemd does, and an OPM's burns as both propagate them."""

import subprocess
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from readers import Array, Orekit, vector

CASES = Path(__file__).parents[1] / "cases"
START = datetime(2026, 4, 12)
LOW = (6389.909821, 2325.736975, 0.0, -1.626526164, 4.468843909, 6.000129898)
HIGH = (42164.0, 0.0, 0.0, 0.0, 3.0746, 0.01)
BURN_HOURS, DAYS = 6, 3


def published(ephemd: str, path: Path, span: str, step: str) -> Array:
    """In m and m/s, in GCRF."""
    config, out = path.with_name("gcrf.toml"), path.with_name("out")
    config.write_text("ephemeris = {frame = 'GCRF', covariance = 'none'}")
    flags = ["--as-of", START.isoformat(), "--span", span, "--step", step, "--log-level", "error"]
    subprocess.run([ephemd, "process", path, "--out", out, "--config", config, *flags], check=True)
    lines = (out / "99001.oem").read_text().splitlines()
    return 1e3 * np.array([line.split()[1:] for line in lines if line[:1].isdigit()], float)


def orekit_states(path: Path, orekit: Orekit) -> Array:
    source = orekit.java("org.orekit.data.DataSource")(str(path))
    if path.suffix == ".ocm":
        parser = orekit.java("org.orekit.files.ccsds.ndm.ParserBuilder")().buildOcmParser()
        (segment,) = parser.parseMessage(source).getData().getTrajectoryBlocks()
    else:
        context = orekit.java("org.orekit.data.DataContext").getDefault()
        system = orekit.java("org.orekit.files.stk.STKEphemerisFile$STKCoordinateSystem")
        frames = orekit.java("java.util.HashMap")()
        frames.put(system.J2000, context.getFrames().getEME2000())
        parser = orekit.java("org.orekit.files.stk.STKEphemerisFileParser")(
            "99001", 3.986004415e14, context.getTimeScales().getUTC(), frames
        )
        (segment,) = parser.parse(source).getSatellites().get("99001").getSegments()
    states = []
    for minutes, state in enumerate(segment.getCoordinates()):
        assert abs(state.getDate().durationFrom(date(orekit, minutes / 60))) < 1e-6
        transform = segment.getFrame().getTransformTo(orekit.gcrf, state.getDate())
        states.append(vector(transform.transformPVCoordinates(state)))
    return np.array(states)


def date(orekit: Orekit, hours: float) -> Any:
    utc = orekit.java("org.orekit.time.TimeScalesFactory").getUTC()
    text = (START + timedelta(hours=hours)).isoformat()
    return orekit.java("org.orekit.time.AbsoluteDate")(text, utc)


def opm(state_km: tuple[float, ...], axes: str, duration_s: int, delta_v_m_s: Array) -> str:
    """With no drag and no radiation pressure."""
    keys = dict(zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state_km, strict=True))
    lines = [
        "CCSDS_OPM_VERS = 2.0\nCREATION_DATE = 2026-04-11T00:00:00\nORIGINATOR = EXAMPLE",
        "OBJECT_NAME = TESTSAT\nOBJECT_ID = 99001\nCENTER_NAME = EARTH\nREF_FRAME = GCRF",
        f"TIME_SYSTEM = UTC\nEPOCH = {START.isoformat()}",
        *(f"{key} = {value}" for key, value in keys.items()),
        "MASS = 1000\nSOLAR_RAD_AREA = 0\nSOLAR_RAD_COEFF = 0\nDRAG_AREA = 0\nDRAG_COEFF = 0",
        f"MAN_EPOCH_IGNITION = {(START + timedelta(hours=BURN_HOURS)).isoformat()}",
        f"MAN_DURATION = {duration_s}\nMAN_DELTA_MASS = -0.001\nMAN_REF_FRAME = {axes}",
        *(f"MAN_DV_{k + 1} = {value / 1e3}" for k, value in enumerate(delta_v_m_s)),
    ]
    return "\n".join(lines) + "\n"


def orekit_end(path: Path, orekit: Orekit) -> Array:
    """With a field of degree 10, the Sun and the Moon. An impulse is a tenth of a second long."""

    def new(name: str, *arguments: Any) -> Any:
        return orekit.java(f"org.orekit.{name}")(*arguments)

    source = new("data.DataSource", str(path))
    builder = new("files.ccsds.ndm.ParserBuilder").withMu(3.986004415e14)
    message = builder.buildOpmParser().parseMessage(source)
    integrator = orekit.java("org.hipparchus.ode.nonstiff.DormandPrince853Integrator")
    propagator = new(
        "propagation.numerical.NumericalPropagator", integrator(1e-4, 300.0, 1e-6, 1e-12)
    )
    propagator.setOrbitType(orekit.java("org.orekit.orbits.OrbitType").CARTESIAN)
    propagator.setInitialState(message.generateSpacecraftState())
    conventions = orekit.java("org.orekit.utils.IERSConventions").IERS_2010
    itrf = orekit.java("org.orekit.frames.FramesFactory").getITRF(conventions, True)
    fields = orekit.java("org.orekit.forces.gravity.potential.GravityFieldFactory")
    field = fields.getNormalizedProvider(10, 10)
    propagator.addForceModel(new("forces.gravity.HolmesFeatherstoneAttractionModel", itrf, field))
    bodies = orekit.java("org.orekit.bodies.CelestialBodyFactory")
    for body in (bodies.getSun(), bodies.getMoon()):
        propagator.addForceModel(new("forces.gravity.ThirdBodyAttraction", body))
    (burn,) = message.getManeuvers()
    if size_m_s := burn.getDV().getNorm():
        seconds = max(burn.getDuration(), 0.1)
        axes = burn.getReferenceFrame().asOrbitRelativeFrame().getLofType()
        propagator.setAttitudeProvider(new("attitudes.LofOffset", orekit.gcrf, axes))
        thrust = (burn.getEpochIgnition(), seconds, 1000 * size_m_s / seconds, 1e9)
        direction = burn.getDV().normalize()
        propagator.addForceModel(new("forces.maneuvers.ConstantThrustManeuver", *thrust, direction))
    return vector(propagator.propagate(date(orekit, 24 * DAYS)).getPVCoordinates(orekit.gcrf))


def check_ephemerides(ephemd: str, folder: Path, orekit: Orekit) -> None:
    folder.mkdir()
    for name in ("plan.ocm", "99001.e"):
        path = folder / name
        path.write_text((CASES / name).read_text())
        error = np.abs(published(ephemd, path, "8m", "60s") - orekit_states(path, orekit))
        assert error[:, :3].max() < 2e-3 and error[:, 3:].max() < 2e-6, error
        print(f"ok: Orekit reads the same states from {name}, to {1e3 * error.max():.1f} mm")

    def ends(*plan: Any) -> Array:
        path = folder / "plan.opm"
        path.write_text(opm(*plan))
        own = published(ephemd, path, f"{DAYS}d", "300s")[-1]
        return np.array([own[:3], orekit_end(path, orekit)[:3]])

    for orbit, state_km in (("low", LOW), ("geostationary", HIGH)):
        unburnt = ends(state_km, "RTN", 0, np.zeros(3))
        for axes, duration_s in (("RTN", 0), ("TNW", 1800)):
            own, expected = ends(state_km, axes, duration_s, np.array([0.1, 0.05, 0.3])) - unburnt
            part = np.linalg.norm(own - expected) / np.linalg.norm(expected)
            print(f"ok: a burn of {duration_s} s in {orbit} orbit is Orekit's to {part:.3%}")
            assert part < 0.01
