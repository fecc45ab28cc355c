"""Times written as a clock shows them, such as 0:01:30, 14:05:09.5 or 2024-03-01 14:05:09."""

import datetime
import itertools
import re
from collections.abc import Sequence

import numpy as np

from msevo_core.arrays import Floats
from msevo_core.errors import MsevoError
from msevo_core.readers.options import AmbiguousTable

DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}", re.ASCII)
_CLOCK = re.compile(
    rf"(?:(?P<date>{DATE.pattern})[ T]+|(?P<days>\d{{1,3}}) days?,? )?"
    rf"(?P<first>\d{{1,4}}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d))?"
    r"(?:[.,](?P<fraction>\d{1,9}))? ?(?P<half>[AaPp][Mm])?(?:Z|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d))?",
    re.ASCII,
)
_DAY = 1440.0


def is_clock(cell: str) -> bool:
    return ":" in cell and _CLOCK.fullmatch(cell) is not None


def minutes_of(cells: Sequence[str], heading: str, unit: str) -> tuple[Floats, bool]:
    """And whether they were times of day, which then count from the first. `unit` is the user's, if any."""
    clocks = [match for cell in cells if (match := _CLOCK.fullmatch(cell))]
    dated = any(clock["date"] or clock["half"] for clock in clocks)
    hours_first = dated or _starts_with_hours(clocks, heading, unit)
    minutes = np.array([_minutes(clock, hours_first) for clock in clocks])
    if not hours_first and minutes.max() < 60.0:  # Excel's mm:ss.0 hides the hours
        minutes[1:] += 60.0 * np.cumsum(np.diff(minutes) < -50.0)
    elapsed = clocks[0]["days"] or re.search(r"(?i)elapsed|duration|retention|\brt\b|run ?time", heading)
    if of_day := dated or (
        hours_first and not elapsed and 60.0 <= minutes[0] < _DAY and minutes.max() < _DAY
    ):
        minutes += _DAY * _days([clock["date"] or "" for clock in clocks], minutes)
        minutes -= [
            60 * int(clock["zone"] or 0) + int(f"{(clock['zone'] or '+')[0]}{clock['zone_minutes'] or 0}")
            for clock in clocks
        ]
        minutes -= minutes.min()
    return minutes, bool(of_day)


def _starts_with_hours(clocks: Sequence[re.Match[str]], heading: str, unit: str) -> bool:
    """Of those with two parts, such as 1:30."""
    short = [clock for clock in clocks if not clock["third"]]
    if len(short) < len(clocks):
        return not short or unit == "h"  # a stopwatch goes from 59:59 to 1:00:00
    if unit in ("h", "min"):
        return unit == "h"
    if re.search(r"(?i)\bh+:m", heading):
        return True
    if any(clock["fraction"] for clock in short) or re.search(r"(?i)\bm+(in)?:s", heading):
        return False
    raise AmbiguousTable(
        f"{short[-1][0]} may be minutes and seconds (min), or hours and minutes (h)", "x_unit"
    )


def _minutes(clock: re.Match[str], hours_first: bool) -> float:
    first, second, fraction = int(clock["first"]), int(clock["second"]), float(f"0.{clock['fraction'] or 0}")
    first += 24 * int(clock["days"] or 0)
    if clock["half"]:
        first = first % 12 + (12 if clock["half"].lower() == "pm" else 0)
    if clock["third"]:
        return 60.0 * first + second + (int(clock["third"]) + fraction) / 60.0
    return 60.0 * first + second + fraction if hours_first else first + (second + fraction) / 60.0


def _days(dates: Sequence[str], minutes: Floats) -> Floats:
    """Where day and month could be swapped, a date may change only as the clock passes midnight."""
    try:
        known = {day: datetime.date(*map(int, re.findall(r"\d+", day))) for day in set(dates)}
        if all(day[:4].isdigit() for day in known):
            return np.array([(known[date] - known[dates[0]]).days for date in dates], dtype=float)
    except (ValueError, TypeError):
        pass
    midnights = np.diff(minutes) < -_DAY / 2.0
    for (before, after), passed in zip(itertools.pairwise(dates), midnights, strict=True):
        if before != after and not passed:
            raise MsevoError(f"its dates go from {before} to {after}; write them as year-month-day.")
    return np.append(0.0, midnights.cumsum())
