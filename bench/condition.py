"""Roughness and bumps on real phones, beside a plain RMS and plain peaks; and the IRI in simulation."""
import json
import subprocess
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness import DATA, PROGRAM, Run, in_parallel, print_table, scratch, wayfix

# A mark was made by a passenger's hand, and so is this far from its jolt at most.
MARKED_WITHIN_S = 2
# Two passes are at one place within this distance: two phones' errors, and that hand.
SAME_SITE_M = 25
# Two pieces of 20 m are of the same road if their middles are this close, and they head the same way.
SAME_PIECE_M = 12
PIECES_IN_SECTION = 5

Floats = NDArray[np.float64]
# The times of one lap's jolts, and their sizes.
Jolts = tuple[Floats, Floats]


def table_of(file: Path) -> Any:
    return np.atleast_1d(np.genfromtxt(file, delimiter=',', names=True))


def places_of(rows: Any) -> NDArray[np.complex128]:
    """In metres, on a plane that all drives between two whole degrees of latitude share."""
    east = rows['longitude'] * np.cos(np.radians(0.5 + np.floor(np.nanmean(rows['latitude']))))
    return np.asarray(111_200 * (east + 1j * rows['latitude']))


def plain_shaking(drive: Path) -> tuple[Floats, Floats]:
    """The times, and the force along its mean direction less its mean over two seconds."""
    imu = np.loadtxt(drive / 'imu0/data.csv', delimiter=',')
    times, up = imu[:, 0] / 1e9, imu[:, 4:7].mean(axis=0)
    vertical = imu[:, 4:7] @ up / np.linalg.norm(up)
    sums = np.concatenate([[0], np.cumsum(vertical)])
    first, end = np.searchsorted(times, times - 1), np.searchsorted(times, times + 1)
    return times, vertical - (sums[end] - sums[first]) / (end - first)


class Pass:
    """A drive's measured pieces, with wayfix's roughness and the plain RMS of each."""

    def __init__(self, drive: Path) -> None:
        self.drive = drive
        pieces = table_of(wayfix('run', drive).out / 'roughness.csv')
        places = places_of(pieces)
        kept = np.isfinite(pieces['roughness']) & np.isfinite(places)
        self.places, self.headings = places[kept], np.angle(np.gradient(places))[kept]
        self.times = pieces['from_ns'][kept] / 1e9
        times, shaking = plain_shaking(drive)
        plain = [np.sqrt(np.mean(shaking[(times >= piece['from_ns'] / 1e9) & (times <= piece['to_ns'] / 1e9)] ** 2))
                 for piece in pieces[kept]]
        self.values = np.column_stack([pieces['roughness'][kept], plain])


def sections_of(values: Floats, pieces: int = PIECES_IN_SECTION) -> Floats:
    whole = values[:len(values) // pieces * pieces]
    return np.asarray(np.sqrt(np.mean(whole.reshape(-1, pieces, values.shape[1]) ** 2, axis=1)))


def agreement(one: Pass, other: Pass, pieces: int) -> Floats:
    """For both measures, the correlation of two passes' sections, and one pass's spread about their mean."""
    apart_m = np.abs(one.places[:, None] - other.places)
    apart_m[np.cos(one.headings[:, None] - other.headings) < 0.7] = np.inf
    apart_m[abs(one.times[:, None] - other.times) < 30] = np.inf
    shared = apart_m.min(axis=1) < SAME_PIECE_M
    both = sections_of(np.hstack([one.values, other.values[apart_m.argmin(axis=1)]])[shared], pieces)
    return np.array([[np.corrcoef(both[:, i], both[:, i + 2])[0, 1] for i in (0, 1)],
                     [np.std(np.log(both[:, i] / both[:, i + 2])) / np.sqrt(2) for i in (0, 1)]])


def ranked_right(better: list[Pass], worse: list[Pass]) -> Floats:
    low, high = (np.vstack([sections_of(one.values) for one in passes]) for passes in (better, worse))
    return np.asarray((high[:, None] > low).mean(axis=(0, 1)))


def f1_of(found: list[Any], marked: list[Any], within: float) -> float:
    """Each mark is paired with at most one find, the nearest first."""
    right = 0
    for finds, marks in zip(found, marked):
        apart = np.abs(np.subtract.outer(finds, marks))
        while apart.size and apart.min() <= within:
            find, mark = np.unravel_index(apart.argmin(), apart.shape)
            apart[find, :] = apart[:, mark] = np.inf
            right += 1
    return 2 * right / sum(len(one) for one in found + marked)


def plain_jolts(drive: Path) -> Jolts:
    times, shaking = plain_shaking(drive)
    peaks = [i for i, time in enumerate(times)
             if abs(shaking[i]) >= np.abs(shaking[abs(times - time) < MARKED_WITHIN_S]).max()]
    return times[peaks], np.abs(shaking[peaks])


def own_jolts(batch: Run, drive: Path) -> Jolts:
    rows = json.loads((batch.out / drive.name / 'for-fleet.json').read_text())['jolts']
    return np.array([row[0] / 1e9 for row in rows]), np.array([row[7] for row in rows])


def left_out_f1(jolts: list[Jolts], marks: list[Floats]) -> tuple[float, list[float]]:
    """With each lap's threshold fitted to the other laps; and those thresholds."""
    def found(lap: int, threshold: float) -> Floats:
        return jolts[lap][0][jolts[lap][1] >= threshold]

    laps, thresholds = range(len(jolts)), []
    for left_out in laps:
        rest = [lap for lap in laps if lap != left_out]
        scores = {float(threshold): f1_of([found(lap, threshold) for lap in rest], [marks[lap] for lap in rest],
                                          MARKED_WITHIN_S) for threshold in np.arange(0.5, 5, 0.1)}
        thresholds.append(max(scores, key=scores.__getitem__))
    return f1_of([found(lap, thresholds[lap]) for lap in laps], marks, MARKED_WITHIN_S), thresholds


def agreed_sites(laps: list[NDArray[np.complex128]]) -> list[complex]:
    """The places that two laps share."""
    sites: list[complex] = []
    for one, other in combinations(laps, 2):
        for place in one:
            if np.abs(other - place).min() < SAME_SITE_M and all(abs(site - place) >= SAME_SITE_M for site in sites):
                sites.append(place)
    return sites


def bump_rows(laps: list[Path]) -> list[list[str | float]]:
    batch = wayfix('batch', *laps)
    marked = [table_of(lap / 'truth-bumps.csv') for lap in laps]
    marks = [rows['timestamp_ns'] / 1e9 for rows in marked]
    plain = [plain_jolts(lap) for lap in laps]
    own_f1, own_thresholds = left_out_f1([own_jolts(batch, lap) for lap in laps], marks)
    plain_f1, plain_thresholds = left_out_f1(plain, marks)
    plain_places = []
    for lap, (times, sizes), threshold in zip(laps, plain, plain_thresholds):
        fixes = np.loadtxt(lap / 'gnss0/data.csv', delimiter=',', usecols=(0, 1, 2))
        plain_places.append(places_of({name: np.interp(times[sizes >= threshold], fixes[:, 0] / 1e9, fixes[:, column])
                                       for name, column in (('latitude', 1), ('longitude', 2))}))
    sites = table_of(batch.out / 'bumps.csv')
    true_sites = agreed_sites([places_of(rows) for rows in marked])
    written = [table_of(batch.out / lap.name / 'bumps.csv')['timestamp_ns'] / 1e9 for lap in laps]
    return [['bumps in one lap: F1', f1_of(written, marks, MARKED_WITHIN_S), ''],
            ["the same, with each lap's threshold fitted to the others", own_f1, plain_f1],
            ['those thresholds (m/s²)',
             *(', '.join(f'{one:.1f}' for one in own) for own in (own_thresholds, plain_thresholds))],
            ['sites that most passes felt: F1',
             *(f1_of([found], [true_sites], SAME_SITE_M)
               for found in (places_of(sites[2 * sites['passes_seen'] > sites['passes']]),
                             agreed_sites(plain_places)))]]


def cpu_share(drive: Path) -> float:
    out = scratch()
    subprocess.run(['perf', 'record', '-F', '4000', '--call-graph', 'dwarf,16384', '-o', out / 'samples', PROGRAM,
                    'run', drive, '-o', out / 'run', '--threads', '1'], check=True, capture_output=True)
    stacks = subprocess.check_output(['perf', 'script', '--no-inline', '-F', 'ip,sym', '-i', out / 'samples'],
                                     text=True, stderr=subprocess.DEVNULL).strip().split('\n\n')
    names = ('shaking_of', 'measure_condition', 'explain_bumps', 'roughness_csv', 'bumps_csv', 'add_road_photos')
    return sum(any(name in stack for name in names) for stack in stacks) / len(stacks)


def real() -> None:
    passes = in_parallel(Pass, [*sorted(DATA.glob('condition/*/*-*')), DATA / 'routes/kitti-00'])

    def named(pattern: str) -> list[Pass]:
        return [one for one in passes if one.drive.match(pattern)]

    laps = named('lap-*')
    correlation, spread = np.mean([agreement(a, b, PIECES_IN_SECTION) for a, b in permutations(laps, 2)], axis=0)
    print_table("Real phones' roughness and bumps", ['', 'wayfix', 'plain RMS or peaks'], [
        ['lap against lap, 100 m: correlation', *correlation],
        ["a lap's spread about their mean, as a share", *spread],
        *([f'{town.capitalize()}: pairs of sections in which the {worse} street ranks above the {better}',
           *ranked_right(named(f'{town}/{better}-*'), named(f'{town}/{worse}-*'))]
          for town, better, worse in (('pittsburgh', 'good', 'bad'), ('gyor', 'good', 'fair'),
                                      ('gyor', 'fair', 'bad'))),
        ['`kitti-00`, streets driven twice, 20 m: correlation', *agreement(passes[-1], passes[-1], 1)[0]],
        *bump_rows([lap.drive for lap in laps])])


def cost() -> None:
    drives = ['condition/pittsburgh/lap-1', 'condition/gyor/good-1', 'routes/kitti-07', 'drives/kitti-04']
    print_table("The road condition's share of a run's CPU time", ['drive', '%'],
                [[f'`{drive}`', f'{100 * cpu_share(DATA / drive):.1f}'] for drive in drives])


def iri_errors(seed: int) -> list[str | float]:
    """Calibrated on every other section, and judged on the rest, by the quarter of the drive at each speed."""
    drive = wayfix('simulate', '--scene', 'rough', '--seconds', '120', '--seed', str(seed)).out
    lines = (drive / 'true-iri.csv').read_text().splitlines()
    known = scratch() / 'known.csv'
    known.write_text('\n'.join(lines[:1] + lines[1::2]) + '\n')
    pieces = table_of(wayfix('run', drive, '--without', 'cam0', '--iri', known).out / 'roughness.csv')
    errors: dict[int, list[float]] = {30: [], 50: [], 70: [], 90: []}
    for section in table_of(drive / 'true-iri.csv')[1::2]:
        start, end = (places_of({name: section[f'{side}_{name}'] for name in ('latitude', 'longitude')})
                      for side in ('from', 'to'))
        along = ((places_of(pieces) - start) / (end - start)).real
        on_it = pieces[(along > 0) & (along < 1) & np.isfinite(pieces['iri'])]
        if len(on_it) >= PIECES_IN_SECTION - 1:
            nearest = min(errors, key=lambda km_h: abs(km_h - 3.6 * float(on_it['speed'].mean())))
            errors[nearest].append(on_it['iri'].mean() / section['iri'] - 1)
    return [str(seed), *(f'{100 * np.mean(own):+.0f}%' if own else '' for own in errors.values()),
            f'{100 * np.sqrt(np.mean(np.concatenate(list(errors.values())) ** 2)):.0f}%']


def simulated() -> None:
    print_table('The calibrated IRI over the true one, on simulated sections that were left out',
                ['seed', '30 km/h', '50', '70', '90', 'RMS of single sections'], in_parallel(iri_errors, (1, 2)))
