"""The phone app, and batches."""
import json
import os
import subprocess

from harness import PROGRAM, ROOT, install, print_table, scratch, wayfix

COPIES = 6
SECONDS = 40


def app() -> None:
    install('test')
    if not (ROOT / 'node_modules').exists():
        subprocess.run(['npm', 'ci'], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)
    subprocess.run([ROOT / 'scripts/web', PROGRAM.parent / 'web'], check=True, stdout=subprocess.DEVNULL)
    rows: list[list[str | float]] = []
    for seed in '123':
        core = str(min(os.sched_getaffinity(0)))
        env = {**os.environ, 'WAYFIX_PROGRAM': str(PROGRAM), 'BROWSER_CORE': core}
        result = json.loads(subprocess.check_output(['node', ROOT / 'bench/app.js', seed], env=env))
        rows.append([seed, result['frames_per_s'], result['gnss_m'], result['live_m']])
    print_table('The app in Chromium on one core, 60 s of a simulated phone at 30 Hz with city GNSS',
                ['seed', 'frames a second', 'GNSS alone, RMSE (m)', 'live, RMSE (m)'], rows)


def batch() -> None:
    drive, drives = wayfix('simulate', '--seconds', str(SECONDS)).out, scratch()
    for copy in range(COPIES):
        (drives / f'{copy}').mkdir()
        for part in drive.iterdir():
            (drives / f'{copy}' / part.name).symlink_to(part)
    tries = [[wayfix('batch', drives, threads=workers) for workers in (1, 2)] for _ in range(3)]
    one, two = (min((runs[column] for runs in tries), key=lambda run: run.wall_s) for column in (0, 1))
    print_table(f'A batch of {COPIES} simulated phone drives of {SECONDS} s (640×480 JPEG at 30 Hz)',
                ['two workers over one', 'core-hours for 1,000 hours of driving'],
                [[one.wall_s / two.wall_s, f'{1000 * two.cpu_s / (COPIES * SECONDS):.0f}']])
