"""How many single pictures are located in maps that are sparse, rough or of another camera, and how well."""
import math
from collections.abc import Iterable
from pathlib import Path
from statistics import median

import draws
from drives import MONO, STEREO, truth_of
from harness import DATA, in_parallel, install, print_table, scratch, wayfix
from pavement import apart_m
from places import COLOUR, LUND, built, place_map, with_frames
from side_views import side_pass

Row = dict[str, str]
HEADER = ['located', 'median error (m)', 'largest', 'outside the radius']
# Halfway between the frames of a map that has every tenth.
ASKED = slice(5, None, 10)


def linked(files: Iterable[Path]) -> Path:
    folder = scratch()
    for file in files:
        (folder / file.name).symlink_to(file)
    return folder


def located(query: Path, places: Path) -> dict[str, Row]:
    out = wayfix('run', query, '--places', places).out / 'smoothed.csv'
    return {row['timestamp_ns']: row for row in draws.named_rows(out) if row['latitude']} if out.exists() else {}


def cells(pairs: list[tuple[Row | None, Row]]) -> list[str | float]:
    """Each pair is a fix, if there is one, and its truth."""
    errors = [(apart_m(fix, true), float(fix['radius_95'])) for fix, true in pairs if fix]
    if not errors:
        return [f'0 of {len(pairs)}', '', '', '']
    sizes = [error for error, _ in errors]
    return [f'{len(errors)} of {len(pairs)}', median(sizes), max(sizes), str(sum(e > r for e, r in errors))]


def streets() -> None:
    def left_out(query: Path) -> list[tuple[Row | None, Row]]:
        street = query.parents[1]
        others = linked(file for file in street.glob('*.jpg') if file.stem != query.name)
        fixes = located(query, place_map('import', 'photos', others))
        return [(fixes.get(view['timestamp_ns']), view) for view in draws.named_rows(street / 'truth.csv')
                if view['query'] == query.name]

    rows: list[list[str | float]] = []
    for street in sorted(DATA.glob('panoramas/*')):
        pairs = [pair for some in in_parallel(left_out, sorted(street.glob('queries/*'))) for pair in some]
        for way, turns in (('along', ('0', '180')), ('across', ('90', '270'))):
            rows.append([f'`{street.name}`, {way}', *cells([pair for pair in pairs if pair[1]['turn'] in turns])])
    print_table('Real panoramas, each left out in turn', ['street, and the way that the view looks', *HEADER], rows)


def positions(drive: Path, right_m: float = 0) -> list[Row]:
    """Each frame's time, with the nearest position of the truth, or one that far to its right."""
    truth = draws.rows(drive / 'truth.csv')
    found = []
    for frame in draws.rows(drive / 'cam0/data.csv'):
        nearest = min(truth, key=lambda row: abs(int(row[0]) - int(frame[0])))
        _, latitude, longitude, _, w, x, y, z = map(float, nearest)
        east, north = 2 * (w * z - x * y) * right_m, (2 * (x * x + z * z) - 1) * right_m
        east_degree_m = draws.METRES_PER_DEGREE * math.cos(math.radians(latitude))
        found.append({'timestamp_ns': frame[0], 'latitude': str(latitude + north / draws.METRES_PER_DEGREE),
                      'longitude': str(longitude + east / east_degree_m)})
    return found


def frames_of(drive: Path, some: slice) -> Path:
    return with_frames(drive, draws.rows(drive / 'cam0/data.csv')[some])


def geotagged(drive: Path, every_m: int) -> Path:
    """A map of photos with a position and a heading, and no points."""
    run = wayfix('run', drive, '--gnss', truth_of(drive), '--without', 'map', '--geotag-every', str(every_m))
    return place_map('import', 'photos', run.out / 'geotagged')


def drive_cells(query: Path, places: Path, truth: list[Row]) -> list[str | float]:
    fixes = located(query, places)
    return cells([(fixes.get(true['timestamp_ns']), true) for true in truth])


def lund_row(every: int) -> list[str | float]:
    """The truth is the phone's own track, which is some metres off."""
    photos = sorted(LUND.glob('*.jpg'))
    own = draws.named_rows(wayfix('run', linked(photos)).out / 'smoothed.csv')[::10]
    assert len(own) == len(photos), 'undated photos are a second apart, and the rows a tenth'
    query = scratch()
    (query / 'cam0').mkdir()
    (query / 'cam0/data').symlink_to(LUND)
    asked = [(str((1700000000 + 10 * i) * 10**9), i) for i in range(len(photos)) if i % every]
    (query / 'cam0/data.csv').write_text(''.join(f'{time},{photos[i].name}\n' for time, i in asked))
    fixes = located(query, place_map('import', 'photos', linked(photos[::every])))
    return [f"one in {every} of Lund's photos, by their EXIF alone → the others",
            *cells([(fixes.get(time), own[i]) for time, i in asked])]


def sparse_row(case: tuple[Path, int]) -> list[str | float]:
    drive, every = case
    return [f'`{drive.name}`, every {every}th frame → {"another camera" if drive == MONO else "frames between"}',
            *drive_cells(frames_of(COLOUR if drive == MONO else drive, ASKED),
                         built(drive, every, '--without', 'cam1'), positions(drive)[ASKED])]


def sparse() -> None:
    cases = [(MONO, 10), (MONO, 30), (STEREO, 10), (STEREO, 20), (DATA / 'drives/kitti-04', 20)]
    print_table('Single pictures in sparse maps, real', ['map → query', *HEADER],
                [*in_parallel(sparse_row, cases), *in_parallel(lund_row, (2, 4))])


def offset() -> None:
    install('peers')
    sides = {right_m: side_pass(STEREO, ASKED, right_m) for right_m in (-3.5, 3.5)}
    maps = {'a frame every 3 m': place_map('build', STEREO, '--poses', truth_of(STEREO), '--without', 'cam1'),
            'every 10th frame': built(STEREO, 10, '--without', 'cam1'),
            'geotagged photos 12 m apart': geotagged(STEREO, 12)}

    def row(case: tuple[str, float]) -> list[str | float]:
        name, right_m = case
        return [f'{name} → {abs(right_m)} m to the {"right" if right_m > 0 else "left"}',
                *drive_cells(sides[right_m], maps[name], positions(STEREO, right_m)[ASKED])]

    print_table(f'A lane to the side of `{STEREO.name}`: real pictures, redrawn from their disparities',
                ['map → query', *HEADER], in_parallel(row, [(name, right_m) for name in maps for right_m in sides]))
