"""Potholes, the dense disparity, and the road's normal."""
import json
import math
import shutil
from pathlib import Path
from statistics import fmean, median

import draws
from drives import STEREO
from harness import DATA, evaluate, in_parallel, measure, print_table, wayfix

PAIRS = [DATA / 'pavement/pothole-a', DATA / 'pavement/pothole-b']
SEEDS = range(1, 11)
ROAD_S = '41'
SHALLOWEST_MM = 15
SAME_HOLE_M = 0.7


def real() -> None:
    rows: list[list[str | float]] = []
    for recording in (*PAIRS, STEREO):
        out = wayfix('pavement', recording, *(['--stills'] if recording in PAIRS else [])).out
        summary = json.loads((out / 'pavement.json').read_text())
        rows.append([f'`{recording.name}`', str(summary['pairs']),
                     ', '.join(hole['depth_mm'] for hole in draws.named_rows(out / 'damage.csv')) or 'none',
                     f'{summary["shallowest_resolved_mm"]:.0f}'])
    print_table('Real stereo pairs', ['recording', 'pairs', 'holes, mm deep', 'stated limit, mm'], rows)
    print_table('Disparity beside StereoSGBM over the full range, real pairs, one thread',
                ['pair', 'times as fast', 'roughness (px)', "StereoSGBM's"],
                [[f'`{pairs.name}`', other_ms / own_ms, f'{own_px:.3f}', f'{other_px:.3f}']
                 for pairs in PAIRS for own_ms, own_px, other_ms, other_px in measure('disparity', pairs)])


def surveyed_fixes(drive: Path) -> Path:
    """The truth at 4 Hz stands in for a survey-grade receiver, so that holes can be paired by place."""
    lines = [f'{",".join(row[:4])},0.05' for row in draws.rows(drive / 'truth.csv')[::4]]
    (drive / 'survey.csv').write_text('\n'.join(['time,lat,lon,alt,accuracy', *lines]) + '\n')
    return drive / 'survey.csv'


def apart_m(a: dict[str, str], b: dict[str, str]) -> float:
    north, east = (float(a[key]) - float(b[key]) for key in ('latitude', 'longitude'))
    return draws.METRES_PER_DEGREE * math.hypot(north, east * math.cos(math.radians(float(a['latitude']))))


def simulated_holes() -> None:
    def one(case: tuple[str, int]) -> tuple[int, list[float], int, float]:
        drive = wayfix('simulate', '--scene', 'pavement', '--rig', case[0], '--seconds', ROAD_S,
                       '--seed', str(case[1])).out
        out = wayfix('pavement', drive, '--gnss', surveyed_fixes(drive)).out
        found, truth = draws.named_rows(out / 'damage.csv'), draws.named_rows(drive / 'true-damage.csv')
        length_m = evaluate(drive / 'truth.csv', drive / 'truth.csv')['length_m']
        # The road goes on beyond the end of the drive.
        deep = [hole for hole in truth
                if float(hole['depth_mm']) >= SHALLOWEST_MM and float(hole['along_m']) < length_m]
        nearest = [(true, min(found, key=lambda own: apart_m(own, true))) for true in deep if found]
        errors = [abs(float(own['depth_mm']) - float(true['depth_mm']))
                  for true, own in nearest if apart_m(own, true) < SAME_HOLE_M]
        false = len(found) - sum(any(apart_m(own, true) < SAME_HOLE_M for own in found) for true in truth)
        for folder in (drive, out):
            shutil.rmtree(folder)
        return len(deep), errors, false, length_m

    rows: list[list[str | float]] = []
    for rig in ('drone', 'stereo'):
        counts, errors, false, lengths = zip(*in_parallel(one, [(rig, seed) for seed in (11, 12)]))
        flat = [error for some in errors for error in some]
        rows.append([rig, f'{sum(lengths):.0f}', f'{len(flat)} of {sum(counts)}', 100 * sum(false) / sum(lengths),
                     str(sum(error <= 3 for error in flat)), median(flat), max(flat)])
    print_table(f'Simulated holes of {SHALLOWEST_MM} mm or more, two seeds',
                ['rig', 'road (m)', 'found', 'false per 100 m', 'depth within 3 mm', 'median error (mm)', 'largest'],
                rows)


def slope_percent(points: list[list[float]]) -> float:
    """Of the last fifth of a path, against its first fifth, in any frame."""
    fifth = len(points) // 5
    first, last = ([b - a for a, b in zip(points[i], points[i + fifth - 1])] for i in (0, len(points) - fifth))
    cosine = sum(a * b for a, b in zip(first, last)) / math.hypot(*first) / math.hypot(*last)
    return 100 * math.tan(math.acos(cosine))


def normal() -> None:
    def one(seed: int) -> list[float]:
        drive = wayfix('simulate', '--scene', 'pavement', '--rig', 'drone', '--seconds', ROAD_S,
                       '--seed', str(seed)).out
        runs = [wayfix('run', drive, '--without', 'imu,gnss,mag,map,vehicle', *held)
                for held in (list[str](), ['--road-normal'])]
        result = [run.ate(drive / 'truth.csv') for run in runs]
        poses = (runs[1].out / 'odometry.tum').read_text().splitlines()
        shutil.rmtree(drive)
        return [*result, slope_percent([[float(cell) for cell in pose.split()[1:4]] for pose in poses])]

    results = in_parallel(one, SEEDS)
    free, held = (fmean(result[i] for result in results) for i in (0, 1))
    slopes = [result[2] for result in results]
    print_table('A simulated drone over 200 m of bare road, cameras alone, ten seeds',
                ['mean ATE without the normal (m)', 'with it', 'ratio', 'the 5% slope, mean', 'least', 'most',
                 'seeds within 0.5'],
                [[f'{free:.3f}', f'{held:.3f}', held / free, fmean(slopes), min(slopes), max(slopes),
                  str(sum(abs(slope - 5) <= 0.5 for slope in slopes))]])
