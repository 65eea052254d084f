"""Fits the fusion's or the camera's parameters to real recordings, and judges each drive with that drive left out.

A run's score, live and smoothed, is a sum of three proper scores: the logarithmic score of the truth under its
covariances, three times the quantile score of its radius, and twice the logarithm of its mean squared error. Each
round takes central differences in the parameters' logarithms, and a damped Newton step. A drive is left out by
taking that step without it: the infinitesimal jackknife.
"""
import argparse
import json
import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean, geometric_mean

from harness import print_table
from trials import Figures, Parameters, Runner, Trial, all_trials, camera_trials

# A smaller difference drowns in the jumps that the score makes where a hypothesis wins or loses.
NUDGE = math.log(1.35)
# A ladder's factor acts once for each regime.
FACTOR_NUDGE = math.log(1.12)
# The score that a step of one nudge must gain, so that a parameter which the data hardly see stays where it is.
DAMPING = 0.004
# The parameters stand in for one another, so their steps together may overshoot.
STEP_LENGTHS = (0.25, 0.5, 1)
# An outage is scored once it has half a minute of rows.
FEWEST_OUTAGE_ROWS = 300
# The beam sets a cost, and the lane changes have their own truth. No recording leaves its map, so none shows what
# that should cost.
NOT_FITTED = ('beam.', 'lane_change.', 'road.off_map_', 'road.leaving_cost', 'road.entering_cost')


def score_of(figures: Figures) -> float:
    if 'score' in figures:
        return float(figures['score'])
    parts = [part for rows in ('live', 'smoothed') for name, part in figures[rows].items()
             if part and (name == 'aided' or part['rows'] > FEWEST_OUTAGE_ROWS)]
    return fmean(float(part['log_score'] + 3 * part['radius_score']) + 4 * math.log(part['rmse_m']) for part in parts)


def mean_score(trials: Sequence[Trial], scores: Sequence[float], without: str = '') -> float:
    """The recordings of one drive are not independent, and count as the square root of their number."""
    counts = Counter(trial.drive for trial in trials)
    weights = [0 if trial.drive == without else counts[trial.drive]**-0.5 for trial in trials]
    return float(sum(weight * score for weight, score in zip(weights, scores)) / sum(weights))


def stepped(parameters: Parameters, nudges: Parameters, length: float = 1) -> Parameters:
    sizes = {name: FACTOR_NUDGE if name.endswith('.factor') else NUDGE for name in parameters}
    return {name: value * math.exp(length * nudges.get(name, 0) * sizes[name]) for name, value in parameters.items()}


def feels(trial: Trial, name: str) -> bool:
    if name.startswith('camera.'):
        return (trial.kind == 'camera') == name.endswith(('speed_factor', 'side_factor', 'turn_factor'))
    if name.startswith('road.'):
        return trial.kind not in ('plain', 'imu')
    if 'odometry' in name or 'scale_wander' in name or name == 'motion.derived_velocity_m_s':
        return trial.kind == 'odometry'
    if name.startswith('motion.') or name == 'receiver.sensed_share':
        return (trial.kind in ('plain', 'map')) == name.endswith(('_walk_m_s', 'steady_s'))
    return True


class Neighbourhood:
    """Every trial's score at some parameters, and one nudge to each side in each of `names`."""

    def __init__(self, runner: Runner, trials: Sequence[Trial], parameters: Parameters, names: Sequence[str]) -> None:
        self.trials = trials
        self.centre = [score_of(figures) for figures in runner.run([(trial, parameters) for trial in trials])]
        self.sides = {(name, side): list(self.centre) for name in names for side in (-1, 1)}
        jobs = [(key, index) for key in self.sides for index, trial in enumerate(trials) if feels(trial, key[0])]
        results = runner.run([(trials[index], stepped(parameters, dict([key]))) for key, index in jobs])
        for (key, index), figures in zip(jobs, results):
            self.sides[key][index] = score_of(figures)

    def newton_step(self, without: str = '') -> Parameters:
        """In nudges, and at most one and a half of them."""
        centre, step = mean_score(self.trials, self.centre, without), {}
        for name in {name for name, _ in self.sides}:
            below, above = (mean_score(self.trials, self.sides[name, side], without) for side in (-1, 1))
            step[name] = max(-1.5, min(1.5, (below - above) / 2 / (max(0, below + above - 2 * centre) + 2 * DAMPING)))
        return step


def fit(runner: Runner, trials: Sequence[Trial], parameters: Parameters, names: Sequence[str],
        rounds: int) -> tuple[Parameters, Neighbourhood]:
    """With the last round's neighbourhood."""
    around = Neighbourhood(runner, trials, parameters, names)
    for done in range(1, rounds + 1):
        tried = [(mean_score(trials, around.centre), parameters)]
        for length in STEP_LENGTHS:
            other = stepped(parameters, around.newton_step(), length)
            results = runner.run([(trial, other) for trial in trials])
            tried.append((mean_score(trials, [score_of(figures) for figures in results]), other))
        print('Score, and after each length of step:', *(f'{score:.4f}' for score, _ in tried), flush=True)
        before, parameters = parameters, min(tried, key=lambda pair: pair[0])[1]
        if parameters is before or done == rounds:
            break
        around = Neighbourhood(runner, trials, parameters, names)
    return parameters, around


def left_out(runner: Runner, parameters: Parameters, around: Neighbourhood) -> list[Figures]:
    with_all = around.newton_step()
    changes = {drive: {name: nudges - with_all[name] for name, nudges in around.newton_step(drive).items()}
               for drive in {trial.drive for trial in around.trials}}
    return runner.run([(trial, stepped(parameters, changes[trial.drive])) for trial in around.trials])


def rmse(figures: Figures, rows: str) -> float:
    return float(figures[rows]['aided']['rmse_m'])


def print_drives(trials: Sequence[Trial], results: Sequence[Figures]) -> None:
    def cells(figures: Figures) -> list[str]:
        return [f'{figures[rows]["aided"][along]:.2f} / {figures[rows]["aided"][across]:.2f}'
                for rows in ('live', 'smoothed')
                for along, across in (('along_m', 'across_m'), ('held_along', 'held_across'))]

    print_table('Each drive left out of the fit: RMSE (m), and the share within two sigmas, along / across the road',
                ['recording', 'fixes', 'live', 'within', 'smoothed', 'within'],
                [[trial.name, rmse(figures, 'fixes'), *cells(figures)] for trial, figures in zip(trials, results)])


def print_kinds(trials: Sequence[Trial], fitted: Sequence[Figures], without: Sequence[Figures]) -> None:
    def cells(kind: str, results: Sequence[Figures]) -> list[str]:
        own = [figures for trial, figures in zip(trials, results) if trial.kind == kind]
        ratios = [geometric_mean(rmse(one, rows) / rmse(one, 'fixes') for one in own) for rows in ('live', 'smoothed')]
        inside = [fmean(one[rows]['aided']['inside'] for one in own) for rows in ('live', 'smoothed')]
        return [f'{live:.2f} / {smoothed:.2f}' for live, smoothed in (ratios, inside)]

    kinds = dict.fromkeys(trial.kind for trial in trials)
    print_table("Geometric mean of the RMSE over the fixes', and the mean share inside the radius (live / smoothed)",
                ['with', 'fitted to all', 'inside', 'left out', 'inside'],
                [[kind, *cells(kind, fitted), *cells(kind, without)] for kind in kinds])


def main() -> None:
    parser = argparse.ArgumentParser(prog='bench/fit', description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument('names', nargs='*', default=[''],
                        help='the beginnings of the names to fit, such as road.; camera., or all others by default')
    parser.add_argument('--rounds', type=int, default=3, help='0 judges the parameters as they are')
    parser.add_argument('--kinds', nargs='+', help='of plain, map, imu, odometry and borrowed; all by default')
    parser.add_argument('--file', type=Path, help='parameters in JSON to start from, if it exists; it gets the fit')
    given = parser.parse_args()
    runner = Runner()
    of_camera = given.names[0].startswith('camera')
    trials = [trial for trial in (camera_trials if of_camera else all_trials)()
              if not given.kinds or trial.kind in given.kinds]
    defaults = runner.defaults()
    start = defaults | (json.loads(given.file.read_text()) if given.file and given.file.exists() else {})
    names = [name for name in defaults if name.startswith(tuple(given.names)) and not name.startswith(NOT_FITTED)
             and name.startswith('camera.') == of_camera]
    if not names or not trials:
        parser.error('no parameter has such a name' if trials else 'no such recordings are in WAYFIX_DATA')
    # Hindsight's second pass doubles the time and hardly moves the optimum, so only the report has it.
    parameters, around = fit(runner, trials, start | {'beam.passes': 1}, names, given.rounds)
    parameters['beam.passes'] = start['beam.passes']
    if given.file:
        given.file.write_text(json.dumps(parameters, indent=1))
    changed = [[name, f'{defaults[name]:.3g}', f'{value:.3g}']
               for name, value in parameters.items() if value != defaults[name]]
    if changed:
        print_table('For ' + ('camera_errors.hpp' if of_camera else 'parameters.hpp'), ['parameter', 'now', 'fitted'],
                    changed)
    without = left_out(runner, parameters, around)
    results = list(zip(trials, runner.run([(trial, parameters) for trial in trials]), without))
    if placed := [result for result in results if result[0].kind != 'speed']:
        own, fitted, others = zip(*placed)
        print_drives(own, others)
        print_kinds(own, fitted, others)
    if of_camera:
        print_table('Video alone: the distance over the true one', ['clip', 'fitted to all', 'left out'],
                    [[trial.name, one['ratio'], other['ratio']] for trial, one, other in results if 'ratio' in one])


if __name__ == '__main__':
    main()
