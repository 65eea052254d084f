"""`wayfix live`: its latency, its memory over ten hours, and its errors beside those of `run`."""
import csv
import json
import os
import re
import subprocess
from datetime import datetime, timezone
from functools import reduce
from pathlib import Path

from cost import write_grid
from harness import DATA, PROGRAM, SCRATCH, Argument, evaluate, in_parallel, print_table, scratch, wayfix
from long_drives import round_the_blocks


def live(*arguments: Argument, out: Path = Path(os.devnull)) -> tuple[str, float]:
    """What it says, and its peak memory in MB, on one core."""
    core = str(min(os.sched_getaffinity(0)))
    with out.open('w') as lines:
        process = subprocess.Popen(['taskset', '-c', core, PROGRAM, 'live', '--threads', '1', *arguments], text=True,
                                   stdout=lines, stderr=subprocess.PIPE,
                                   env={**os.environ, 'WAYFIX_CACHE': str(SCRATCH)})
        said = process.stderr.read() if process.stderr else ''
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise SystemExit(said)
    return said, usage.ru_maxrss / 1024


def as_sensors(track: Path) -> list[Argument]:
    """The options that give a table of fixes as NMEA, with a steady wheel speed at 5 Hz."""
    with track.with_suffix('.nmea').open('w') as nmea, track.with_suffix('.txt').open('w') as wheels:
        for time, *place, _ in list(csv.reader(track.open()))[1:]:
            when = datetime.fromtimestamp(int(time), timezone.utc)
            north, east = (100 * (float(angle) // 1) + 60 * (float(angle) % 1) for angle in place)
            body = f'GPRMC,{when:%H%M%S},A,{north:010.5f},N,{east:011.5f},E,,,{when:%d%m%y},,,A'
            nmea.write(f'${body}*{reduce(int.__xor__, body.encode()):02X}\r\n')
            wheels.writelines(f'{time}.{tenth} {12.5 + tenth / 100}\n' for tenth in range(0, 10, 2))
    return ['--gnss', track.with_suffix('.nmea'), '--speed', track.with_suffix('.txt')]


def cost() -> None:
    said, _ = live('--play', wayfix('simulate', '--seconds', '30').out)
    figures = re.findall(r'\d+', said.splitlines()[-1])
    grid = scratch() / 'grid.osm'
    write_grid(grid, 49, 8, 100)
    wayfix('run', round_the_blocks(1), '--map', grid)  # Indexes the map.
    peaks = [live(*as_sensors(round_the_blocks(hours)), '--map', grid)[1] for hours in (1, 10)]
    print_table('`wayfix live` on one core (simulated)', ['', ''], [
        ['640×480 at 30 Hz with an IMU: 99% of the estimates leave within (ms)', figures[-2]],
        ['frames dropped in those 30 s', figures[-1]],
        ['peak MB after an hour of fixes and wheels, with a map', f'{peaks[0]:.0f}'],
        ['and after ten hours', f'{peaks[1]:.0f}']])


def errors(name: str) -> list[str | float]:
    drive, lines = DATA / name, scratch() / 'live.json'
    live('--play', drive, '--pace', '0', out=lines)
    rows = [json.loads(line) for line in lines.open()]
    with lines.with_suffix('.csv').open('w') as file:
        writer = csv.DictWriter(file, rows[0].keys())
        writer.writeheader()
        writer.writerows(rows)
    own = evaluate(drive / 'truth.csv', lines.with_suffix('.csv'), 3)['unaligned']['rmse_m']
    of_run = wayfix('run', drive).rmse(drive / 'truth.csv', 'live.csv', 3)
    return [f'`{drive.name}`', of_run, own, own / of_run]


def accuracy() -> None:
    names = ['drives/kitti-00-start', 'drives/kitti-04', 'routes/kitti-07', 'receivers/berlin-ublox-m8t',
             'receivers/hk-tst-pixel4', 'receivers/austin-iphone']
    print_table("Real recordings played through `wayfix live` (RMSE, m)", ['recording', '`run`', '`live`', 'ratio'],
                in_parallel(errors, names))
