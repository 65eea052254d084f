"""The recordings that the fusion is fitted to, and a pool of `trial` programs that run them under any parameters."""
import json
import os
import queue
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import DATA, PROGRAM, in_parallel

Parameters = dict[str, float]
Figures = dict[str, Any]


@dataclass
class Trial:
    name: str
    # Receivers in one car are one drive, and are left out of a fit together.
    drive: str
    # What it has beside the fixes: plain, map, imu, odometry, borrowed or simulated.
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
        return in_parallel(lambda job: dict(self.ask({'case': job[0].case, 'parameters': job[1]})), jobs)
