"""Holds a track against a reference, apart where there were fixes and where there were none."""
import csv
import math
from bisect import bisect
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median

from draws import METRES_PER_DEGREE

# A row is aided if a fix is at most this old: receivers give one every second or two.
AIDED_S = 2.5
# Over a longer gap a straight line is no longer the truth.
LONGEST_TRUTH_GAP_S = 1.5


@dataclass
class Miss:
    time_s: float
    offset_m: complex
    radius_m: float


@dataclass
class Score:
    rmse_m: float
    outage_rmse_m: float
    inside: float
    radius_m: float


def read_track(path: Path) -> list[tuple[float, complex, float]]:
    """Time, latitude + i longitude, and the radius where there is one."""
    header, *rows = csv.reader(path.read_text().splitlines())
    column = header.index('radius_95') if 'radius_95' in header else None
    return [(int(row[0]) / 1e9, complex(float(row[1]), float(row[2])), float(row[column]) if column else 0)
            for row in rows if row[1]]


def misses(truth: Path, estimate: Path) -> list[Miss]:
    times, places, _ = zip(*read_track(truth))
    found = []
    for time_s, place, radius_m in read_track(estimate):
        after = bisect(times, time_s)
        if 0 < after < len(times) and times[after] - times[after - 1] <= LONGEST_TRUTH_GAP_S:
            share = (time_s - times[after - 1]) / (times[after] - times[after - 1])
            off = (place - places[after - 1] - share * (places[after] - places[after - 1])) * METRES_PER_DEGREE
            found.append(Miss(time_s, complex(off.real, off.imag * math.cos(math.radians(place.real))), radius_m))
    return found


def score(truth: Path, fixes: Path, estimate: Path) -> Score:
    """From the third fix on."""
    fix_times = [time_s for time_s, _, _ in read_track(fixes)]
    third_s = misses(truth, fixes)[2].time_s
    rows = [miss for miss in misses(truth, estimate) if miss.time_s >= third_s]
    squares: dict[bool, list[float]] = {True: [], False: []}
    for row in rows:
        squares[row.time_s - fix_times[bisect(fix_times, row.time_s) - 1] < AIDED_S].append(abs(row.offset_m)**2)
    return Score(math.sqrt(fmean(squares[True])), math.sqrt(fmean(squares[False] or [math.nan])),
                 fmean(abs(row.offset_m) <= row.radius_m for row in rows), median(row.radius_m for row in rows))
