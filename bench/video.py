"""The cost of large video, over that of FFmpeg's plain decoder in the same run."""
import os
import subprocess
from collections.abc import Sequence
from pathlib import Path

from harness import DATA, Argument, print_table, scratch, wayfix

REPEATS = 3
H264 = ['-c:v', 'libx264', '-preset', 'veryfast']
# A label, the size, the frame rate, Mbit/s, and the encoder. Dashcams and phones write no B-frames; other cameras do.
KINDS = [('1080p H.264', '1920:1080', 30, 15, [*H264, '-bf', '0']),
         ('4K H.264', '3840:2160', 30, 45, [*H264, '-bf', '0']),
         ('1080p HEVC', '1920:1080', 30, 10,
          ['-c:v', 'libx265', '-preset', 'ultrafast', '-x265-params', 'bframes=0:log-level=error']),
         ('1080p H.264, 60 Hz', '1920:1080', 60, 25, [*H264, '-bf', '0']),
         ('1080p H.264, 60 Hz, B-frames', '1920:1080', 60, 25, [*H264, '-bf', '1', '-b_strategy', '0'])]


def enlarged(size: str, rate_hz: int, megabits: int, encoder: list[str]) -> tuple[Path, float]:
    """A real clip scaled up, with a little noise, and its length. Each frame is kept, so the car goes faster."""
    clip = scratch() / 'clip.mp4'
    source = next((DATA / 'clips/udacity-project').glob('*.mp4'))
    frames = 300
    subprocess.run(['ffmpeg', '-v', 'error', '-i', source, '-frames:v', str(frames), '-r', str(rate_hz), '-vf',
                    f'setpts=N/{rate_hz}/TB,scale={size},noise=alls=4:allf=t,format=yuv420p', *encoder,
                    '-g', str(rate_hz), '-b:v', f'{megabits}M', clip], check=True)
    return clip, frames / rate_hz


def decoder_cpu_s(clip: Path, output: Sequence[Argument] = ('-f', 'null', '-')) -> float:
    process = subprocess.Popen(['ffmpeg', '-v', 'error', '-threads', '1', '-i', clip, '-threads', '1', *output])
    usage = os.wait4(process.pid, 0)[2]
    return float(usage.ru_utime + usage.ru_stime)


def looped(clip: Path, times: int) -> Path:
    longer = scratch() / 'looped.mp4'
    subprocess.run(['ffmpeg', '-v', 'error', '-stream_loop', str(times - 1), '-i', clip, '-c', 'copy', longer],
                   check=True)
    return longer


def geotagging() -> None:
    short, length_s = enlarged(*KINDS[0][1:])
    minute, track = looped(short, 6), scratch() / 'track.csv'
    rows: list[list[str | float]] = []
    for clip, seconds, every_m in ((short, round(length_s), 3), (short, round(length_s), 10), (minute, 60, 5)):
        track.write_text('time,lat,lon\n' + ''.join(f'{1_700_000_000 + second},{48 + second * 2.6e-4},11\n'
                                                    for second in range(seconds + 1)))
        runs = [wayfix('run', clip, '--gnss', track, '--gnss-offset', '0', '--geotag-every', str(every_m))
                for _ in range(REPEATS)]
        count = len(list((runs[0].out / 'geotagged').iterdir()))
        plain_s = min(decoder_cpu_s(clip, ['-vf', f'fps={count / seconds}', '-q:v', '2', scratch() / '%d.jpg'])
                      for _ in range(REPEATS))
        rows.append([f'{seconds} s', f'{every_m} m', str(count), min(run.cpu_s for run in runs) / plain_s])
    print_table('Geotagging 1080p', ['clip', 'every', 'frames', "CPU time over FFmpeg's for as many JPEGs"], rows)


def table() -> None:
    rows: list[list[str | float]] = []
    for (label, size, rate_hz, megabits, encoder), times in [(KINDS[0], 6), *((kind, 1) for kind in KINDS)]:
        clip, length_s = enlarged(size, rate_hz, megabits, encoder)
        clip, length_s = looped(clip, times), times * length_s
        runs, plain_s, threaded = zip(*((wayfix('run', clip), decoder_cpu_s(clip), wayfix('run', clip, threads=2))
                                        for _ in range(REPEATS)))
        cpu_s = min(run.cpu_s for run in runs)
        rows.append([f'{label}, {megabits} Mbit/s, {length_s:.0f} s', cpu_s / min(plain_s), f'{runs[0].peak_mb:.0f}',
                     min(run.wall_s for run in threaded) / min(run.wall_s for run in runs),
                     f'{1000 * cpu_s / length_s:.0f}'])
    print_table('Large video, everything on',
                ['video', 'CPU time over the plain decoder', 'peak MB', 'wall time, two threads over one',
                 'core-hours for 1,000 hours'], rows)
