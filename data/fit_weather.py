"""Fits the forecasts of F10.7 and ap to the embedded record, and prints their skill after the cut-off.

Each lead has its own linear regression. `src/dynamics/weather/regression.rs` builds the same predictors.
Needs numpy. It writes the two tables of weights, and the expected values of their test.
"""

import json
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

HERE = Path(__file__).resolve().parent
# Nothing later is fitted, so every benchmark under drag is a real forecast.
CUT_OFF_MJD = (date(2023, 12, 31) - date(1858, 11, 17)).days
ROTATION_DAYS = 27
# Leads of up to this many three-hour slots have their own weights. All later ones share the next.
AP_LEADS = 24
FLARE_SFU = 320.0
EQUINOX_MJD = 51_634.0

RECORD = np.fromfile(HERE / "space-weather.f32", "<f4").reshape(-1, 10).astype(float)
FIRST_MJD = int(RECORD[0, 0])
FLUX, AP = np.minimum(RECORD[:, 1], FLARE_SFU), RECORD[:, 2:].ravel()


def mean(values: Floats, first: Indices, count: int) -> Floats:
    sums = np.r_[0.0, np.cumsum(values)]
    return np.asarray((sums[first + count] - sums[first]) / count)


def flux_predictors(last: Indices, lead: int) -> tuple[Floats, Floats]:
    """The usual level, and how far from it were the last days and the rotations before."""
    usual = mean(FLUX, last - 2 * ROTATION_DAYS + 1, 2 * ROTATION_DAYS)
    echoes = [
        np.mean([FLUX[np.minimum(day - back * ROTATION_DAYS + k, last)] for k in (-1, 0, 1)], 0)
        for day in (last + lead, last)
        for back in (1, 2, 3)
    ]
    levels = np.column_stack([FLUX[last], mean(FLUX, last - 2, 2), *echoes])
    return usual, levels - usual[:, None]


def ap_predictors(last: Indices, lead: Indices) -> Floats:
    """The last half day, three rotations, the year, a constant, the season and two recurrences."""
    usual = mean(AP, last - 8 * 3 * ROTATION_DAYS + 1, 8 * 3 * ROTATION_DAYS)
    half_years = (FIRST_MJD + (last + lead) / 8 - EQUINOX_MJD) / 182.625
    centres = [last + lead - 8 * back * ROTATION_DAYS for back in (1, 2)]
    return np.column_stack(
        [
            mean(AP, last - 3, 4),
            usual,
            mean(AP, last - 8 * 365 + 1, 8 * 365),
            np.ones(len(last)),
            usual * np.cos(2 * np.pi * half_years),
            *(np.where(c + 8 <= last, mean(AP, c - 8, 17) - usual, 0) for c in centres),
        ]
    )


def solve(name: str, predictors: Floats, target: Floats, held: Floats, rows: int) -> Floats:
    """Least squares on the first `rows`. `held` is what persistence would forecast."""
    weights = np.linalg.lstsq(predictors[:rows], target[:rows], rcond=None)[0]
    own, persistence = (
        np.sqrt(np.mean((guess - target)[rows:] ** 2)) for guess in (predictors @ weights, held)
    )
    print(f"{name}: {own / persistence:.2f} of the error of persistence")
    return np.asarray(weights)


def fit_flux(lead: int) -> Floats:
    last = np.arange(365, len(FLUX) - lead)
    usual, predictors = flux_predictors(last, lead)
    # Errors grow with the Sun's activity, so they are weighed as parts of it.
    predictors, target = predictors / usual[:, None], FLUX[last + lead] / usual - 1
    fitted = int(np.count_nonzero(FIRST_MJD + last + lead <= CUT_OFF_MJD))
    return solve(f"flux, day {lead}", predictors, target, predictors[:, 0], fitted)


def fit_ap(row: int) -> Floats:
    last = np.arange(8 * 365, len(AP) - 8 * ROTATION_DAYS)
    lead = row + last % (8 * 10) * (row > AP_LEADS)
    predictors = ap_predictors(last, lead)
    fitted = int(np.count_nonzero(FIRST_MJD + (last + lead) // 8 <= CUT_OFF_MJD))
    return solve(f"ap, slot {row}", predictors, AP[last + lead], predictors[:, 0], fitted)


def example(flux: Floats, ap: Floats, mjd: int, lead_days: int) -> dict[str, float]:
    """The forecasts for the last slot of a day, made just after the midnight that ends `mjd`."""
    day, lead = np.array([mjd - FIRST_MJD]), np.array([8 * lead_days])
    usual, predictors = flux_predictors(day, lead_days)
    ap_weights = ap[min(8 * lead_days, AP_LEADS + 1) - 1]
    return {
        "last_mjd": mjd,
        "lead_days": lead_days,
        "flux_sfu": float((usual + predictors @ flux[lead_days - 1])[0]),
        "ap": float((ap_predictors(8 * day + 7, lead) @ ap_weights)[0]),
    }


def main() -> None:
    flux = np.array([fit_flux(lead) for lead in range(1, ROTATION_DAYS + 1)])
    ap = np.array([fit_ap(row) for row in range(1, AP_LEADS + 2)])
    flux.astype("<f4").tofile(HERE / "flux-regression.f32")
    ap.astype("<f4").tofile(HERE / "ap-regression.f32")
    cases = [example(flux, ap, mjd, lead) for mjd in (58_000, 60_441) for lead in (1, 3, 9, 27)]
    rows = ",\n".join(json.dumps(case) for case in cases)
    (HERE.parent / "tests/reference/weather.json").write_text(
        f'{{"origin": "data/fit_weather.py", "cases": [\n{rows}\n]}}\n'
    )


if __name__ == "__main__":
    main()
