"""The real routes without images. Errors leave out the first 20 s."""
from pathlib import Path
from statistics import fmean, median

import draws
from harness import DATA, Argument, Run, evaluate, in_parallel, print_table, scratch, wayfix

ROUTES = [DATA / f'routes/kitti-{number}' for number in ('00', '01', '05', '07', '09')]
AFTER_S = 20


def odometry_of(route: Path) -> list[Argument]:
    return ['--odometry', route / ('odometry-sptam.tum' if route == ROUTES[0] else 'odometry-drifting.tum')]


def figures(route: Path, run: Run, gnss: Path) -> list[float]:
    """The RMSE of GNSS, live and smoothed; the largest jump; the share inside the radius; the median radius."""
    truth = route / 'truth.csv'
    live = run.errors(truth, 'live.csv', AFTER_S)
    radii = [float(row[9]) for row in draws.rows(run.out / 'live.csv')[10 * AFTER_S:]]
    return [evaluate(truth, gnss, AFTER_S)['unaligned']['rmse_m'], live['unaligned']['rmse_m'],
            run.rmse(truth, 'smoothed.csv', AFTER_S), live['max_jump_m'], live['inside_radius'], median(radii)]


def summarised(results: list[list[float]]) -> list[str | float]:
    gnss, live, smoothed, jump, inside, radius = zip(*results)
    return [fmean(gnss), f'{fmean(live):.2f} / {fmean(smoothed):.2f}', max(live), max(jump), fmean(inside),
            fmean(radius)]


COLUMNS = ['GNSS alone', 'live / smoothed', 'worst live', 'largest jump', 'inside radius', 'median radius']


def table() -> None:
    def row(case: tuple[str, str, list[str]]) -> list[str | float]:
        sensors, gnss, without = case

        def one(route: Path, left_out: list[str]) -> list[float]:
            options = (odometry_of(route) if 'odometry' in sensors else []) + [f'--without={x}' for x in left_out]
            return figures(route, wayfix('run', route, '--gnss', route / gnss, *options), route / gnss)

        unmapped = summarised([one(route, without + ['map']) for route in ROUTES])
        return [sensors, 'city' if 'city' in gnss else 'open sky',
                *summarised([one(route, without) for route in ROUTES]), unmapped[1]]

    cases = [(sensors, gnss, [] if 'IMU' in sensors else ['imu'])
             for sensors in ('odometry + IMU', 'IMU', 'odometry', 'none')
             for gnss in ('gnss0/data.csv', 'gnss-city.csv')]
    print_table('Five real routes with simulated GNSS (mean RMSE, m)',
                ['besides GNSS', 'sky', *COLUMNS, 'without the map'], in_parallel(row, cases))


def fresh_draws() -> None:
    def one(case: tuple[Path, int, float, bool, bool]) -> list[float]:
        route, seed, sigma_m, city, with_odometry = case
        folder = scratch()
        draws.write_phone_imu(route / 'imu0/data.csv', folder / 'imu0/data.csv', seed, not with_odometry)
        draws.write_gnss(route / 'truth.csv', folder / 'gnss.csv', seed, sigma_m, city)
        run = wayfix('run', folder, '--gnss', folder / 'gnss.csv', '--map', route / 'map.osm',
                     *(odometry_of(route) if with_odometry else []))
        return figures(route, run, folder / 'gnss.csv')

    rows: list[list[str | float]] = []
    for with_odometry in (True, False):
        for sigma_m, city in ((1.2, False), (2.4, False), (4.8, False), (3.6, True)):
            cases = [(route, 1000 + 100 * len(rows) + i, sigma_m, city, with_odometry)
                     for i, route in enumerate(ROUTES * 3)]
            rows.append(['odometry + IMU' if with_odometry else 'IMU, at any angle',
                         f'{"city" if city else "open"}, {sigma_m} m', *summarised(in_parallel(one, cases))])
    print_table("The same routes, three fresh draws each, with a phone's IMU errors added (mean RMSE, m)",
                ['besides GNSS', 'sky, sigma', *COLUMNS], rows)


def protocols() -> None:
    rows: list[list[str | float]] = []
    first, last = ROUTES[0], ROUTES[-1]
    for system in ('sptam', 'orbslam2'):
        run = wayfix('run', first, '--gnss', first / 'gnss-sparse.csv', '--odometry', first / f'odometry-{system}.tum')
        rows.append([f'00, one true fix per 500 frames, `{system}` odometry', 'smoothed ATE',
                     run.ate(first / 'truth.csv', output='smoothed.csv')])
    for route in ROUTES[::2]:
        run = wayfix('run', route, '--gnss', route / 'gnss-rough.csv', *odometry_of(route))
        live = draws.rows(run.out / 'live.csv')
        locked_s = (next(int(row[0]) for row in live if row[11] != 'searching') - int(live[0][0])) / 1e9
        errors = run.errors(route / 'truth.csv', 'live.csv', locked_s + 0.01)['unaligned']
        rows.append([f'{route.name[-2:]}, one fix 120 m off: locked after {locked_s:.0f} s',
                     f'mean live error from then on (largest {errors["max_m"]:.1f})', errors['mean_m']])
    run = wayfix('run', last, '--odometry', last / 'odometry-unscaled.tum', '--unscaled')
    rows.append(['09, odometry in no unit', 'smoothed RMSE', run.rmse(last / 'truth.csv', 'smoothed.csv', AFTER_S)])
    phone = DATA / 'routes/comma-highway'
    run = wayfix('run', phone)
    rows += [['`comma-highway`, a real phone with its real GNSS', f'{name} RMSE',
              run.rmse(phone / 'truth.csv', f'{name}.csv', AFTER_S)] for name in ('live', 'smoothed')]
    print_table('Sparse and rough GNSS, and a real phone', ['run', 'measure', 'm'], rows)
