"""The painted lines and the lane: on real clips and drives, and on a simulated motorway."""
import cmath
import csv
import math
import shutil
from bisect import bisect
from pathlib import Path
from statistics import fmean, median

import scoring
from draws import METRES_PER_DEGREE
import draws
from harness import DATA, Argument, in_parallel, print_table, scratch, wayfix

Row = dict[str, str]
# Whether the lane was right, and the probability stated for it.
Told = tuple[bool, float]

SEEDS = 20
# The first seconds of a drive are left out: there is no heading yet, and no lane.
START_S = 3


def share(values: list[bool]) -> str:
    return f'{100 * fmean(values):.0f}%' if values else ''


def labelled(rows: list[Row], labels: Path) -> list[tuple[Row, list[Row]]]:
    start_ns = int(rows[0]['timestamp_ns'])
    return [(label, [row for row in rows if
                     float(label['from_s']) <= (int(row['timestamp_ns']) - start_ns) / 1e9 <= float(label['to_s'])])
            for label in draws.named_rows(labels)]


def lines() -> None:
    def row(labels: Path) -> list[str]:
        video = labels.with_name('video.mp4')
        run = wayfix('run', video if video.exists() else labels.parent, '--without', 'gnss,map')
        stretches = labelled(draws.named_rows(run.out / 'lanes.csv'), labels)
        steady = [(label, rows) for label, rows in stretches if not label['change']]
        sides = [(label[side], row[f'{side}_line'] or 'none')
                 for label, rows in steady for row in rows for side in ('left', 'right') if label[side]]
        changes = [any(row['change'] == label['change'] for row in rows)
                   for label, rows in stretches if label['change']]
        return [f'`{labels.parent.name}`', share([got != 'none' for want, got in sides if want != 'none']),
                share([got == want for want, got in sides if want != 'none']),
                share([got != 'none' for want, got in sides if want == 'none']), share(changes),
                str(sum(bool(row['change']) for _, rows in steady for row in rows))]

    print_table('Painted lines on real video (model-labelled)',
                ['', 'found', 'of the right kind', 'imagined', 'changes seen', 'false changes'],
                in_parallel(row, sorted(DATA.glob('*/*/lanes-seen.csv'))))


def place_of(row: list[str]) -> complex:
    return complex(float(row[1]), float(row[2]))


def moved(place: complex, offset_m: complex) -> str:
    """The offset is north + i east."""
    east = offset_m.imag / math.cos(math.radians(place.real))
    return f'{place.real + offset_m.real / METRES_PER_DEGREE:.8f},{place.imag + east / METRES_PER_DEGREE:.8f}'


def across_m(truth: Path, estimate: Path) -> float:
    """The RMS error at right angles to the true path."""
    path = scoring.read_track(truth)
    times = [point[0] for point in path]
    squares = []
    for miss in scoring.misses(truth, estimate):
        after = bisect(times, miss.time_s)
        step = path[after][1] - path[after - 1][1]
        course = cmath.phase(complex(step.real, step.imag * math.cos(math.radians(path[after][1].real))))
        if miss.time_s > times[0] + START_S:
            squares.append((miss.offset_m * cmath.rect(1, -course)).imag**2)
    return math.sqrt(fmean(squares))


def drives() -> None:
    def row(case: tuple[Path, float]) -> list[str | float]:
        drive, left_m = case
        header, *fixes = csv.reader((drive / 'gnss0/data.csv').read_text().splitlines())
        way = place_of(fixes[-1]) - place_of(fixes[0])
        course = cmath.phase(complex(way.real, way.imag * math.cos(math.radians(float(fixes[0][1])))))
        shifted = scratch() / 'fixes.csv'
        shifted.write_text(','.join(header[:4]) + '\n' + ''.join(
            f'{fix[0]},{moved(place_of(fix), cmath.rect(left_m, course - math.pi / 2))},{fix[3]}\n' for fix in fixes))
        run = wayfix('run', drive, '--gnss', shifted)
        live = draws.named_rows(run.out / 'live.csv')
        right = [row['lane'] == label['lane_from_left'] for label, rows in labelled(live, drive / 'lanes-seen.csv')
                 for row in rows if int(row['timestamp_ns']) > int(live[0]['timestamp_ns']) + START_S * 1e9]
        without = wayfix('run', drive, '--gnss', shifted, '--without', 'lanes')
        tracks = (shifted, without.out / 'live.csv', run.out / 'live.csv', run.out / 'smoothed.csv')
        return [f'`{drive.name}`', f'{left_m:+} m', share(right), *(across_m(drive / 'truth.csv', t) for t in tracks)]

    print_table('The lane on real drives, with the fixes moved to the left (model-labelled; RMSE across the road, m)',
                ['drive', 'moved', 'right lane, live', 'fixes', 'live without lanes', 'live', 'smoothed'],
                in_parallel(row, [(DATA / 'drives' / name, left_m)
                                  for name in ('kitti-0002', 'kitti-04') for left_m in (3.5, 0, -3.5)]))


def borrow_errors(drive: Path, seed: int) -> Path:
    """Fixes on a simulated drive's truth, with a stretch of a real phone's errors."""
    phones = sorted(DATA.glob('receivers/*-pixel4')) + sorted(DATA.glob('receivers/hk-tst-phone-*'))
    phones = [phone for phone in phones if 'tunnel' not in phone.name]
    phone = phones[seed // 2 % len(phones)]
    errors = scoring.misses(phone / 'truth.csv', phone / 'gnss0/data.csv')
    _, *truth = csv.reader((drive / 'truth.csv').read_text().splitlines())
    seconds = truth[::20]
    errors = errors[97 * seed % (len(errors) - len(seconds)):]
    (drive / 'borrowed.csv').write_text('timestamp_ns,latitude,longitude,altitude\n' + ''.join(
        f'{row[0]},{moved(place_of(row), error.offset_m)},{row[3]}\n' for row, error in zip(seconds, errors)))
    return drive / 'borrowed.csv'


def told(drive: Path, track: Path) -> list[Told]:
    truth = draws.named_rows(drive / 'true-lanes.csv')
    times = [int(row['timestamp_ns']) for row in truth]
    return [(row['lane'] == truth[bisect(times, int(row['timestamp_ns'])) - 1]['lane'],
             float(row['lane_probability'] or 0))
            for row in draws.named_rows(track) if int(row['timestamp_ns']) > times[0] + START_S * 1e9]


def motorway() -> None:
    inputs: dict[str, list[Argument]] = {'camera and IMU': [], 'IMU alone': ['--without', 'cam0']}

    def one(seed: int) -> dict[str, list[Told]]:
        drive = wayfix('simulate', '--scene', 'motorway', '--seed', str(seed), '--seconds', '50').out
        fixes = borrow_errors(drive, seed)
        outs = {name: wayfix('run', drive, '--gnss', fixes, *options).out for name, options in inputs.items()}
        result = {f'{name}, {output}': told(drive, out / f'{output}.csv')
                  for name, out in outs.items() for output in ('live', 'smoothed')}
        shutil.rmtree(drive)
        return result

    results = in_parallel(one, range(1, SEEDS + 1))
    bands = ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1))

    def row(name: str) -> list[str]:
        rows = [one for result in results for one in result[name]]
        by_seed = [fmean(right for right, _ in result[name]) for result in results]
        within = [[(right, sure) for right, sure in rows if low < sure <= high] for low, high in bands]
        return [name, f'{100 * fmean(right for right, _ in rows):.1f}%', f'{100 * median(by_seed):.0f}%',
                f'{100 * min(by_seed):.0f}%', *(share([right for right, _ in band]) for band in within)]

    print_table(f"A simulated motorway with real phones' errors, {SEEDS} seeds: the share of rows in the right lane",
                ['', 'all', 'median seed', 'worst seed', *(f'stated {low} to {high}' for low, high in bands)],
                map(row, results[0]))


def cost() -> None:
    def row(recording: Path) -> list[str | float]:
        # They take turns, so that a busy spell of the machine favours neither.
        tries = [[wayfix('run', recording, *options).cpu_s for options in (list[str](), ['--without', 'lanes'])]
                 for _ in range(7)]
        cpu_s = [min(column) for column in zip(*tries)]
        return [f'`{recording.relative_to(DATA)}`', 1 - cpu_s[1] / cpu_s[0]]

    print_table("The lanes' share of a run's CPU time", ['recording', 'share'],
                map(row, (DATA / 'drives/kitti-04', DATA / 'drives/kitti-0013', DATA / 'clips/comma-start/video.mp4')))
