"""Real receivers with a reference, and real phones' errors laid on other drives."""
from dataclasses import dataclass
from pathlib import Path

from harness import DATA, Argument, in_parallel, print_table, wayfix
from scoring import Score, score


@dataclass
class Case:
    folder: Path
    label: str
    options: list[Argument]
    fixes: Path

    def scores(self) -> list[Score]:
        """Of the fixes, live and smoothed."""
        out = wayfix('run', *self.options).out
        return [score(self.folder / 'truth.csv', self.fixes, track)
                for track in (self.fixes, out / 'live.csv', out / 'smoothed.csv')]


def real_cases() -> list[Case]:
    cases = []
    for folder in sorted(DATA.glob('receivers/*')):
        fixes, log = folder / 'gnss0/data.csv', folder / 'track.nmea'
        given: list[Argument] = [log] if log.exists() else [folder]
        own = [name for part, name in (('imu0', 'IMU'), ('speed0', 'wheels')) if (folder / part).exists()]
        own = [] if log.exists() else own
        cases.append(Case(folder, ', '.join(own) or 'nothing', [*given, '--without', 'map'], fixes))
        for name, file in (('map', 'map.osm'), ('odometry', 'odometry.tum')):
            if (folder / file).exists():
                own.append(name)
                given = [*given, f'--{name}', folder / file]
                cases.append(Case(folder, ', '.join(own), given, fixes))
    phone = DATA / 'routes/comma-highway'
    return cases + [Case(phone, 'IMU', [phone, '--without', 'speed'], phone / 'gnss0/data.csv'),
                    Case(phone, 'IMU, wheels', [phone], phone / 'gnss0/data.csv')]


def print_cases(title: str, cases: list[Case]) -> None:
    def row(case: Case) -> list[str | float]:
        fixes, live, smoothed = case.scores()
        return [f'`{case.folder.name}`', case.label, fixes.rmse_m, live.rmse_m, smoothed.rmse_m,
                f'{live.inside:.2f} / {smoothed.inside:.2f}', live.radius_m]

    print_table(title, ['recording', 'with', 'fixes', 'live', 'smoothed', 'inside radius', 'median live radius'],
                in_parallel(row, cases))


def print_outages(title: str, cases: list[Case]) -> None:
    def row(case: Case) -> list[str | float]:
        fixes, live, smoothed = case.scores()
        return [f'`{case.folder.name}`', case.label, fixes.rmse_m, live.outage_rmse_m, smoothed.outage_rmse_m]

    print_table(title, ['recording', 'with', 'fixes', 'live', 'smoothed'], in_parallel(row, cases))


def table() -> None:
    print_cases('Real receivers (RMSE, m)', real_cases())
    cut = [Case(fixes.parent, 'IMU; cut in', [fixes.parent, '--gnss', fixes], fixes)
           for fixes in sorted(DATA.glob('receivers/*/gnss-outages.csv'))]
    tunnels = [Case(folder, 'map; a real tunnel', [folder], folder / 'gnss0/data.csv')
               for folder in DATA.glob('receivers/*tunnel*')]
    print_outages('Real receivers, while they have no fix (RMSE, m)', cut + tunnels)
    print_cases("KITTI's IMU and map, with errors borrowed from real phones (RMSE, m)",
                [Case(fixes.parent, fixes.stem.removeprefix('gnss-real-'), [fixes.parent, '--gnss', fixes], fixes)
                 for fixes in sorted(DATA.glob('routes/*/gnss-real-*.csv'))])
