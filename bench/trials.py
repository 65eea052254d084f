"""The recordings that the fusion is fitted to, and a pool of `trial` programs that run them under any parameters."""
import json
import math
import os
import queue
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from clips import true_speeds
from harness import DATA, PROGRAM, in_parallel

Parameters = dict[str, float]
Figures = dict[str, Any]


@dataclass
class Trial:
    name: str
    # Receivers in one car are one drive, and are left out of a fit together.
    drive: str
    # What it has beside the fixes: plain, map, imu, odometry, borrowed, simulated or camera. A video
    # with no fixes is of the kind speed.
    kind: str
    case: dict[str, Any]


def drive_of(name: str) -> str:
    return next((car for car in ('hk-tst', 'mtv-0514') if name.startswith(car)), name)


def case_of(recording: Path, truth: Path, without: Sequence[str] = (), **files: Path) -> dict[str, Any]:
    return {'recording': str(recording), 'truth': str(truth / 'truth.csv'), 'without': list(without),
            **{name: str(file) for name, file in files.items()}}


def receiver_trials(folder: Path) -> list[Trial]:
    name, drive, log = folder.name, drive_of(folder.name), folder / 'track.nmea'
    given, roads, odometry = log if log.exists() else folder, folder / 'map.osm', folder / 'odometry.tum'
    has_imu = given == folder and (folder / 'imu0').exists()
    trials = [Trial(name, drive, 'imu' if has_imu else 'plain', case_of(given, folder, ['map']))]
    if roads.exists():
        trials.append(Trial(f'{name} +map', drive, 'map', case_of(given, folder, map=roads)))
    if odometry.exists():
        case = case_of(given, folder, map=roads, odometry=odometry)
        trials.append(Trial(f'{name} +map +odometry', drive, 'odometry', case))
    if (cut := folder / 'gnss-outages.csv').exists():
        trials.append(Trial(f'{name}, outages cut in', drive, 'imu', case_of(folder, folder, gnss=cut)))
    return trials


def all_trials() -> list[Trial]:
    trials = [trial for folder in sorted(DATA.glob('receivers/*')) for trial in receiver_trials(folder)]
    phone = DATA / 'routes/comma-highway'
    trials += [Trial(phone.name, phone.name, 'imu', case_of(phone, phone, ['speed'])),
               Trial(f'{phone.name} +wheels', phone.name, 'imu', case_of(phone, phone))]
    # Their errors are those of the phones in Hong Kong, so they leave a fit with that drive.
    trials += [Trial(f'{fixes.parent.name}, errors of {fixes.stem.removeprefix("gnss-real-")}', 'hk-tst', 'borrowed',
                     case_of(fixes.parent, fixes.parent, gnss=fixes))
               for fixes in sorted(DATA.glob('routes/*/gnss-real-*.csv'))]
    return trials


def camera_trials() -> list[Trial]:
    trials = []
    for clip in sorted(file.parent for file in DATA.glob('*clips/*/truth-speed.csv')):
        # A hard clip is too short to show its lens.
        lens = {'calibration': str(known) for known in clip.parent.glob('calib-known.yaml')}
        trials.append(Trial(clip.name, clip.name, 'speed', {'recording': str(clip / 'video.mp4'), **lens}))
    for track in sorted(DATA.glob('clips/*/track*.csv')):
        case = case_of(track.with_name('video.mp4'), track.parent, gnss=track) | {'gnss_offset': 0}
        trials.append(Trial(f'{track.parent.name}, {track.stem}', track.parent.name, 'camera', case))
    return trials


def speed_figures(trial: Trial, speeds: Sequence[float]) -> Figures:
    """The score is Cauchy's loss of each second's relative error, so that no one clip decides."""
    true = true_speeds(Path(trial.case['recording']).parent, len(speeds) - 1)
    errors = [math.log((seen + 1) / (known + 1)) for seen, known in zip(speeds[1:], true)]
    return {'ratio': sum(speeds[1:]) / sum(true), 'score': 4 * fmean(math.log1p((error / 0.15)**2) for error in errors)}


class Runner:
    """Each program keeps the recordings that it has read."""

    def __init__(self) -> None:
        self.idle: queue.SimpleQueue[subprocess.Popen[str]] = queue.SimpleQueue()
        for _ in range(os.cpu_count() or 1):
            self.idle.put(subprocess.Popen([PROGRAM.parent / 'trial'], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                           text=True))

    def ask(self, request: dict[str, Any]) -> Any:
        program = self.idle.get()
        assert program.stdin and program.stdout
        print(json.dumps(request), file=program.stdin, flush=True)
        answer = program.stdout.readline()
        self.idle.put(program)
        if not answer:
            raise SystemExit(f'trial failed on {request}')
        return json.loads(answer)

    def defaults(self) -> Parameters:
        return dict(self.ask({}))

    def run(self, jobs: Sequence[tuple[Trial, Parameters]]) -> list[Figures]:
        def figures(job: tuple[Trial, Parameters]) -> Figures:
            answer = dict(self.ask({'case': job[0].case, 'parameters': job[1]}))
            return speed_figures(job[0], answer['speeds']) if job[0].kind == 'speed' else answer

        return in_parallel(figures, jobs)
