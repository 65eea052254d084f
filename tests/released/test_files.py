"""Opens each file that release 0.1.0 stored. They are in $WAYFIX_RELEASED, by default beside the real data."""
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = Path(os.environ['WAYFIX_PROGRAM']).resolve()
DATA = Path(os.environ.get('WAYFIX_DATA', Path(__file__).resolve().parents[3] / 'shared/data')).resolve()
RELEASED = Path(os.environ.get('WAYFIX_RELEASED', DATA.parent / 'released')) / '0.1.0'


def wayfix(*words):
    return subprocess.run([PROGRAM, *words], check=True, capture_output=True, text=True).stdout


def shape(value, path=''):
    """Each key's path, with the kind of its value."""
    if isinstance(value, dict):
        return {entry for key, inner in value.items() for entry in shape(inner, f'{path}/{key}')}
    return {(path, float if type(value) is int else type(value))}


@unittest.skipUnless(RELEASED.is_dir() and DATA.is_dir(), 'the released files or the real data are not there')
class Released(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.out = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        drive = DATA / 'drives/kitti-00-start'
        wayfix('run', drive, '-o', cls.out, '--calib', RELEASED / 'calib.yaml', '--truth', drive / 'truth.csv',
               '--places', RELEASED / 'kitti-00-start.places')
        cls.summary = json.loads((cls.out / 'summary.json').read_text())

    def test_no_file_is_passed_over(self):
        self.assertEqual({file.name for file in RELEASED.iterdir()},
                         {'calib.yaml', 'flags.txt', 'kitti-00-start.places', 'live-head.csv', 'pavement.json',
                          'summary.json'})

    def test_the_calibration_and_the_place_map_place_the_drive(self):
        self.assertGreater(self.summary['places']['accepted'], 20)
        self.assertLess(self.summary['errors']['smoothed']['unaligned']['rmse_m'], 0.57)

    def test_a_summary_has_every_key_that_it_had(self):
        self.assertEqual(shape(json.loads((RELEASED / 'summary.json').read_text())) - shape(self.summary), set())

    def test_the_pavement_has_every_key_that_it_had(self):
        wayfix('pavement', DATA / 'pavement/pothole-a', '--stills', '-o', self.out / 'road')
        today = shape(json.loads((self.out / 'road/pavement.json').read_text()))
        self.assertEqual(shape(json.loads((RELEASED / 'pavement.json').read_text())) - today, set())

    def test_a_track_opens_and_its_columns_come_first(self):
        track = RELEASED / 'live-head.csv'
        self.assertTrue((self.out / 'live.csv').read_text().startswith(track.read_text().splitlines()[0] + ','))
        self.assertIn('gnss', wayfix('check', track))

    def test_every_flag_is_still_there(self):
        for line in (RELEASED / 'flags.txt').read_text().splitlines():
            command, flags = line.split(':')
            offered = set(re.findall(r'--[a-z-]+', wayfix(*command.split(), '--help')))
            self.assertEqual(set(flags.split()) - offered, set(), command)


if __name__ == '__main__':
    unittest.main()
