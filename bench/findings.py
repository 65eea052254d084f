"""Counts the findings that the real recordings raise as they are, with no accident laid on."""
from pathlib import Path

from harness import DATA, Argument, in_parallel, print_table, wayfix

# These tell of the drive, and accuse no sensor.
OF_THE_DRIVE = ('outage', 'unmatched')


def runs() -> list[tuple[str, list[Argument]]]:
    def named(path: Path) -> str:
        return str(path.relative_to(DATA))

    folders = sorted(path.parent for pattern in ('receivers/*', 'routes/*', 'condition/*/*')
                     for path in DATA.glob(f'{pattern}/gnss0'))
    found: list[tuple[str, list[Argument]]] = [(named(folder), [folder]) for folder in folders]
    for folder in folders:
        found += [(named(fixes), [folder, '--gnss', fixes]) for fixes in sorted(folder.glob('gnss-*.csv'))]
        for poses in sorted(folder.glob('odometry*.tum')):
            found.append((named(poses), [folder, '--odometry', poses, *['--unscaled'] * ('unscaled' in poses.name)]))
    found += [(named(track), [track, '--map', DATA / 'motorway/map.osm'])
              for track in sorted(DATA.glob('motorway/*/*.csv')) if not track.name.startswith('truth')]
    found += [(named(track), [track.parent / 'video.mp4', '--gnss', track, '--gnss-offset', '0'])
              for track in sorted(DATA.glob('clips/*/track*.csv'))]
    found += [(named(video), [video]) for video in sorted(DATA.glob('clips/*/video.mp4'))]
    return found + [(named(path.parent), [path.parent]) for path in sorted(DATA.glob('drives/*/cam0'))]


def table() -> None:
    every = runs()
    found = in_parallel(lambda run: list(wayfix('run', *run[1]).summary()['findings']), every)
    print_table(f'Findings that accuse a sensor, in {len(every)} runs of real recordings', ['run', 'code', 'text'],
                ([f'`{name}`', f'`{finding["code"]}`', finding['text']]
                 for (name, _), findings in zip(every, found) for finding in findings
                 if finding['code'] not in OF_THE_DRIVE))
