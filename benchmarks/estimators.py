"""How often the intervals hold on invented logs, and how well each estimator foretells a line's outages.

    python -m benchmarks.estimators

The estimators are fitted to one half of a log and scored on the other: of invented logs, and of the
Bonneville Power Administration's log of 1999 if it is in ../shared/data.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.methods.statistics.events import repeat_trips
from analysis.methods.statistics.weak_lines import episodes_set_aside, forecasts
from benchmarks.invented_storms import CLIMATES, DAY, TAILS, coverage_and_width, duration_coverage_and_width

BPA = Path(__file__).parents[2] / "shared/data/bpa-1999/interruptions.csv"
_INVENTED_LINES, _INVENTED_LOGS = 100, 100


def rate_intervals() -> pd.DataFrame:
    # Lines, years of record, classes of lines, and months in a row of the table.
    cases = {
        "10 lines, 1 year": (10, 1, 1, 12),
        "2,000 lines, 1 year": (2000, 1, 1, 12),
        "2,000 lines, each of 10 years": (2000, 10, 1, 12),
        "2,000 lines, each month of 10 years": (2000, 10, 1, 1),
        "each of 10 lines, 1 year": (10, 1, 10, 12),
    }
    return pd.DataFrame(
        {
            case: {
                name: _cell(*coverage_and_width(climate, *shape, logs=1000 // shape[1]))
                for name, climate in CLIMATES.items()
            }
            for case, shape in cases.items()
        }
    )


def duration_intervals() -> pd.DataFrame:
    return pd.DataFrame(
        {
            f"{outages}{' in storms' * storms}": {
                tail: _cell(*duration_coverage_and_width(tail, outages, storms, samples=1000))
                for tail in TAILS
            }
            for outages, storms in [
                (12, False),
                (30, False),
                (100, False),
                (1000, False),
                (30, True),
                (300, True),
                (3000, True),
            ]
        }
    )


def _cell(held: float, width: float) -> str:
    return f"{100 * held:.1f}%, {width:.2f}"


def held_out_errors(
    line: np.ndarray, start: np.ndarray, length_km: np.ndarray, years: int
) -> Iterator[dict[str, float]]:
    """Mean squared errors, from the first half to the second and back. Starts are in years."""
    order, lines = np.lexsort((start, line)), len(length_km)
    line, start = line[order], start[order]
    begins = ~repeat_trips(start, line, DAY)
    for known in (start < years / 2, start >= years / 2):
        monthly = np.zeros((lines, 12 * years))
        np.add.at(monthly, (line[known & begins], (12 * start[known & begins]).astype(int)), 1)
        record = {
            "own_outages": np.bincount(line[known], minlength=lines),
            "episodes": monthly.sum(axis=1),
            "steady_episodes": monthly.sum(axis=1) - episodes_set_aside(monthly),
            "exposure_years": years / 2,
            "length_km": length_km,
        }
        came = np.bincount(line[~known], minlength=lines)
        yield {
            name: ((came - rate * years / 2) ** 2).mean()
            for name, rate in forecasts(pd.DataFrame(record)).items()
        }


def invented_errors(years: int, bad_nights: bool) -> "pd.Series[float]":
    """Lines differ from what their length predicts by a gamma factor. A bad night has ten more trips."""
    random, errors = np.random.default_rng(years), list[dict[str, float]]()
    for _log in range(_INVENTED_LOGS):
        length_km = random.uniform(5, 150, _INVENTED_LINES)
        rates = (0.5 + 0.02 * length_km) * random.gamma(2, 1 / 2, _INVENTED_LINES)
        line = np.repeat(np.arange(_INVENTED_LINES), random.poisson(rates * years))
        trips = 1 + 10 * bad_nights * (random.random(len(line)) < 0.03)
        start = np.repeat(random.random(len(line)) * years, trips) + random.random(trips.sum()) / 730
        errors += held_out_errors(np.repeat(line, trips), start % years, length_km, years)
    return pd.DataFrame(errors).mean()


def bpa_errors() -> dict[str, dict[str, float]]:
    rows = pd.read_csv(BPA).query("LineType == 'L'")
    line, _names = pd.factorize(rows.Name)
    length_km = 1.609344 * rows["Length(miles)"].groupby(line).first().to_numpy()
    when = pd.to_datetime(rows["Out Datetime"].str.split().str.join(" "), format="mixed").dt
    start = (
        (when.month - 1 + (when.day - 1 + when.hour / 24 + when.minute / 1440) / when.days_in_month) / 12
    ).to_numpy()
    forced = ((rows.OutageType == "Auto") & (when.year == 1999)).to_numpy()
    return dict(
        zip(
            ["BPA, forward", "BPA, back"],
            held_out_errors(line[forced], start[forced], length_km, 1),
            strict=True,
        )
    )


def main() -> None:
    print("Rates: held, and width over the ideal", rate_intervals().to_string(), sep="\n")
    print("\nMean durations, by number of outages", duration_intervals().to_string(), sep="\n")
    invented = {
        f"{years} years{', bad nights' * bad_nights}": invented_errors(years, bad_nights)
        for years in (2, 10)
        for bad_nights in (False, True)
    }
    errors = pd.DataFrame(invented).join(pd.DataFrame(bpa_errors() if BPA.exists() else {}))
    print("\nMean squared error on the held-out half", errors.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
