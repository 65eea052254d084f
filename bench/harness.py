"""Runs the program, scores its outputs with `wayfix eval`, and prints tables."""
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = Path(os.environ.get('WAYFIX_PROGRAM', ROOT / 'build/wayfix'))
DATA = Path(os.environ.get('WAYFIX_DATA', ROOT / '../shared/data')).resolve()
SCRATCH = Path(tempfile.mkdtemp(prefix='wayfix-bench-'))

Argument = str | Path
Item = TypeVar('Item')
Result = TypeVar('Result')


@dataclass
class Run:
    out: Path
    cpu_s: float
    wall_s: float
    peak_mb: float

    def errors(self, truth: Path, output: str, after_s: float = 0) -> Any:
        return evaluate(truth, self.out / output, after_s)

    def rmse(self, truth: Path, output: str, after_s: float = 0) -> float:
        return float(self.errors(truth, output, after_s)['unaligned']['rmse_m'])

    def ate(self, truth: Path, fit: str = 'se3', output: str = 'odometry.tum') -> float:
        return float(self.errors(truth, output)[f'ate_{fit}']['rmse_m'])

    def summary(self) -> Any:
        return json.loads((self.out / 'summary.json').read_text())


def install(*purposes: str) -> None:
    subprocess.run([ROOT / 'scripts/install-packages', *purposes], check=True)


def scratch() -> Path:
    return Path(tempfile.mkdtemp(dir=SCRATCH))


def wayfix(*arguments: Argument, threads: int = 1, out: Path | None = None, program: Argument = PROGRAM) -> Run:
    """Runs a command, by default into a new folder."""
    out = out or scratch()
    start = time.monotonic()
    command = [program, *arguments, '-o', out, '--threads', str(threads)]
    with tempfile.TemporaryFile('w+') as messages:
        environment = {**os.environ, 'WAYFIX_CACHE': str(SCRATCH)}
        process = subprocess.Popen(command, stderr=messages, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        if status != 0:
            messages.seek(0)
            raise SystemExit(f'{command} failed:\n{messages.read()}')
    return Run(out, usage.ru_utime + usage.ru_stime, time.monotonic() - start, usage.ru_maxrss / 1024)


def evaluate(truth: Path, estimate: Path, after_s: float = 0) -> Any:
    return json.loads(subprocess.check_output([PROGRAM, 'eval', truth, estimate, '--after', str(after_s)]))


def measure(what: str, argument: Argument) -> list[list[float]]:
    """The rows of numbers that bench/measure prints."""
    lines = subprocess.check_output([PROGRAM.parent / 'measure', what, argument]).splitlines()
    return [[float(cell) for cell in line.split()] for line in lines]


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, items))


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str | float]]) -> None:
    print(f'### {title}\n\n| {" | ".join(header)} |\n|{"---|" * len(header)}')
    for row in rows:
        print(f'| {" | ".join(cell if isinstance(cell, str) else f"{cell:.2f}" for cell in row)} |')
    print(flush=True)
