"""A fleet's map matching beside Valhalla's: its speed, and how much of the route is right."""
import csv
import json
import math
import subprocess
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from harness import DATA, PROGRAM, ROOT, Run, install, print_table, scratch, wayfix

VALHALLA = PROGRAM.parent / 'valhalla/node_modules/@valhallajs/valhallajs'
# A way may be the true one if it is no more than this farther from the truth than the nearest, as at a junction.
AS_NEAR_M = 4
# Where the nearest way is farther than this, the map lacks the road.
MAPPED_M = 10
# A way counts if the route has it between the fixes around that moment, or within this time.
WITHIN_S = 5

Fix = tuple[float, float, float]
# A way, with the times between which it may have been driven, and the length on it.
Stretch = tuple[int, float, float, float]


def fixes_of(track: Path) -> list[Fix]:
    with track.open() as file:
        return [(int(row[0]) / 1e9, float(row[1]), float(row[2])) for row in list(csv.reader(file))[1:]]


def valhalla(osm: Path, tracks: list[Path]) -> Any:
    install('test')
    if not VALHALLA.exists():
        subprocess.run(['npm', 'install', '--prefix', VALHALLA.parents[2], '--no-audit', '--no-fund', '--silent',
                        '--ignore-scripts', '@valhallajs/valhallajs@3.9.2'], check=True)
    work, tool = scratch(), VALHALLA / 'bin/valhalla-cli.js'
    subprocess.run(['osmium', 'sort', osm, '-o', work / 'map.osm.pbf'], check=True)
    config = work / 'config.json'
    config.write_bytes(subprocess.check_output(['node', tool, 'build_config', '--mjolnir-tile-dir', work / 'tiles']))
    subprocess.run(['node', tool, 'build_tiles', '-c', config, work / 'map.osm.pbf'], check=True, capture_output=True)
    shapes = [work / f'{i}.json' for i in range(len(tracks))]
    for track, shape in zip(tracks, shapes):
        shape.write_text(json.dumps([{'lat': lat, 'lon': lon, 'time': time} for time, lat, lon in fixes_of(track)]))
    printed = subprocess.check_output(['node', ROOT / 'bench/valhalla.js', VALHALLA, config, *shapes])
    return json.loads(printed.splitlines()[-1])


def lean(*arguments: str | Path) -> Run:
    """The cheapest of three, so the first warms the map's cache."""
    return min((wayfix('batch', '--lean', *arguments) for _ in range(3)), key=lambda run: run.cpu_s)


def written_mb(run: Run) -> float:
    return sum(file.stat().st_size for file in run.out.rglob('*') if file.is_file()) / 1e6


def speed() -> None:
    osm = DATA / 'motorway/map.osm'
    tracks = sorted(path for path in DATA.glob('motorway/*/*.csv') if not path.name.startswith('truth'))
    count = sum(len(fixes_of(track)) for track in tracks)
    theirs = count / min(valhalla(osm, tracks)['cpu_s'] for _ in range(3))
    copies = scratch()
    for copy in range(10):
        for i, track in enumerate(tracks):
            (copies / f'{copy}-{i}.csv').write_bytes(track.read_bytes())
    # One lap again and again. It ends near its start, and a pause of over two minutes joins the two.
    lap, day = fixes_of(tracks[0]), scratch() / 'day.csv'
    laps = [(time + i * (lap[-1][0] - lap[0][0] + 150), lat, lon) for i in range(60) for time, lat, lon in lap]
    day.write_text('time,lat,lon\n' + ''.join(f'{time:.3f},{lat},{lon}\n' for time, lat, lon in laps[:86400]))
    runs = {'`--lean`': (count, lean(*tracks, '--map', osm)),
            '`--lean`, ten times the drives': (10 * count, lean(copies, '--map', osm)),
            '`--lean`, one drive of a day at 1 Hz': (86400, wayfix('batch', '--lean', day, '--map', osm)),
            'all outputs': (count, wayfix('batch', *tracks, '--map', osm))}
    print_table(f'A batch of real motorway tracks on one core, beside Valhalla at {theirs:,.0f} fixes a second',
                ['batch', 'fixes', 'fixes in a second of CPU', "over Valhalla's", 'MB written', 'peak MB'],
                [[name, f'{fixes:,}', f'{fixes / run.cpu_s:,.0f}', fixes / run.cpu_s / theirs, f'{written_mb(run):.1f}',
                  f'{run.peak_mb:.0f}'] for name, (fixes, run) in runs.items()])


def plane(latitudes: Any, longitudes: Any, origin_deg: float) -> NDArray[np.complex128]:
    east = np.asarray(longitudes) * math.cos(math.radians(origin_deg))
    return np.asarray(111_200 * (east + 1j * np.asarray(latitudes)))


def true_ways(folder: Path) -> list[tuple[float, float, set[int]]]:
    """For each second of the truth: its time, the distance driven in it, and the ways that it may be on."""
    truth = list({round(fix[0]): fix for fix in fixes_of(folder / 'truth.csv')}.values())
    osm = ElementTree.parse(folder / 'map.osm')
    nodes = {node.get('id'): plane(float(node.attrib['lat']), float(node.attrib['lon']), truth[0][1])
             for node in osm.iter('node')}
    segments = [(int(way.attrib['id']), nodes[a], nodes[b]) for way in osm.iter('way')
                for refs in [[node.get('ref') for node in way.iter('nd')]] for a, b in zip(refs, refs[1:])
                if a in nodes and b in nodes and nodes[a] != nodes[b]]
    ways, starts, ends = (np.array(column) for column in zip(*segments))
    places = plane([fix[1] for fix in truth], [fix[2] for fix in truth], truth[0][1])
    rows = []
    for (time, _, _), place, step in zip(truth, places, np.abs(np.diff(places))):
        distances = np.abs(starts + np.clip(((place - starts) / (ends - starts)).real, 0, 1) * (ends - starts) - place)
        near = distances < (distances.min() + AS_NEAR_M if distances.min() < MAPPED_M else 0)
        rows.append((time, float(step), set(ways[near].tolist())))
    return rows


def our_route(run: Run, track: Path) -> list[Stretch]:
    with (run.out / track.name / 'route.csv').open() as file:
        return [(int(row['way_id']), int(row['from_ns']) / 1e9, int(row['to_ns']) / 1e9, float(row['length_m']))
                for row in csv.DictReader(file)]


def their_route(matched: Any, times: list[float]) -> list[Stretch]:
    count = len(matched['edges'])
    on = [(point['edge_index'], time) for point, time in zip(matched['points'], times)
          if point.get('edge_index', count) < count]
    return [(edge['way_id'], max([time for index, time in on if index < i], default=times[0]) + 1e-3,
             min([time for index, time in on if index > i], default=times[-1]) - 1e-3, 1000 * edge['length'])
            for i, edge in enumerate(matched['edges'])]


def metres_right(truth: list[tuple[float, float, set[int]]], route: list[Stretch], times: list[float]) -> list[float]:
    """What is right, what is on the map, the route's length, and the true one."""
    sums = [0.0, 0.0, sum(stretch[3] for stretch in route), 0.0]
    for time, step_m, ways in truth:
        if times[0] <= time < times[-1]:
            after = int(np.searchsorted(times, time, 'right'))
            begin, end = min(times[after - 1], time - WITHIN_S), max(times[after], time + WITHIN_S)
            sums[0] += step_m * any(way in ways and start < end and stop > begin for way, start, stop, _ in route)
            sums[1] += step_m * bool(ways)
            sums[3] += step_m
    return sums


def route_sums(folder: Path, tracks: list[Path]) -> list[Any]:
    """For each track, the `metres_right` of run, of `--lean` and of Valhalla."""
    truth, osm = true_ways(folder), folder / 'map.osm'
    runs = [wayfix('batch', *tracks, '--map', osm), wayfix('batch', '--lean', *tracks, '--map', osm)]
    sums = []
    for track, matched in zip(tracks, valhalla(osm, tracks)['tracks']):
        times = [fix[0] for fix in fixes_of(track)]
        sums.append(np.array([metres_right(truth, route, times)
                              for route in [*(our_route(run, track) for run in runs), their_route(matched, times)]]))
    return sums


def route_row(name: str, sums: Any) -> list[str]:
    return [name, *(f'{100 * own[0] / own[1]:.1f}%, {own[2] / own[3]:.2f}' for own in sums)]


def routes() -> None:
    borrowed: dict[int, Any] = {1: 0, 15: 0, 60: 0}
    for folder in (DATA / 'routes/kitti-00', DATA / 'routes/kitti-05'):
        tracks, work = {}, scratch()
        for source in sorted(folder.glob('gnss-real-*.csv')):
            # Three starts for each interval, since a sparse track's luck depends on where its fixes fall.
            for every_s, first in ((1, 0), (15, 0), (15, 5), (15, 10), (60, 0), (60, 20), (60, 40)):
                track = work / f'{source.stem}-{every_s}-{first}.csv'
                track.write_text('timestamp_ns,lat,lon\n' + ''.join(
                    f'{time * 1e9:.0f},{lat},{lon}\n' for time, lat, lon in fixes_of(source)[first::every_s]))
                tracks[track] = every_s
        for every_s, own in zip(tracks.values(), route_sums(folder, list(tracks))):
            borrowed[every_s] += own
    print_table('The share of the true route that is found, and the length over the true one',
                ['track', 'run', '`--lean`', 'Valhalla'],
                [*(route_row(f'KITTI, borrowed errors, a fix every {every_s} s', own)
                   for every_s, own in borrowed.items()),
                 *(route_row(f'`{osm.parent.name}`, real', route_sums(osm.parent, [osm.parent / 'gnss0/data.csv'])[0])
                   for osm in sorted(DATA.glob('receivers/*/map.osm')))])
