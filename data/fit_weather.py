"""Fits the forecasts of ln F10.7 and √ap, and prints their errors on dates that were not fitted.

Each lead has a linear regression on the embedded record, and a weight for the provider's prediction.
`src/dynamics/weather/regression.rs` builds the same predictors. Needs numpy. It writes the two tables
of weights, and the expected values of their test.
"""

import argparse
import csv
import json
import lzma
from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

import numpy as np
from weather import ACTIVITY, FIRST_MJD, HERE, LOG_FLUX, Floats, Indices, day_of, mean

# The record is fitted up to here, and the provider's weights to its issues of the year after. So the
# benchmarks under drag, which start in 2025, are real forecasts.
RECORD_END, ISSUES_END = day_of(date(2023, 12, 31)), day_of(date(2024, 12, 31))
ROTATION_DAYS = 27
# Leads of up to this many slots have their own weights. All later ones share the next.
AP_LEADS = 24
EQUINOX_MJD = 51_634.0


@dataclass
class Issues:
    """Tables of predictions. Rows start after the last day or slot that was known."""

    last_day: Indices
    last_slot: Indices
    log_flux: Floats
    activity: Floats


def read_issues(path: Path) -> Issues:
    tables = defaultdict(list)
    with lzma.open(path, "rt") as lines:
        for row in csv.DictReader(lines):
            if row["F10.7_DATA_TYPE"] == "PRD":
                tables[datetime.fromisoformat(row["ISSUED"])].append(row)
    issues = []
    for issued, rows in tables.items():
        if len(rows) >= 2 * AP_LEADS // 8 + ROTATION_DAYS:
            day, past = day_of(date.fromisoformat(rows[0]["DATE"])), issued.hour // 3
            flux = [float(row["F10.7_OBS"]) for row in rows[:ROTATION_DAYS]]
            ap = [float(row[f"AP{k}"]) for row in rows for k in range(1, 9)]
            slots = ap[past:][: 8 * ROTATION_DAYS]
            issues.append((day - 1, 8 * day + past - 1, np.log(flux), np.sqrt(slots)))
    return Issues(*map(np.array, zip(*issues, strict=True)))


def flux_predictors(last: Indices, lead: int) -> tuple[Floats, Floats]:
    """The usual level, and how far from it were the last days and the rotations before."""
    usual = mean(LOG_FLUX, last, 2 * ROTATION_DAYS)
    spans = (0, 1), (1, 1), (2, 1), (3, 2), (5, 4), (9, 8)
    levels = [mean(LOG_FLUX, last - back, count) for back, count in spans]
    levels += [
        mean(LOG_FLUX, np.minimum(day - back * ROTATION_DAYS + 1, last), 3)
        for day in (last + lead, last)
        for back in (1, 2, 3)
    ]
    return usual, np.column_stack(levels) - usual[:, None]


def ap_predictors(last: Indices, lead: Indices | int) -> Floats:
    """The last slot, half day, three rotations and year, a constant, the season and two recurrences."""
    means = [mean(ACTIVITY, last, count) for count in (1, 4, 8 * 3 * ROTATION_DAYS, 8 * 365)]
    season = np.cos(2 * np.pi * (FIRST_MJD + (last + lead) / 8 - EQUINOX_MJD) / 182.625)
    ends = [last + lead - 8 * back * ROTATION_DAYS + 8 for back in (1, 2)]
    echoes = [np.where(end <= last, mean(ACTIVITY, end, 17) - means[2], 0) for end in ends]
    return np.column_stack([*means, np.ones(len(last)), means[2] * season, *echoes])


def robust_fit(predictors: Floats, target: Floats) -> Floats:
    """Reweighted least squares, as a few storms and active regions would rule a plain fit."""
    scale = np.ones(len(target))
    for _ in range(4):
        weights = np.linalg.lstsq(predictors * scale[:, None], target * scale, rcond=None)[0]
        miss = np.abs(predictors @ weights - target)
        scale = (1 + (miss / (2 * np.median(miss))) ** 2) ** -0.25
    return np.asarray(weights)


def provider_weight(name: str, days: Indices, own: Floats, given: Floats, truth: Floats) -> float:
    """From a row for each issue, and a column for each lead that is pooled."""
    fitted, news, miss = days <= ISSUES_END, given - own, truth - own
    weight = max(float(np.sum((news * miss)[fitted]) / np.sum(news[fitted] ** 2)), 0.0)
    errors = [np.sqrt(np.mean((miss - part * news)[~fitted] ** 2)) for part in (0, 1, weight)]
    print(
        "{}: own {:.3f}, provider {:.3f}, both {:.3f}, weight {:.2f}".format(name, *errors, weight)
    )
    return weight


def fit_flux(issues: Issues) -> Floats:
    leads, rows, own = np.arange(1, ROTATION_DAYS + 1), [], []
    for lead in map(int, leads):
        last = np.arange(365, RECORD_END - lead)
        usual, predictors = flux_predictors(last, lead)
        rows.append(robust_fit(predictors, LOG_FLUX[last + lead] - usual))
        usual, predictors = flux_predictors(issues.last_day, lead)
        own.append(usual + predictors @ rows[-1])
    tables = np.array(own).T, issues.log_flux, LOG_FLUX[issues.last_day[:, None] + leads]
    weights = [
        provider_weight(f"flux, day {lead}", issues.last_day, *(t[:, near] for t in tables))
        for lead in leads
        for near in [np.abs(leads - lead) <= 1 + lead / 3]
    ]
    return np.column_stack([rows, weights])


def fit_ap(issues: Issues) -> Floats:
    last, leads, rows = np.arange(8 * 365, 8 * RECORD_END - 8 * 14), np.arange(1, 8 * 10), []
    for row in range(1, AP_LEADS + 2):
        lead = row + last % (8 * 10) * (row > AP_LEADS)
        rows.append(robust_fit(ap_predictors(last, lead), ACTIVITY[last + lead]))
    own = [
        ap_predictors(issues.last_slot, k) @ rows[min(k, len(rows)) - 1] for k in map(int, leads)
    ]
    truth = ACTIVITY[issues.last_slot[:, None] + leads]
    tables = np.array(own).T, issues.activity[:, : len(leads)], truth
    weights = [
        provider_weight(f"ap, slot {row}", issues.last_day, *(t[:, near] for t in tables))
        for row in range(1, AP_LEADS + 2)
        for near in [np.abs(leads - row) <= row / 3 if row <= AP_LEADS else leads >= row]
    ]
    return np.column_stack([rows, weights])


def example(flux: Floats, ap: Floats, mjd: int, lead_days: int) -> dict[str, float]:
    """The forecasts for the last slot of a day, made just after the midnight that ends `mjd`."""
    day = np.array([mjd - FIRST_MJD])
    usual, predictors = flux_predictors(day, lead_days)
    flux_row, ap_row = flux[lead_days - 1], ap[min(8 * lead_days, AP_LEADS + 1) - 1]
    return {
        "last_mjd": mjd,
        "lead_days": lead_days,
        "log_flux": float((usual + predictors @ flux_row[:-1])[0]),
        "activity": float((ap_predictors(8 * day + 7, 8 * lead_days) @ ap_row[:-1])[0]),
        "flux_weight": flux_row[-1],
        "activity_weight": ap_row[-1],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "issues", type=Path, help="CelesTrak's rows and when each was ISSUED, CSV.xz"
    )
    issues = read_issues(parser.parse_args().issues)
    flux, ap = fit_flux(issues), fit_ap(issues)
    flux.astype("<f4").tofile(HERE / "flux-regression.f32")
    ap.astype("<f4").tofile(HERE / "ap-regression.f32")
    cases = [example(flux, ap, mjd, lead) for mjd in (58_000, 60_441) for lead in (1, 3, 9, 27)]
    rows = ",\n".join(json.dumps(case) for case in cases)
    (HERE.parent / "tests/reference/weather.json").write_text(
        f'{{"origin": "data/fit_weather.py", "cases": [\n{rows}\n]}}\n'
    )


if __name__ == "__main__":
    main()
