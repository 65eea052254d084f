"""Prints the accuracy and speed tables as Markdown."""
import argparse
import shutil
from collections.abc import Callable

import clips
import condition
import cost
import drives
import findings
import fleet
import kernels
import lane_changes
import lanes
import live
import long_drives
import matching
import pavement
import places
import recall
import receivers
import routes
import shape
import simulated
import video
from harness import DATA, SCRATCH, install

REAL: dict[str, Callable[[], None]] = {
    'receivers': receivers.table, 'lane-changes': lane_changes.table, 'clips': clips.table, 'altered': clips.altered,
    'findings': findings.table, 'shape': shape.table, 'lines': lanes.lines, 'lanes': lanes.drives,
    'motorway': lanes.motorway, 'lane-cost': lanes.cost,
    'drives': drives.accuracy, 'aids': drives.aids, 'routes': routes.table, 'protocols': routes.protocols,
    'draws': routes.fresh_draws, 'speed': cost.speed, 'large-map': cost.large_map,
    'phone-routes': simulated.along_routes, 'places': places.real, 'lund': places.lund, 'pavement': pavement.real,
    'streets': recall.streets, 'sparse': recall.sparse, 'offset': recall.offset, 'long': long_drives.table,
    'video': video.table, 'kernels': kernels.table, 'profile': kernels.profile,
    'fleet-speed': matching.speed, 'fleet-routes': matching.routes, 'condition': condition.real,
    'condition-cost': condition.cost, 'live': live.accuracy, 'geotag': video.geotagging}
GENERATED: dict[str, Callable[[], None]] = {
    'length': cost.length, 'seeds': simulated.seeds, 'scenes': simulated.scenes, 'hour': cost.hour,
    'panoramas': places.panoramas, 'loops': places.loops,
    'holes': pavement.simulated_holes, 'normal': pavement.normal,
    'app': fleet.app, 'batch': fleet.batch, 'iri': condition.simulated, 'live-cost': live.cost}


def main() -> None:
    sections = REAL | GENERATED
    parser = argparse.ArgumentParser(prog='bench/run', description=__doc__)
    parser.add_argument('sections', nargs='*', help=f'of {", ".join(sections)}; all by default')
    names = parser.parse_args().sections or list(sections)
    if unknown := set(names) - set(sections):
        parser.error(f'no such section: {", ".join(sorted(unknown))}')
    for name in names:
        if name in REAL and not DATA.is_dir():
            print(f'{name}: skipped, since WAYFIX_DATA ({DATA}) does not exist\n')
        else:
            if name in ('condition-cost', 'lund', 'profile'):
                install('peers')
            sections[name]()
    shutil.rmtree(SCRATCH)


if __name__ == '__main__':
    main()
