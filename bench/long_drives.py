"""How time and memory grow with the length of a drive, hindsight and outputs included."""
import math
import random
import subprocess
from datetime import datetime, timezone
from pathlib import Path

from cost import STREETS_PER_DEGREE, write_grid
from harness import DATA, Run, print_table, scratch, wayfix

START_S = 1_700_000_000
CLIP_S = 60


def round_the_blocks(hours: int) -> Path:
    """Fixes at 1 Hz, round a square of forty blocks of the generated map, at about 12 m/s."""
    draw, lines = random.Random(1), ['time,lat,lon,accuracy']
    error = [0.0, 0.0]
    for second in range(3600 * hours):
        side, along = divmod(second / 8 % 160, 40)
        row, column = [(0, along), (along, 40), (40, 40 - along), (40 - along, 0)][int(side)]
        error = [0.98 * part + draw.gauss(0, 0.004) for part in error]
        lines.append(f'{START_S + second},{49 + (row + error[0]) / STREETS_PER_DEGREE[0]:.7f},'
                     f'{8 + (column + error[1]) / STREETS_PER_DEGREE[1]:.7f},4')
    track = scratch() / 'track.csv'
    track.write_text('\n'.join(lines) + '\n')
    return track


def memory_cards(*counts: int) -> list[Path]:
    """Copies of one minute of a real clip, small and at 10 Hz, that follow one another."""
    minute = scratch() / 'minute.mp4'
    subprocess.run(['ffmpeg', '-v', 'error', '-stream_loop', '9', '-i', DATA / 'clips/udacity-project/video.mp4',
                    '-t', str(CLIP_S), '-vf', 'fps=10,scale=640:-2', '-preset', 'veryfast', minute], check=True)
    cards = [scratch() for _ in counts]
    for card, count in zip(cards, counts):
        for i in range(count):
            start = datetime.fromtimestamp(START_S + i * CLIP_S, timezone.utc)
            subprocess.run(['ffmpeg', '-v', 'error', '-i', minute, '-c', 'copy', '-metadata',
                            f'creation_time={start.isoformat()}', card / f'{start:%Y%m%d_%H%M%S}.mp4'], check=True)
    return cards


def growth(label: str, short: Run, long: Run) -> list[str | float]:
    short_s, long_s = (run.summary()['duration_s'] for run in (short, long))
    assert math.isclose(long_s / short_s, 10, rel_tol=0.02)
    return [label, f'{long.cpu_s:.0f}', (long.cpu_s / long_s) / (short.cpu_s / short_s), f'{long.peak_mb:.0f}',
            f'{3600 * (long.peak_mb - short.peak_mb) / (long_s - short_s):.0f}']


def table() -> None:
    grid = scratch() / 'grid.osm'
    write_grid(grid, 49, 8, side=100)
    tracks = [wayfix('run', round_the_blocks(hours), '--map', grid) for hours in (1, 10)]
    cards = [wayfix('run', card) for card in memory_cards(6, 60)]
    print_table('Long drives, beside a tenth of their length',
                ['drive', 'CPU s', 'time per minute, over the short one', 'peak MB', 'MB more for each hour'],
                [growth('ten hours of fixes at 1 Hz, with a map', *tracks),
                 growth('an hour of one-minute clips at 10 Hz', *cards)])
