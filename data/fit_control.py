#!/usr/bin/env python3
"""Trains the model of satellites that thrust on a folder of histories, and writes its weights.

    pip install numpy jax optax
    python data/fit_control.py FOLDER

The folder holds element sets in any form that ephemd reads. `examples/cases.rs` turns them into
cases, with the code that ephemd itself runs. One season is held out, and the scores are of that.
`src/forecast/control/model.rs` reads the weights, and repeats `outlook` below.
"""

import argparse
import json
import os
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax

HERE = Path(__file__).resolve().parent
COMPONENTS, BATCH = 4, 256
# The outputs are given at these leads, and are linear between them.
KNOTS_DAYS = [0.0, 1.0, 3.0, 7.0, 14.0]
# Errors are fitted as Student's t, so that one wild set does not set a sigma.
ALONG_TRACK_FREEDOM, ACROSS_FREEDOM = 8.0, 5.0
# The mixture is for satellites that thrust. The others mostly teach the chance of a thrust.
PASSIVE_WEIGHT = 0.15
# A history is unfamiliar if so many principal components leave more of it unexplained than they do
# of all but this part of the cases.
PRINCIPAL_COMPONENTS, UNFAMILIAR_PART = 24, 5e-4
# A winter's first day, and the length of a season.
WINTER_MJD, SEASON_DAYS = 51513.0, 365.25 / 4

Array = Any
Cases = dict[str, Array]
Layers = list[tuple[Array, Array]]


@dataclass(frozen=True)
class Recipe:
    name: str
    hidden: int
    steps: int
    weight_decay: float
    dropout: float
    sgp4_predictor: int
    noise_km: float


RECIPES = [
    Recipe("low", 160, 26_000, weight_decay=0.4, dropout=0.12, sgp4_predictor=1, noise_km=0.3),
    Recipe("high", 128, 5_000, weight_decay=0.3, dropout=0.1, sgp4_predictor=0, noise_km=3.0),
]


class Outlook(NamedTuple):
    """By lead, then component or way, and last by case, which suits SIMD lanes."""

    log_chances: Array
    means_km: Array
    sigmas_km: Array
    across_km: Array
    across_sigmas_km: Array
    thrust_logits: Array

    def best_km(self) -> Array:
        weights = jax.lax.stop_gradient(jnp.exp(self.log_chances) / self.sigmas_km**1.5)
        return (weights * self.means_km).sum(1) / weights.sum(1)


def draw_cases(histories: Path, folder: Path) -> None:
    files = sorted(path for path in histories.iterdir() if path.suffix != ".md")
    cargo = ["cargo", "run", "--release", "--manifest-path", str(HERE.parent / "Cargo.toml")]
    subprocess.run([*cargo, "--example", "cases", "--", folder, *files], check=True)


def read_cases(folder: Path, name: str) -> tuple[Array, Cases]:
    layout = json.loads((folder / f"{name}.json").read_text())
    names, sizes = zip(*layout["arrays"], strict=True)
    rows = np.fromfile(folder / f"{name}.f32", np.float32).reshape(-1, sum(sizes))
    cases = dict(zip(names, np.split(rows, np.cumsum(sizes)[:-1], axis=1), strict=True))
    leads = np.array(layout["leads_days"], np.float32)
    shapes = {"along_track": (), "across": (2, 2)}
    for key, shape in shapes.items():
        cases[key] = cases[key].reshape(len(rows), -1, len(leads), *shape)
    cases["outcomes"] = cases["outcomes"].reshape(len(rows), len(leads), 5)
    return leads, cases


def knot_shares(leads: Array) -> Array:
    shares = [np.interp(leads, KNOTS_DAYS, one) for one in np.eye(len(KNOTS_DAYS))]
    return np.array(shares, np.float32).T


def outlook(layers: Layers, leads: Array, cases: Cases) -> Outlook:
    (first, bias), *middle, (last, last_bias) = layers
    hidden = jax.nn.silu(first.T @ cases["features"] + bias[:, None])
    for matrix, bias in middle:
        hidden += jax.nn.silu(matrix.T @ hidden + bias[:, None])
    count, predictors, across = hidden.shape[1], cases["along_track"], cases["across"]
    knots = (last.T @ hidden + last_bias[:, None]).reshape(len(KNOTS_DAYS), -1)
    out = (knot_shares(leads) @ knots).reshape(len(leads), -1, count)
    end = COMPONENTS * (len(predictors) + 3)
    along = out[:, :end].reshape(len(leads), COMPONENTS, -1, count)
    other = out[:, end:-2].reshape(len(leads), 2, -1, count)

    rank, growth = jnp.arange(COMPONENTS)[:, None], (leads + 0.1)[:, None, None]
    weights = jnp.exp(8 * jnp.tanh(along[:, :, 3:] / 4))
    predictors, total = jnp.swapaxes(predictors, 0, 1)[:, None], weights.sum(2)
    means = (weights * predictors).sum(2) / total
    spread = (weights * (predictors - means[:, :, None]) ** 2).sum(2) / total
    scales = jnp.sqrt(jnp.sqrt(spread + (0.1 * growth) ** 2) * growth)
    # Each is wider than the one before, or they would swap places from lead to lead.
    sigmas = jnp.cumsum(jnp.exp(along[:, :, 0] + 1.5 * rank - 1) * scales, 1) + 0.05
    weights = jnp.exp(8 * jnp.tanh(other[:, :, 1:, None] / 4))
    return Outlook(
        jax.nn.log_softmax(along[:, :, 2] - rank, 1),
        means + along[:, :, 1] * jax.lax.stop_gradient(sigmas),
        sigmas,
        (weights * jnp.moveaxis(across, 0, 2)).sum(2) / weights.sum(2),
        0.1 * jnp.exp(2 * other[:, :, 0]) * growth**0.5 + 0.01,
        2 * out[0, -2:],
    )


def loss(layers: Layers, leads: Array, cases: Cases) -> Array:
    """The negative log-likelihood of what is known to have happened."""
    found, t = outlook(layers, leads, cases), jax.scipy.stats.t
    is_known, outcomes = jnp.isfinite(cases["outcomes"]), jnp.nan_to_num(cases["outcomes"])
    each = t.logpdf(outcomes[:, :1], ALONG_TRACK_FREEDOM, found.means_km, found.sigmas_km)
    along = jax.nn.logsumexp(found.log_chances + each, 1) * is_known[:, 0]
    misses = outcomes[:, 1:].reshape(found.across_km.shape) - found.across_km
    squares = (misses**2).sum(2) / found.across_sigmas_km**2
    tails = (ACROSS_FREEDOM / 2 + 1) * jnp.log1p(squares / ACROSS_FREEDOM)
    across = (2 * jnp.log(found.across_sigmas_km) + tails) * is_known[:, 1:2]
    labels = cases["thrusts"]
    thrusts = optax.sigmoid_binary_cross_entropy(found.thrust_logits, jnp.nan_to_num(labels))
    miss = (found.best_km() - outcomes[:, 0]) / (0.1 * (1 + leads[:, None]))
    best = 0.5 * jnp.log1p(miss**2) * is_known[:, 0]
    motion = (0.5 * best - along).mean(0) + 0.25 * across.mean((0, 1))
    weights = PASSIVE_WEIGHT + (1 - PASSIVE_WEIGHT) * cases["ever_thrusts"][0]
    return (weights * motion).mean() + 0.5 * (thrusts * jnp.isfinite(labels)).mean()


def train(recipe: Recipe, leads: Array, cases: Cases, indices: Array) -> Layers:
    random = np.random.default_rng(0)
    outputs = COMPONENTS * (cases["along_track"].shape[1] + 3) + 2 * cases["across"].shape[1] + 4
    sizes = [cases["features"].shape[1], *[recipe.hidden] * 3, len(KNOTS_DAYS) * outputs]
    layers = [
        (np.float32(random.normal(size=(a, b)) * gain / a**0.5), np.zeros(b, np.float32))
        for a, b, gain in zip(sizes, sizes[1:], (1, 1, 1, 0.1), strict=False)
    ]
    schedule = optax.warmup_cosine_decay_schedule(0, 2.5e-3, 200, recipe.steps)
    optimiser = optax.chain(
        optax.clip_by_global_norm(1), optax.adamw(schedule, weight_decay=recipe.weight_decay)
    )

    def step(layers: Layers, state: Any, batch: Cases) -> tuple[Layers, Any]:
        change, state = optimiser.update(jax.grad(loss)(layers, leads, batch), state, layers)
        return optax.apply_updates(layers, change), state

    compiled, state = jax.jit(step), optimiser.init(layers)
    for _ in range(recipe.steps):
        batch = chosen(cases, random.choice(indices, BATCH))
        if recipe.dropout:
            is_kept = random.random(batch["features"].shape, np.float32) > recipe.dropout
            batch["features"] *= is_kept / np.float32(1 - recipe.dropout)
        layers, state = compiled(layers, state, batch)
    return layers


def chosen(cases: Cases, indices: Array) -> Cases:
    return {key: np.moveaxis(values[indices], 0, -1).copy() for key, values in cases.items()}


def report(recipe: Recipe, layers: Layers, leads: Array, cases: Cases) -> None:
    """For satellites that thrust, along the track and against their later sets."""
    found = Outlook(*map(np.asarray, outlook(layers, leads, cases)))
    for k in (k for k, days in enumerate(leads) if days in (1, 3, 7)):
        is_known = np.isfinite(cases["outcomes"][k, 0])
        truth = cases["outcomes"][k, 0, is_known]
        chances, means, sigmas = (one[k].T[is_known] for one in found[:3])
        chances = np.exp(chances)
        own = abs(np.average(means, 1, chances / sigmas**1.5) - truth)
        plain = abs(cases["along_track"][recipe.sgp4_predictor, k, is_known] - truth)
        ratios = np.hypot(own, recipe.noise_km) / np.hypot(plain, recipe.noise_km)
        places = (chances * jax.scipy.stats.norm.cdf(truth[:, None], means, sigmas)).sum(1)
        print(
            f"{recipe.name:4} day {leads[k]:.0f}, {len(truth)} cases: SGP4 {np.median(plain):6.2f} km,"
            f" model {np.median(own):5.2f} km, typical ratio {np.exp(np.log(ratios).mean()):.3f},"
            f" {np.mean(abs(places - 0.5) < 0.475):.1%} in the 95% interval"
        )


def familiarity(features: Array) -> list[Array]:
    """Their mean, their principal axes, and the distance from those beyond which few cases lie."""
    mean = features.mean(0)
    axes = np.linalg.eigh(np.cov(features.T))[1][:, -PRINCIPAL_COMPONENTS:]
    distances = np.linalg.norm((features - mean) - (features - mean) @ axes @ axes.T, axis=1)
    return [mean, axes.T, np.quantile(distances, 1 - UNFAMILIAR_PART)]


def packed(matrix: Array) -> bytes:
    """Its rows, columns and unit as 32-bit floats, and then its values as 16-bit integers."""
    matrix = np.atleast_2d(matrix)
    unit = abs(matrix).max() / 32767
    header = np.array([*matrix.shape, unit], "<f4").tobytes()
    return header + bytes(np.round(matrix / unit).astype("<i2").tobytes())


def made_up_answer(layers: Layers, leads: Array, cases: Cases) -> list[float]:
    """At the middle lead, for inputs that are the sines of their indices. A test holds Rust to it."""
    shapes = {key: (*values.shape[1:], 1) for key, values in cases.items()}
    inputs = {key: np.sin(np.arange(np.prod(one))).reshape(one) for key, one in shapes.items()}
    *by_lead, thrust_logits = outlook(layers, leads, inputs)
    log_chances, means, sigmas, *across = (np.ravel(one[len(leads) // 2]) for one in by_lead)
    along = np.c_[np.exp(log_chances), means, sigmas].ravel()
    return [
        float(x) for x in (*along, *across[0], *across[1], *jax.nn.sigmoid(thrust_logits[:, 0]))
    ]


def fit(recipe: Recipe, folder: Path, held_mjd: float | None) -> tuple[bytes, list[float]]:
    leads, cases = read_cases(folder, recipe.name)
    mjd = cases["mjd"][:, 0]
    seasons = np.floor((mjd - WINTER_MJD) / SEASON_DAYS)
    if held_mjd is None:
        numbers, counts = np.unique(seasons, return_counts=True)
        season = numbers[np.argmin(abs(np.log(10 * counts / len(mjd))))]
    else:
        season = np.floor((held_mjd - WINTER_MJD) / SEASON_DAYS)
    start = WINTER_MJD + season * SEASON_DAYS
    # No place that is trained on lies in that season.
    trained = np.flatnonzero((mjd < start - leads[-1]) | (seasons > season))
    held = np.flatnonzero(seasons == season)
    if not (len(trained) and len(held)):
        raise SystemExit("the histories must reach over the season to hold out, and another")
    day = np.datetime64("1858-11-17") + int(start)
    print(f"{recipe.name}: {len(trained)} cases, and {len(held)} held out in the season from {day}")

    layers = train(recipe, leads, cases, trained)
    held = held[cases["ever_thrusts"][held, 0] > 0]
    report(recipe, layers, leads, chosen(cases, held[:: 1 + len(held) // 20_000]))
    usual = familiarity(cases["features"][trained[:: 1 + len(trained) // 200_000]])
    # Each layer's bias is the last row of its matrix.
    weights = b"".join(map(packed, [*usual, knot_shares(leads), *map(np.vstack, layers)]))
    return weights, made_up_answer(layers, leads, cases)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("histories", type=Path, help="a folder of element sets")
    parser.add_argument(
        "--hold-out",
        type=np.datetime64,
        metavar="DATE",
        help="a day of the season to hold out [default: the season with about a tenth of the cases]",
    )
    parser.add_argument("--out", type=Path, default=HERE, help="the folder for the weights")
    args = parser.parse_args()
    since = None if args.hold_out is None else args.hold_out - np.datetime64("1858-11-17")
    held_mjd = None if since is None else float(since / np.timedelta64(1, "D"))
    check = args.out / "control-check.json"
    answers = json.loads(check.read_text()) if check.exists() else {}
    with tempfile.TemporaryDirectory() as folder:
        draw_cases(args.histories, Path(folder))
        for recipe in RECIPES:
            if not (Path(folder) / f"{recipe.name}.f32").stat().st_size:
                print(f"{recipe.name}: there are no such orbits, so those weights stay as they are")
                continue
            weights, answers[recipe.name] = fit(recipe, Path(folder), held_mjd)
            (args.out / f"control-{recipe.name}.i16").write_bytes(weights)
            check.write_text(json.dumps(answers) + "\n")
    print(f"That took {sum(os.times()[:4]):.0f} CPU-seconds")


if __name__ == "__main__":
    main()
