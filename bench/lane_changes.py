"""Lane changes in plain tracks against those that people marked from video."""
import csv
import itertools
from collections.abc import Iterable

from harness import DATA, print_table
from trials import Parameters, Runner, Trial

# A change is found if one to the same side is this near in time.
WITHIN_NS = 3e9
GRID = {'lane_change.window_s': (5.5, 6.5, 8.5), 'lane_change.least_step_m': (2.1, 2.5, 2.9)}

Counts = tuple[int, int, int]


def counts_of(found: list[tuple[int, str]], marked: list[tuple[int, str]]) -> Counts:
    """How many are paired, were found, and were marked."""
    unpaired = list(marked)
    for time_ns, side in found:
        near = [change for change in unpaired if change[1] == side and abs(change[0] - time_ns) <= WITHIN_NS]
        if near:
            unpaired.remove(near[0])
    return len(marked) - len(unpaired), len(found), len(marked)


def f1(counts: Iterable[Counts]) -> float:
    paired, found, marked = (sum(column) for column in zip(*counts))
    return float(2 * paired / (found + marked))


def judge(runner: Runner, parameters: Parameters) -> dict[tuple[str, str], Counts]:
    """By drive and receiver. There is no true position, so the fixes stand in for it."""
    files = sorted(file for file in DATA.glob('motorway/*/*.csv') if not file.name.startswith('truth'))
    roads = str(DATA / 'motorway/map.osm')
    trials = [Trial(file.stem, file.parent.name, 'map', {'recording': str(file), 'truth': str(file), 'map': roads})
              for file in files]
    counts = {}
    for file, trial, figures in zip(files, trials, runner.run([(trial, parameters) for trial in trials])):
        marked = [(int(row['timestamp_ns']), row['change'])
                  for row in csv.DictReader(file.with_name('truth-changes.csv').read_text().splitlines())]
        counts[trial.drive, trial.name] = counts_of(figures['lane_changes'], marked)
    return counts


def table() -> None:
    runner = Runner()
    shipped = judge(runner, {})
    grid = [judge(runner, dict(zip(GRID, values))) for values in itertools.product(*GRID.values())]

    def chosen_without(drive: str) -> dict[tuple[str, str], Counts]:
        return max(grid, key=lambda counts: f1(one for key, one in counts.items() if key[0] != drive))

    left_out = {key: chosen_without(key[0])[key] for key in shipped}
    rows: list[list[str | float]] = [[*key, str(counts[2]), f1([counts]), f1([left_out[key]])]
                                     for key, counts in shipped.items()]
    rows.append(['all', '', str(sum(one[2] for one in shipped.values())), f1(shipped.values()), f1(left_out.values())])
    print_table('Lane changes from a plain track and a map (F1)',
                ['drive', 'receiver', 'marked', 'by default', 'with thresholds from the other drive'], rows)
