"""How many single pictures are located in maps that are sparse, rough or of another camera, and how well."""
from collections.abc import Iterable
from pathlib import Path
from statistics import median

import draws
from drives import MONO, STEREO
from harness import DATA, in_parallel, print_table, scratch, wayfix
from pavement import apart_m
from places import COLOUR, LUND, built, place_map, with_frames

Row = dict[str, str]
HEADER = ['located', 'median error (m)', 'largest', 'outside the radius']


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


def positions(drive: Path) -> list[Row]:
    """Each frame's time, with the nearest position of the truth."""
    truth = draws.rows(drive / 'truth.csv')
    nearest = [(frame, min(truth, key=lambda row: abs(int(row[0]) - int(frame[0]))))
               for frame in draws.rows(drive / 'cam0/data.csv')]
    return [{'timestamp_ns': frame[0], 'latitude': row[1], 'longitude': row[2]} for frame, row in nearest]


def lund_halves() -> list[str | float]:
    """The truth is the phone's own track, which is some metres off."""
    photos = sorted(LUND.glob('*.jpg'))
    own = draws.named_rows(wayfix('run', linked(photos)).out / 'smoothed.csv')[::10]
    assert len(own) == len(photos), 'undated photos are a second apart, and the rows a tenth'
    query = scratch()
    (query / 'cam0').mkdir()
    (query / 'cam0/data').symlink_to(LUND)
    asked = [(str((1700000000 + 10 * i) * 10**9), i) for i in range(1, len(photos), 2)]
    (query / 'cam0/data.csv').write_text(''.join(f'{time},{photos[i].name}\n' for time, i in asked))
    fixes = located(query, place_map('import', 'photos', linked(photos[::2])))
    return ["Lund's odd photos, by their EXIF alone → the even ones",
            *cells([(fixes.get(time), own[i]) for time, i in asked])]


def sparse() -> None:
    def colour(every: int) -> list[str | float]:
        frames = draws.rows(COLOUR / 'cam0/data.csv')[5::10]
        fixes = located(with_frames(COLOUR, frames), built(MONO, every))
        return [f'`{MONO.name}`, every {every}th frame → another camera',
                *cells([(fixes.get(true['timestamp_ns']), true) for true in positions(MONO)[5::10][:len(frames)]])]

    def right(every: int) -> list[str | float]:
        query = with_frames(STEREO, draws.rows(STEREO / 'cam0/data.csv')[5::10])
        fixes = located(query, built(STEREO, every, '--without', 'cam0'))
        return [f'`{STEREO.name}`, every {every}th right frame → the left camera',
                *cells([(fixes.get(true['timestamp_ns']), true) for true in positions(STEREO)[5::10]])]

    print_table('Single pictures in sparse maps, real', ['map → query', *HEADER],
                [*in_parallel(colour, (10, 30)), *in_parallel(right, (10, 20)), lund_halves()])
