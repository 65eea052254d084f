"""Opens each file that an earlier release stored. They are in $WAYFIX_RELEASED, by default beside the real data."""
import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

PROGRAM = Path(os.environ['WAYFIX_PROGRAM']).resolve()
DATA = Path(os.environ.get('WAYFIX_DATA', Path(__file__).resolve().parents[3] / 'shared/data')).resolve()
RELEASED = Path(os.environ.get('WAYFIX_RELEASED', DATA.parent / 'released'))


def wayfix(*words):
    return subprocess.run([PROGRAM, *words], check=True, capture_output=True, text=True).stdout


def shape(value, path=''):
    """Each key's path, with the kind of its value."""
    if isinstance(value, dict):
        return {entry for key, inner in value.items() for entry in shape(inner, f'{path}/{key}')}
    return {(path, float if type(value) is int else type(value))}


@unittest.skipUnless(RELEASED.is_dir() and DATA.is_dir(), 'the released files or the real data are not there')
class First(unittest.TestCase):
    folder = RELEASED / '0.1.0'
    names = {'calib.yaml', 'flags.txt', 'kitti-00-start.places', 'live-head.csv', 'pavement.json', 'summary.json'}

    @classmethod
    def setUpClass(cls):
        cls.out = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        drive = DATA / 'drives/kitti-00-start'
        wayfix('run', drive, '-o', cls.out, '--calib', cls.folder / 'calib.yaml', '--truth', drive / 'truth.csv',
               '--places', cls.folder / 'kitti-00-start.places')
        cls.summary = json.loads((cls.out / 'summary.json').read_text())

    def test_no_file_is_passed_over(self):
        self.assertEqual({file.name for file in self.folder.iterdir()}, self.names)

    def test_the_calibration_and_the_place_map_place_the_drive(self):
        self.assertGreater(self.summary['places']['accepted'], 20)
        self.assertLess(self.summary['errors']['smoothed']['unaligned']['rmse_m'], 0.57)

    def test_a_summary_has_every_key_that_it_had(self):
        then = shape(json.loads((self.folder / 'summary.json').read_text()))
        self.assertEqual(then - shape(self.summary), set())

    def test_the_pavement_has_every_key_that_it_had(self):
        wayfix('pavement', DATA / 'pavement/pothole-a', '--stills', '-o', self.out / 'road')
        today = shape(json.loads((self.out / 'road/pavement.json').read_text()))
        self.assertEqual(shape(json.loads((self.folder / 'pavement.json').read_text())) - today, set())

    def test_a_track_opens_and_its_columns_come_first(self):
        track = self.folder / 'live-head.csv'
        self.assertTrue((self.out / 'live.csv').read_text().startswith(track.read_text().splitlines()[0] + ','))
        self.assertIn('gnss', wayfix('check', track))

    def test_every_flag_is_still_there(self):
        for line in (self.folder / 'flags.txt').read_text().splitlines():
            command, flags = line.split(':')
            offered = set(re.findall(r'--[a-z-]+', wayfix(*command.split(), '--help')))
            self.assertEqual(set(flags.split()) - offered, set(), command)


class Second(First):
    folder = RELEASED / '0.2.0'
    names = First.names | {'index-head.csv', 'job.json', 'lanes-head.csv', 'route-head.csv'}

    def test_a_batch_takes_up_its_folder_and_each_table_keeps_its_columns(self):
        job = json.loads((self.folder / 'job.json').read_text())
        drive = DATA / 'drives/kitti-00-start'
        (self.out / 'fleet/earlier').mkdir(parents=True)
        (self.out / 'fleet/earlier/job.json').write_text(json.dumps(job))
        wayfix('batch', drive, '--without', 'cam0', '-o', self.out / 'fleet')
        self.assertEqual(json.loads((self.out / 'fleet/earlier/job.json').read_text()), job)
        for name, folder in (('index', 'fleet'), ('lanes', ''), ('route', '')):
            then, now = (file.read_text().splitlines()[0].split(',')
                         for file in (self.folder / f'{name}-head.csv', self.out / folder / f'{name}.csv'))
            self.assertEqual(now[:len(then)], then)


if __name__ == '__main__':
    unittest.main()
