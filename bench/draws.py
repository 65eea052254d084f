"""Fresh draws of sensor error along a real route, so that no default is fitted to one file."""
import csv
import math
import random
from pathlib import Path

METRES_PER_DEGREE = 111_320


def rows(path: Path) -> list[list[str]]:
    return [line.split(',') for line in path.read_text().splitlines()[1:]]


def named_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def write_gnss(truth: Path, out: Path, seed: int, sigma_m: float, city: bool) -> None:
    """Fixes at 1 Hz whose error wanders. A city adds runs of reflected fixes, and outages."""
    draw = random.Random(seed)
    memory = math.exp(-1 / draw.uniform(25, 120))
    white_m = sigma_m * draw.uniform(0.15, 0.5)
    wander = [draw.gauss(0, sigma_m) for _ in range(3)]
    reflection, reflected_until = [0.0, 0.0, 0.0], 0
    outage = range(0)
    lines = ['timestamp [ns],latitude,longitude,altitude,horizontal_accuracy,vertical_accuracy']
    for second, row in enumerate(rows(truth)[::10]):
        wander = [memory * w + draw.gauss(0, sigma_m * math.sqrt(1 - memory**2)) for w in wander]
        if city and second >= outage.stop:
            start = second + draw.randint(45, 110)
            outage = range(start, start + draw.randint(25, 45))
        if city and second > reflected_until + 5 and draw.random() < 1 / 35:
            size, angle = draw.uniform(12, 40), draw.uniform(0, math.tau)
            reflection = [size * math.cos(angle), size * math.sin(angle), 0]
            reflected_until = second + draw.randint(3, 14)
        if second in outage:
            continue
        east, north, up = (w + draw.gauss(0, white_m) + r * (second < reflected_until)
                           for w, r in zip(wander, reflection))
        latitude = float(row[1]) + north / METRES_PER_DEGREE
        longitude = float(row[2]) + east / (METRES_PER_DEGREE * math.cos(math.radians(latitude)))
        accuracy = 1.6 * sigma_m * draw.uniform(0.8, 1.25)
        lines.append(f'{row[0]},{latitude:.8f},{longitude:.8f},{float(row[3]) + 2 * up:.2f},'
                     f'{accuracy:.2f},{2 * accuracy:.2f}')
    out.write_text('\n'.join(lines) + '\n')


def turned(vector: list[float], axis: list[float], angle: float) -> list[float]:
    """Rodrigues' formula; `axis` has unit length."""
    along = sum(a * v for a, v in zip(axis, vector)) * (1 - math.cos(angle))
    cross = [axis[i - 2] * vector[i - 1] - axis[i - 1] * vector[i - 2] for i in range(3)]
    return [v * math.cos(angle) + c * math.sin(angle) + a * along for v, c, a in zip(vector, cross, axis)]


def write_phone_imu(imu: Path, out: Path, seed: int, remount: bool) -> None:
    """The same motion with a phone's bias, scale error and noise and, with `remount`, held at any angle."""
    draw = random.Random(seed)
    axis = [draw.gauss(0, 1) for _ in range(3)]
    axis = [a / math.hypot(*axis) for a in axis]
    angle = draw.uniform(0, math.pi) if remount else 0
    bias = [draw.gauss(0, sigma) for sigma in (0.01,) * 3 + (0.08,) * 3]
    gain = [draw.gauss(1, 0.005) for _ in range(6)]
    walk, noise = (3e-6,) * 3 + (1e-4,) * 3, (0.003,) * 3 + (0.08,) * 3
    lines = ['timestamp [ns],wx,wy,wz,ax,ay,az']
    for row in rows(imu):
        values = [float(cell) for cell in row[1:7]]
        values = turned(values[:3], axis, angle) + turned(values[3:], axis, angle)
        bias = [b + draw.gauss(0, w) for b, w in zip(bias, walk)]
        cells = (f'{g * v + b + draw.gauss(0, n):.6f}' for g, v, b, n in zip(gain, values, bias, noise))
        lines.append(','.join([row[0], *cells]))
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text('\n'.join(lines) + '\n')
