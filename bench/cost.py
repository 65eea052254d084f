"""Time and memory. Times are ratios to something measured in the same run, where there is such a thing."""
import os
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, median

import draws
from drives import MONO, STEREO
from harness import PROGRAM, measure, print_table, scratch, wayfix
from routes import ROUTES, odometry_of

# Another build of the program to compare with, such as an earlier release's.
OTHER = os.environ.get('WAYFIX_OTHER')
# The best of several is taken, and they take turns, so that a busy spell of the machine favours none.
REPEATS = 7
# Of the generated map, to the north and to the east.
STREETS_PER_DEGREE = (1100, 730)


def slowest_over_median(times: Sequence[float]) -> float:
    """The mean of the slowest hundredth. At 10 Hz nearly every frame is a keyframe."""
    return fmean(sorted(times)[-max(1, len(times) // 100):]) / median(times)


def speed() -> None:
    rows: list[list[str | float]] = []
    for drive in (STEREO, MONO):
        runs, others, threaded = zip(*((wayfix('run', drive), wayfix('run', drive, program=OTHER or PROGRAM),
                                        wayfix('run', drive, threads=2)) for _ in range(REPEATS)))
        cpu_s = min(run.cpu_s for run in runs)
        own_ms = 1000 * cpu_s / len(draws.rows(drive / 'cam0/data.csv'))
        two_s = min(run.wall_s for run in threaded)
        tries = [[row[0] for row in measure('frames', drive)] for _ in range(REPEATS)]
        frames_ms = [min(times) for times in zip(*tries)]
        rows.append([f'`{drive.name}`', own_ms, cpu_s / min(run.cpu_s for run in others) if OTHER else '',
                     f'{runs[0].peak_mb:.0f}',
                     two_s / min(run.wall_s for run in runs), slowest_over_median(frames_ms)])
    print_table('The whole process, everything on',
                ['drive', 'CPU ms per frame, one thread', 'over the other build', 'peak MB',
                 'wall time, two threads over one', 'slowest 1% of frames over the median'], rows)
    route = ROUTES[0]
    fusions = [('odometry + IMU', wayfix('run', route, *odometry_of(route))), ('IMU', wayfix('run', route))]
    print_table('Route 00 (470 s) with its map, smoothing included', ['besides GNSS', 'CPU s', 'peak MB'],
                [[label, run.cpu_s, f'{run.peak_mb:.0f}'] for label, run in fusions])


def length() -> None:
    short, long = (measure('blind', seconds)[0] for seconds in ('470', '4700'))
    print_table('The live path on a simulated drive (IMU, GNSS, map)', ['', '470 s', '4,700 s', 'ratio'],
                [[label, a, b, b / a] for label, a, b in zip(('km', 'CPU ms per km', 'peak heap, MB'), short, long)])


def hour() -> None:
    frames = measure('simulated', '3600')
    sixth = len(frames) // 6
    ends = [list(zip(*part)) for part in (frames[:sixth], frames[-sixth:])]
    figures = [[fmean(times), slowest_over_median(times), max(heap)] for times, heap in ends]
    print_table('The live path over an hour of a simulated phone, with frames at 10 Hz',
                ['', 'first ten minutes', 'last ten', 'ratio'],
                [[label, a, b, b / a] for label, a, b in
                 zip(('CPU ms per frame', 'slowest 1% over the median', 'peak heap, MB'), *figures)])


def write_grid(path: Path, latitude: float, longitude: float, side: int = 708) -> None:
    """Streets of about 100 m; by default a million."""
    with path.open('w') as file:
        file.write('<osm version="0.6">\n')
        for node in range(side * side):
            north, east = ((index - side / 2) / count for index, count in zip(divmod(node, side), STREETS_PER_DEGREE))
            file.write(f'<node id="{node + 1}" lat="{latitude + north:.7f}" lon="{longitude + east:.7f}"/>\n')
        pairs = ((node, node + step) for node in range(side * side) for step in (1, side)
                 if node + step < side * side and (step == side or (node + 1) % side))
        for way, (a, b) in enumerate(pairs, 1):
            file.write(f'<way id="{way}"><nd ref="{a + 1}"/><nd ref="{b + 1}"/>'
                       '<tag k="highway" v="residential"/></way>\n')
        file.write('</osm>\n')


def large_map() -> None:
    route, grid = ROUTES[3], scratch() / 'grid.osm'
    start = draws.rows(route / 'truth.csv')[0]
    write_grid(grid, float(start[1]), float(start[2]))
    runs = [(label, wayfix('run', route, '--map', grid)) for label in ('first, which indexes it', 'second')]
    print_table('Route 07 on a generated map of a million ways', ['run', 'wall s, whole run', 'peak MB'],
                [[label, run.wall_s, f'{run.peak_mb:.0f}'] for label, run in runs])
