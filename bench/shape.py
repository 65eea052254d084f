"""The search by shape, from twenty starts on each real route."""
import cmath
import math
import random
from pathlib import Path
from statistics import median

from draws import METRES_PER_DEGREE, rows
from harness import in_parallel, print_table, scratch, wayfix
from routes import ROUTES, odometry_of
from scoring import misses

STARTS = 20
HINT_OFF_M = 120
# A lock that is farther off than this has the wrong street.
WRONG_M = 30


def lock_from(route: Path, start: int) -> tuple[float, float, float]:
    """The seconds and metres until the lock, infinite if the route ends first, and the error then."""
    truth = rows(route / 'truth.csv')
    first = truth[len(truth) * start // (STARTS * 3 // 2)]  # The starts cover two thirds of the route.
    start_s = int(first[0]) / 1e9
    poses = scratch() / 'odometry.tum'
    poses.write_text(''.join(line for line in Path(odometry_of(route)[1]).read_text().splitlines(keepends=True)
                             if line[0] != '#' and float(line.split()[0]) >= start_s))
    off = cmath.rect(HINT_OFF_M / METRES_PER_DEGREE, random.Random(start).uniform(0, math.tau))
    latitude = float(first[1]) + off.real
    longitude = float(first[2]) + off.imag / math.cos(math.radians(latitude))
    imu = poses.with_name('imu0') / 'data.csv'
    imu.parent.mkdir()
    header, *samples = (route / 'imu0/data.csv').read_text().splitlines(keepends=True)
    imu.write_text(header + ''.join(line for line in samples if int(line.split(',')[0]) >= int(first[0])))
    out = wayfix('run', poses.parent, '--odometry', poses, '--map', route / 'map.osm',
                 f'--near={latitude},{longitude}').out
    live = rows(out / 'live.csv')
    locked = next((i for i, row in enumerate(live) if row[11] != 'searching'), None)
    if locked is None:
        return math.inf, math.inf, 0
    locked_s = int(live[locked][0]) / 1e9
    driven_m = sum(float(b[8]) * (int(b[0]) - int(a[0])) / 1e9 for a, b in zip(live[:locked], live[1:]))
    errors = [abs(miss.offset_m) for miss in misses(route / 'truth.csv', out / 'live.csv') if miss.time_s >= locked_s]
    return locked_s - start_s, driven_m, errors[0] if errors else 0


def table() -> None:
    def row(route: Path) -> list[str | float]:
        locks = [lock for lock in in_parallel(lambda start: lock_from(route, start), range(STARTS))
                 if math.isfinite(lock[0])]
        times_s, distances_m, errors_m = zip(*locks) if locks else ([math.nan],) * 3
        return [route.name[-2:], f'{len(locks)} of {STARTS}', f'{median(times_s):.0f}', f'{max(times_s):.0f}',
                f'{median(distances_m):.0f}', max(errors_m), str(sum(error > WRONG_M for error in errors_m))]

    print_table(f'The search by shape: odometry, IMU and a hint {HINT_OFF_M} m off',
                ['route', 'locked before its end', 'median s', 'slowest s', 'median m', 'largest error then (m)',
                 'wrong locks'], map(row, ROUTES))
