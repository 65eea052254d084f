"""Runs each command at the edges of its options. None may crash, and one that fails leaves nothing behind."""
import os
import shlex
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PROGRAM = Path(os.environ['WAYFIX_PROGRAM']).resolve()

# The status that each must end with. OUT is a new path.
CASES = [
    (0, 'simulate -o OUT --seconds 2 --seed 6 --threads 1'),
    (0, 'simulate -o OUT --seconds 1 --seed 18446744073709551615 --traffic 5 --rig stereo --threads 1024'),
    (0, 'simulate -o OUT --seconds 1 --seed 0 --traffic 0 --scene motorway --rig dashcam'),
    (0, 'simulate -o OUT --seconds 1 --scene tunnel --rig drone'),
    (0, 'simulate -o OUT --seconds 1 --scene loop --rig stabilised'),
    (0, 'simulate -o OUT --seconds 1 --route drive/truth.csv --map drive/map.osm'),
    (2, 'simulate -o OUT --seconds 0.99'),
    (2, 'simulate -o OUT --seconds nan'),
    (2, 'simulate -o OUT --route drive/calib.yaml'),
    (2, 'simulate -o drive/truth.csv'),
    (2, 'demo -o OUT --seconds 4.9'),
    (0, 'run drive -o OUT --camera-height 0.1 --geotag-every 0 --threads 1024'),
    (0, 'run drive -o OUT --camera-height 30 --geotag-every 1e6 --loops --road-normal --threads 1'),
    (0, 'run drive -o OUT --without imu,gnss,mag,map,lanes,traffic-gate,road-plane,vehicle'),
    (0, 'run drive -o OUT --without gnss --near 90,180'),
    (0, 'run drive -o OUT --without gnss,cam0 --near -90,-180'),
    (0, 'run drive -o OUT --places drive.places --panorama-poses fixed'),
    (2, 'run drive -o OUT --near 91,0'),
    (2, 'run drive -o OUT --without cam0,imu,gnss,mag'),
    (2, 'run drive -o OUT --gnss-offset 4e9'),
    (2, 'run drive -o OUT --gnss-offset -4e9'),
    (2, 'run drive -o OUT --threads 0'),
    (2, 'run drive -o OUT --odometry drive/map.osm --unscaled'),
    (2, 'check drive --gnss-offset -4e9'),
    (0, 'check drive --without cam0,cam1,mag,speed,map'),
    (0, 'eval drive/truth.csv drive/truth.csv --after 0'),
    (2, 'eval drive/truth.csv drive/truth.csv --after 1e300'),
    (2, 'places build drive --poses drive/truth.csv -o OUT --every 1000000'),
    (2, 'places import photos drive/imu0 -o OUT'),
    (2, 'places import colmap drive -o OUT'),
    (2, 'places fetch drive/calib.yaml -o OUT --every 2'),
    (2, 'pavement drive -o OUT'),
    (0, 'pavement flight -o OUT --camera-height 30 --threads 1024'),
    (0, 'batch drive -o OUT --jobs 1 --without cam0'),
    (2, 'batch drive -o OUT --jobs 0'),
    (0, 'live --play drive --pace 1000 --hidden-rows 1 --format nmea --listen 0 --record OUT'),
    (2, 'live --play drive --hidden-rows 10000 --record OUT'),
    (2, 'live --play drive --pace 0.001'),
    (2, 'live --gnss drive/truth.csv --imu drive/map.osm --camera drive/calib.yaml'),
    (0, 'run drive -o OUT --geotag-every 0 --privacy-zone=-90,180,100000 --privacy-zone 45,-30,0.001'),
    (2, 'run drive -o OUT --privacy-zone 45,-30,nan'),
    (2, 'serve --port 65536'),
    (2, 'serve --port 0 --app nowhere'),
    (0, 'manual formats'),
]


class Edges(unittest.TestCase):
    def wayfix(self, command):
        return subprocess.run([PROGRAM, *shlex.split(command)], cwd=self.folder, capture_output=True, text=True,
                              env={**os.environ, 'WAYFIX_CACHE': str(self.folder)})

    def test_no_command_crashes(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for command in ('simulate -o drive --seconds 2 --seed 3',
                        'simulate -o flight --seconds 1 --scene pavement --rig drone',
                        'places build drive --poses drive/truth.csv -o drive.places --every 15'):
            made = self.wayfix(command)
            self.assertEqual(made.returncode, 0, made.stderr)
        commands = [command.replace('OUT', f'out{i}') for i, (_, command) in enumerate(CASES)]
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            results = list(pool.map(self.wayfix, commands))
        for i, ((status, command), result) in enumerate(zip(CASES, results)):
            with self.subTest(command):
                self.assertEqual(result.returncode, status, result.stderr[-2000:])
                if 'OUT' in command:
                    self.assertEqual((self.folder / f'out{i}').exists(), status == 0)
        self.assertEqual(list(self.folder.rglob('.wayfix-*')), [])


if __name__ == '__main__':
    unittest.main()
