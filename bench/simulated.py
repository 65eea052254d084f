"""The simulated phone, with images."""
import math
import re
import shutil
from pathlib import Path
from statistics import fmean, median

import draws
from drives import AIDS
from harness import DATA, Argument, Run, evaluate, in_parallel, print_table, wayfix

SEEDS = 50
# A run has diverged if its odometry is off by this share of the distance, or its position by this much.
DIVERGED_SHARE = 0.03
DIVERGED_M = 15

Track = dict[int, tuple[float, float]]


def stated(calibration: Path, key: str) -> float:
    match = re.search(rf'{key}: (\S+)', calibration.read_text())
    return float(match[1]) if match else math.nan


def along_routes() -> None:
    def one(number: str) -> list[float]:
        route = DATA / f'routes/kitti-{number}'
        drive = wayfix('simulate', '--route', route / 'truth.csv', '--map', route / 'map.osm', '--seed', number[1]).out
        errors = []
        for gnss in (drive / 'gnss0/data.csv', drive / 'gnss-city.csv'):
            errors.append(evaluate(drive / 'truth.csv', gnss)['unaligned']['rmse_m'])
            for without in (list[str](), ['--without', 'map']):
                run = wayfix('run', drive, '--gnss', gnss, *without)
                errors += [run.rmse(drive / 'truth.csv', name) for name in ('live.csv', 'smoothed.csv')]
        shutil.rmtree(drive)
        return errors

    means = [fmean(column) for column in zip(*in_parallel(one, ('00', '07', '09')))]
    print_table('A simulated phone along routes 00, 07 and 09 (mean RMSE from the first frame, m)',
                ['sky', 'GNSS alone', 'live', 'smoothed', 'live, no map', 'smoothed, no map'],
                [['open', *means[:5]], ['city', *means[5:]]])


def seeds() -> None:
    def one(seed: int) -> dict[str, float]:
        made = wayfix('simulate', '--seed', str(seed), '--seconds', '40', '--traffic', str(0.5 + seed % 4 / 2))
        drive, truth = made.out, made.out / 'truth.csv'
        run = wayfix('run', drive)
        odometry = run.errors(truth, 'odometry.tum')
        result = {key: abs(stated(run.out / 'calib.yaml', key) - stated(drive / 'truth-calib.yaml', key))
                  for key in ('timeshift_cam_imu', 'readout_time', 'camera_height')}
        result |= {'seed': seed, 'share': odometry['ate_se3']['rmse_m'] / odometry['length_m'],
                   'largest': run.errors(truth, 'live.csv')['unaligned']['max_m'], 'render': made.cpu_s / 40}
        if seed <= 10:
            result |= {aid: wayfix('run', drive, '--without', f'gnss,map,{aid}'.rstrip(',')).ate(truth) for aid in AIDS}
            (drive / 'calib.yaml').unlink()
            result['bare'] = wayfix('run', drive, '--without', 'gnss,map').ate(truth)
        shutil.rmtree(drive)
        return result

    results = in_parallel(one, range(1, SEEDS + 1))

    def spread(label: str, key: str, factor: float = 1) -> list[str | float]:
        values = [factor * result[key] for result in results if key in result]
        return [label, median(values), max(values)]

    print_table(f'{SEEDS} simulated phones, 40 s each, with random mounting, clock offset, start speed and traffic',
                ['', 'median', 'worst'],
                [spread('odometry ATE (% of the distance)', 'share', 100), spread('largest live error (m)', 'largest'),
                 spread('error of the clock offset (ms)', 'timeshift_cam_imu', 1000),
                 spread('error of the readout time (ms)', 'readout_time', 1000),
                 spread("error of the camera's height (m)", 'camera_height'),
                 spread('CPU time to render, over real time', 'render')])
    diverged = [int(r['seed']) for r in results if r['share'] > DIVERGED_SHARE or r['largest'] > DIVERGED_M]
    late = [int(r['seed']) for r in results if not r['timeshift_cam_imu'] <= 0.003]
    print(f'Seeds that diverged: {diverged or "none"}. Seeds with the clock over 3 ms off: {late or "none"}.\n')
    print_table('What each aid adds, simulated: the first ten of those phones, odometry alone (ATE, m)',
                ['left out', 'median', 'worst'],
                [*(spread(aid or 'nothing', aid) for aid in AIDS), spread('`calib.yaml`', 'bare')])


def places(track: Path) -> Track:
    """Metres east and north, by time."""
    rows = [row for row in draws.rows(track) if row[1]]
    east = draws.METRES_PER_DEGREE * math.cos(math.radians(round(float(rows[0][1]), 1)))
    return {int(row[0]): (float(row[2]) * east, float(row[1]) * draws.METRES_PER_DEGREE) for row in rows}


def nearest(track: Track, time_ns: int) -> int:
    return min(track, key=lambda own: abs(own - time_ns))


def at(track: Track, time_ns: int) -> tuple[float, float]:
    """Between the two rows around a time."""
    before, after = max(own for own in track if own <= time_ns), min(own for own in track if own > time_ns)
    share = (time_ns - before) / (after - before)
    (x0, y0), (x1, y1) = track[before], track[after]
    return x0 + share * (x1 - x0), y0 + share * (y1 - y0)


def red_light(drive: Path, run: Run) -> float:
    """The farthest that the odometry strays while the truth stands."""
    truth = places(drive / 'truth.csv')
    times = list(truth)
    still = [a for a, b in zip(times[200:], times[201:]) if math.dist(truth[a], truth[b]) < 1e-3]
    poses = [[float(cell) for cell in line.split()[:4]] for line in (run.out / 'odometry.tum').read_text().splitlines()]
    standing = [pose[1:] for pose in poses if still[0] / 1e9 + 0.5 < pose[0] < still[-1] / 1e9 - 0.5]
    return max(math.dist(standing[0], place) for place in standing)


def tunnel(drive: Path, run: Run) -> float:
    """The live error that builds up between the last fix before the tunnel and its end, in % of the way."""
    fixes = list(places(drive / 'gnss0/data.csv'))
    enters, leaves = max(zip(fixes, fixes[1:]), key=lambda pair: pair[1] - pair[0])
    truth, live = places(drive / 'truth.csv'), places(run.out / 'live.csv')
    errors = []
    for time_ns in (enters, leaves - 200_000_000):
        own = nearest(live, time_ns)
        errors.append([shown - true for shown, true in zip(live[own], at(truth, own))])
    return 100 * math.dist(*errors) / math.dist(at(truth, enters), at(truth, leaves))


def scenes() -> None:
    def one(case: tuple[str, int]) -> float:
        scene, seed = case
        drive = wayfix('simulate', '--scene', scene, '--seed', str(seed)).out
        unmapped: list[Argument] = ['run', drive, '--without', 'map']
        result = (red_light if scene == 'red-light' else tunnel)(drive, wayfix(*unmapped))
        shutil.rmtree(drive)
        return result

    results = in_parallel(one, [(scene, seed) for scene in ('red-light', 'tunnel') for seed in (1, 2, 3)])
    print_table('Simulated scenes, no map', ['', 'seed 1', 'seed 2', 'seed 3'],
                [['two minutes at a red light, traffic crossing: the odometry moves (m)', *results[:3]],
                 ['500 m of tunnel at a steady speed: live error (% of the way)', *results[3:]]])
