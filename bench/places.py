"""Place maps and loops."""
import contextlib
import math
import shutil
import sqlite3
import struct
import subprocess
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import draws
from drives import MONO, STEREO, VIDEO, truth_of
from harness import DATA, ROOT, Argument, Run, evaluate, in_parallel, print_table, scratch, wayfix

COLOUR = DATA / 'drives/kitti-00-start-colour'
LUND = DATA / 'photos/lund'


def place_map(*arguments: Argument, out: Path | None = None) -> Path:
    return wayfix('places', *arguments, out=out or scratch() / 'map.places').out


def built(drive: Path, every: int, *options: str, out: Path | None = None) -> Path:
    return place_map('build', drive, '--poses', truth_of(drive), '--every', str(every), *options, out=out)


def with_frames(drive: Path, rows: Sequence[Sequence[str]]) -> Path:
    """The drive's first camera alone, with some of its frames."""
    copy = scratch()
    (copy / 'cam0').mkdir()
    for part in (drive / 'calib.yaml', *drive.glob('cam0/*')):
        if part.name != 'data.csv':
            (copy / part.relative_to(drive)).symlink_to(part)
    (copy / 'cam0/data.csv').write_text(''.join(f'{",".join(row)}\n' for row in [['#timestamp', 'filename'], *rows]))
    return copy


def located_rmse(truth: Path, located: Path) -> float:
    """In 3D, with nothing fitted."""
    true, own = ({round(float(cells[0]), 3): [float(cell) for cell in cells[1:4]]
                  for cells in (line.split() for line in file.read_text().splitlines() if line[0] != '#')}
                 for file in (truth, located))
    return math.sqrt(sum(math.dist(true[time], place) ** 2 for time, place in own.items()) / len(own))


def row(label: str, drive: Path, places: Path, run: Run, live: str | float, jump: str | float,
        hindsight: float) -> list[str | float]:
    summary = run.summary()
    km = evaluate(truth_of(drive), truth_of(drive))['length_m'] / 1000
    return [label, live, jump, hindsight, 1 - summary['status_share']['searching'] if summary['on_earth'] else '',
            f'{places.stat().st_size / 1e6 / km:.0f}', summary['duration_s'] / run.wall_s]


def on_earth(label: str, drive: Path, places: Path, *query: Argument, settled_s: float = 0) -> list[str | float]:
    run = wayfix('run', *query, '--places', places, threads=2)
    live = run.errors(truth_of(drive), 'live.csv')
    cell = f'{live["unaligned"]["rmse_m"]:.3f}'
    if settled_s:
        cell += f' ({run.rmse(truth_of(drive), "live.csv", settled_s):.2f} after {settled_s} s)'
    return row(label, drive, places, run, cell, live['max_jump_m'], run.rmse(truth_of(drive), 'smoothed.csv'))


HEADER = ['map → query', 'live', 'largest jump', 'smoothed', 'coverage', 'MB per km', 'times real time']


def real() -> None:
    start, video = built(MONO, 10), built(VIDEO, 3)
    others = with_frames(VIDEO, [frame for i, frame in enumerate(draws.rows(VIDEO / 'cam0/data.csv')) if i % 3])
    run = wayfix('run', others, '--places', video, threads=2)
    print_table('Real drives in a place map: one camera and no other sensor, two cores (RMSE, m)', HEADER, [
        on_earth('`kitti-00-start`, every 10th frame → another camera', MONO, start, COLOUR),
        on_earth('`kitti-0013` left, every 3rd → right', STEREO, built(STEREO, 3, '--without', 'cam1'),
                 STEREO, '--without', 'cam0,imu,gnss,map'),
        row('`kitti-03-video`, every 3rd → the others (`located.tum`)', VIDEO, video, run, '', '',
            located_rmse(truth_of(VIDEO), run.out / 'located.tum'))])

    elsewhere = wayfix('run', STEREO, '--without', 'cam1,gnss', '--places', start).summary()['places']
    stills = with_frames(COLOUR, draws.rows(COLOUR / 'cam0/data.csv')[5::10])
    small = wayfix('run', stills, '--places', start)
    built(STEREO, 1, '--without', 'cam1', '--add', out=start)
    large = wayfix('run', stills, '--places', built(STEREO, 4, '--without', 'cam0', '--add', out=start))
    print_table('Retrieval, real', ['', ''], [
        ['fixes accepted in a map of another street', f'{elsewhere["accepted"]} of {elsewhere["queries"]} queries'],
        ['CPU time of a query with no hint, in 200 views over that in 20', large.cpu_s / small.cpu_s]])


def colmap(command: str, **options: Argument) -> None:
    words = [word for name, value in options.items() for word in (f'--{name.replace("__", ".")}', value)]
    subprocess.run(['colmap', command, *words], check=True, capture_output=True)


def lund_model() -> Path:
    """The photos go straight ahead with little overlap, which COLMAP's defaults refuse, and in which it cannot
    refine the lens. It is made once."""
    model = ROOT / 'build/lund'
    if (model / '0').exists():
        return model / '0'
    model.mkdir(exist_ok=True)
    database = scratch() / 'database.db'
    colmap('feature_extractor', database_path=database, image_path=LUND, ImageReader__single_camera='1',
           SiftExtraction__use_gpu='0', SiftExtraction__peak_threshold='0.003')
    colmap('sequential_matcher', database_path=database, SiftMatching__use_gpu='0', SiftMatching__guided_matching='1',
           SequentialMatching__overlap='5', SequentialMatching__quadratic_overlap='0')
    colmap('mapper', database_path=database, image_path=LUND, output_path=model, Mapper__init_max_forward_motion='1',
           Mapper__init_min_tri_angle='4', Mapper__abs_pose_min_num_inliers='15',
           Mapper__abs_pose_min_inlier_ratio='0.1', Mapper__tri_ignore_two_view_tracks='0',
           Mapper__ba_refine_focal_length='0', Mapper__ba_refine_extra_params='0')
    return model / '0'


def camera_centres(model: Path) -> dict[str, list[float]]:
    text = scratch()
    colmap('model_converter', input_path=model, output_path=text / 'model.nvm', output_type='NVM')
    lines = (text / 'model.nvm').read_text().splitlines()
    return {cells[0]: [float(cell) for cell in cells[6:9]] for cells in map(str.split, lines[3:3 + int(lines[2])])}


def lund() -> None:
    model, half, query = lund_model(), scratch(), scratch()
    centres = camera_centres(model)
    asked = sorted(photo.name for photo in LUND.glob('*.jpg'))[1::2]
    (query / 'names.txt').write_text('\n'.join(asked))
    colmap('image_deleter', input_path=model, output_path=half, image_names_path=query / 'names.txt')
    places = place_map('import', 'colmap', half, '--images', LUND)
    (query / 'cam0').mkdir()
    (query / 'cam0/data').symlink_to(LUND)
    (query / 'cam0/data.csv').write_text(
        ''.join(f'{(1700000000 + i) * 10**9},{name}\n' for i, name in enumerate(asked)))
    with contextlib.closing(sqlite3.connect(places)) as database:
        unit_m, = struct.unpack('<d', database.execute('SELECT numbers FROM frame').fetchone()[0][-8:])
    poses = (wayfix('run', query, '--places', places).out / 'located.tum').read_text().splitlines()
    errors = [unit_m * math.dist(centres.get(asked[round(time) - 1700000000], [math.inf] * 3), place)
              for time, *place in ([float(cell) for cell in pose.split()[:4]] for pose in poses)]
    print_table(f"Real photos of Lund: half in the map, against COLMAP's model of {len(centres)}",
                ['located', 'within 0.5 m', 'median (m)', 'largest'],
                [[f'{len(errors)} of {len(asked)}', str(sum(error <= 0.5 for error in errors)), median(errors),
                  max(errors)]])


def panoramas() -> None:
    drive = wayfix('simulate', '--seconds', '105', '--panoramas', threads=2).out
    places = place_map('import', 'photos', drive / 'panoramas')
    print_table('A simulated kilometre with city GNSS, and panoramas every 10 m with 1 m of error (RMSE, m)', HEADER,
                [on_earth(f'their poses {poses}', drive, places, drive, '--gnss', drive / 'gnss-city.csv',
                          '--panorama-poses', poses, settled_s=5) for poses in ('free', 'fixed')])
    shutil.rmtree(drive)


def loops() -> None:
    loop = wayfix('simulate', '--scene', 'loop', threads=2).out
    errors = in_parallel(lambda more: wayfix('run', loop, '--without', 'gnss,map', *more).ate(loop / 'truth.csv'),
                         [list[str](), ['--loops']])
    print_table('A simulated loop of 2 km, no GNSS or map', ['ATE (m)', 'with `--loops`'], [errors])
    shutil.rmtree(loop)
