"""Real video through a windscreen, with no calibration and no option."""
import math
import subprocess
from bisect import bisect_left
from pathlib import Path
from statistics import fmean

import receivers
from draws import rows
from harness import DATA, in_parallel, print_table, scratch, wayfix

# FFmpeg's filter, and the quality of the new encoding.
ALTERATIONS = {
    'mirrored': ('hflip', 20), 'cropped to 80%': ('crop=trunc(iw*0.4)*2:trunc(ih*0.4)*2:iw*0.05:ih*0.15', 20),
    'blurred': ('gblur=sigma=2', 20), 'darkened to a third': ('lutyuv=y=16+(val-16)/3', 20),
    'half the size': ('scale=trunc(iw/4)*2:-2', 20), 'compressed hard': ('null', 36),
    '10 frames a second': ('select=isnan(prev_selected_t)+gte(t-prev_selected_t\\,0.095)', 20),
    'a fifth of the frames dropped': ('select=gt(random(0)\\,0.2)', 20)}


def true_speeds(clip: Path, seconds: int) -> list[float]:
    """In each second but the first."""
    known = [(float(time), float(speed)) for time, speed in rows(clip / 'truth-speed.csv')]
    return [fmean([speed for time, speed in known if second <= time < second + 1]
                  or [min(known, key=lambda sample: abs(sample[0] - second))[1]]) for second in range(1, seconds + 1)]


def speed_errors(clip: Path, video: Path) -> tuple[list[float], float, float, int]:
    """The speed in each second but the first; the distance over the true one, and the share of seconds that
    are within 10% or 0.5 m/s after one scale, where the speed is known; and the restarts."""
    run = wayfix('run', video)
    poses = [[float(cell) for cell in line.split()] for line in (run.out / 'odometry.tum').read_text().splitlines()
             if line[0] != '#']
    times = [pose[0] - poses[0][0] for pose in poses]
    marks = [bisect_left(times, second) for second in range(1, int(times[-1]) + 1)]
    speeds = [math.dist(poses[a][1:4], poses[b][1:4]) / (times[b] - times[a]) for a, b in zip(marks, marks[1:])]
    restarts = run.summary()['camera']['restarts']
    if not (clip / 'truth-speed.csv').exists():
        return speeds, math.nan, math.nan, restarts
    true = true_speeds(clip, len(speeds))
    scale = sum(speeds) / sum(true)
    return speeds, scale, fmean(abs(a / scale - b) <= max(b / 10, 0.5) for a, b in zip(speeds, true)), restarts


def table() -> None:
    def row(video: Path) -> list[str | float]:
        speeds, scale, within, restarts = speed_errors(video.parent, video)
        known = ['' if math.isnan(figure) else f'{figure:.2f}' for figure in (scale, within)]
        return [f'`{video.parent.name}`', fmean(speeds), *known,
                max(abs(b - a) for a, b in zip(speeds, speeds[1:])), str(restarts)]

    print_table('Real clips, video alone', ['clip', 'mean speed (m/s)', 'distance over the true one',
                                            'seconds within 10%', 'largest change in 1 s (m/s)', 'restarts'],
                in_parallel(row, sorted(DATA.glob('clips/*/video.mp4'))))
    cases = [receivers.Case(track.parent, 'video, an outage' if 'outage' in track.stem else 'video',
                            [track.with_name('video.mp4'), '--gnss', track, '--gnss-offset', '0'], track)
             for track in sorted(DATA.glob('clips/*/track*.csv'))]
    receivers.print_cases('Real clips beside a track with borrowed errors (RMSE, m)', cases)
    receivers.print_outages('The same, within the outage (RMSE, m)', [c for c in cases if 'outage' in c.label])


def altered() -> None:
    clips = [file.parent for file in sorted(DATA.glob('clips/*/truth-speed.csv'))]

    def cell(clip: Path, filters: str, quality: int) -> str:
        video = scratch() / 'video.mp4'
        subprocess.run(['ffmpeg', '-v', 'error', '-i', clip / 'video.mp4', '-vf', filters, '-fps_mode', 'vfr',
                        '-preset', 'veryfast', '-crf', str(quality), '-threads', '1', video], check=True)
        _, scale, within, _ = speed_errors(clip, video)
        return f'{scale:.2f} / {within:.2f}'

    print_table('The same clips, altered: distance over the true one / seconds within 10%',
                ['alteration', *(f'`{clip.name}`' for clip in clips)],
                ([name, *in_parallel(lambda clip: cell(clip, *how), clips)] for name, how in ALTERATIONS.items()))
