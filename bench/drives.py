"""The real drives with images."""
from pathlib import Path

from harness import DATA, Argument, evaluate, in_parallel, print_table, scratch, wayfix

STEREO = DATA / 'drives/kitti-0013'
MONO = DATA / 'drives/kitti-00-start'
VIDEO = DATA / 'drives/kitti-03-video'
RAW = DATA / 'drives/kitti-raw'
HEIGHT = ['--camera-height', '1.65']


def truth_of(drive: Path) -> Path:
    return drive / {VIDEO: 'truth.tum', RAW: '0005-extras/truth.csv'}.get(drive, 'truth.csv')


def altered(late_ns: int, calibrated: bool) -> Path:
    """The mono drive with its camera's clock off, or with no calibration."""
    copy = scratch()
    for part in MONO.iterdir():
        if part.name != 'cam0' and (calibrated or part.name != 'calib.yaml'):
            (copy / part.name).symlink_to(part)
    (copy / 'cam0').mkdir()
    (copy / 'cam0/data').symlink_to(MONO / 'cam0/data')
    header, *lines = (MONO / 'cam0/data.csv').read_text().splitlines()
    moved = (f'{int(stamp) + late_ns},{name}' for stamp, name in (line.split(',') for line in lines))
    (copy / 'cam0/data.csv').write_text('\n'.join([header, *moved]) + '\n')
    return copy


def odometry_error(drive: Path, without: str, options: list[str]) -> float:
    run = wayfix('run', drive, '--without', f'gnss,map{without}', *options)
    return run.ate(truth_of(drive), 'sim3' if drive == RAW else 'se3')


def accuracy() -> None:
    cases: list[tuple[Path, str, str, list[str]]] = [
        (STEREO, 'stereo + IMU', '', []), (STEREO, 'stereo', ',imu', []),
        (STEREO, 'stereo, `--road-normal`', ',imu', ['--road-normal']),
        (RAW, 'stereo + IMU; fitted with a scale', '', []),
        (MONO, 'mono + IMU, height given', '', HEIGHT), (STEREO, 'mono + IMU, height given', ',cam1', HEIGHT),
        (MONO, 'mono + IMU', '', []), (STEREO, 'mono + IMU', ',cam1', []), (VIDEO, 'mono, height given', '', HEIGHT)]
    print_table('Odometry alone, real drives', ['drive', 'sensors', 'ATE (m)'], in_parallel(
        lambda case: [f'`{case[0].name}`', case[1], f'{odometry_error(case[0], case[2], case[3]):.2f}'], cases))

    def fused(case: tuple[Path, str, list[Argument]]) -> list[str | float]:
        drive, label, arguments = case
        run, truth = wayfix('run', *arguments), truth_of(drive)
        return [f'`{drive.name}`', label, evaluate(truth, drive / 'gnss0/data.csv')['unaligned']['rmse_m'],
                run.rmse(truth, 'live.csv'), run.rmse(truth, 'smoothed.csv')]

    runs: list[tuple[Path, str, list[Argument]]] = [
        (MONO, 'everything', [MONO]), (MONO, 'camera clock 60 ms late', [altered(60_000_000, True)]),
        (MONO, 'no calibration', [altered(0, False)]), (STEREO, 'everything; the map lacks the road', [STEREO]),
        (STEREO, 'no map', [STEREO, '--without', 'map'])]
    print_table('Position, real drives with simulated GNSS (RMSE, m)',
                ['drive', 'input', 'GNSS alone', 'live', 'smoothed'], in_parallel(fused, runs))


AIDS = ['', 'traffic-gate', 'road-plane', 'vehicle']


def aids() -> None:
    def row(aid: str) -> list[str | float]:
        without = f',cam1,{aid}'.rstrip(',')
        return [aid or 'nothing', *(odometry_error(drive, without, HEIGHT) for drive in (MONO, STEREO, RAW, VIDEO))]

    print_table('What each aid adds, real drives: one camera, height given (ATE, m)',
                ['left out', *(f'`{drive.name}`' for drive in (MONO, STEREO, RAW, VIDEO))], in_parallel(row, AIDS))
