import os
import subprocess
import sys
import tempfile
import threading
import tracemalloc
import unittest
from pathlib import Path

import numpy as np

import wayfix


def table(file):
    return np.loadtxt(file, np.int64, delimiter=',', skiprows=1, usecols=0), np.genfromtxt(file, delimiter=',')


class Wayfix(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.drive = cls.folder / 'drive'
        subprocess.run([os.environ['WAYFIX_PROGRAM'], 'simulate', '-o', cls.drive, '--seconds', '8'], check=True)

    def test_the_example_in_the_docs_runs(self):
        page = (Path(__file__).resolve().parents[2] / 'docs/api.md').read_text()
        (self.folder / 'my-drive').symlink_to(self.drive)
        subprocess.run(['osmium', 'cat', self.drive / 'map.osm', '-o', self.folder / 'city.osm.pbf'], check=True)
        example = page.split('```python')[1].split('```')[0]
        printed = subprocess.check_output([sys.executable, '-c', example], cwd=self.folder, text=True)
        self.assertIn('48.', printed[-200:])

    def test_run_gives_what_it_writes(self):
        result = wayfix.run(self.drive, self.folder / 'out', truth=self.drive / 'truth.csv')
        written = np.genfromtxt(self.folder / 'out/smoothed.csv', delimiter=',', names=True, dtype=None, encoding=None)
        self.assertEqual(written.dtype.names, (*result.smoothed.dtype.names, 'lane_change'))
        self.assertEqual(result.smoothed_details.lane_change.shape, result.smoothed.shape)
        self.assertEqual([vars(finding) for finding in result.findings], result.summary['findings'])
        np.testing.assert_array_equal(result.smoothed['timestamp_ns'], written['timestamp_ns'])
        for name in written.dtype.names[1:10]:
            np.testing.assert_allclose(result.smoothed[name], written[name], atol=0.006 if name[0] in 'asr' else 1e-7)
        self.assertEqual(result.live['status'][-1], wayfix.TRACKING)
        np.testing.assert_allclose(result.odometry['z'], np.loadtxt(self.folder / 'out/odometry.tum')[:, 3], atol=1e-4)
        lanes = np.genfromtxt(self.folder / 'out/lanes.csv', delimiter=',', names=True)
        np.testing.assert_allclose(result.lane_lines['left_m'], lanes['left_m'], atol=0.006)
        errors = result.summary['errors']
        self.assertLess(errors['smoothed']['unaligned']['rmse_m'], errors['gnss']['unaligned']['rmse_m'] + 1)

    def test_a_batch_gives_the_tables_that_it_writes_and_the_route_of_run(self):
        drive = self.folder / 'motorway'  # The other one stands for half of its time.
        subprocess.run([os.environ['WAYFIX_PROGRAM'], 'simulate', '-o', drive, '--scene', 'motorway', '--seconds', '6'],
                       check=True)
        route = wayfix.run(drive, without='cam0').route
        fleet = wayfix.batch([drive, self.folder / 'nowhere'], self.folder / 'fleet', lean=True, without='cam0')
        self.assertEqual(list(fleet.drives['status']), ['done', 'failed'])
        self.assertIn('no such file', fleet.drives['message'][1])
        self.assertTrue(np.isnan(fleet.drives['distance_m'][1]))
        self.assertEqual(set(fleet.streets['way_id']), set(route['way_id']))
        self.assertAlmostEqual(fleet.streets['distance_m'].sum(), route['length_m'].sum(), delta=2)
        self.assertGreater(route['length_m'].sum(), 20)
        written = np.genfromtxt(self.folder / 'fleet/streets.csv', delimiter=',', names=True, ndmin=1)
        self.assertEqual(written.dtype.names, fleet.streets.dtype.names[:9])
        np.testing.assert_allclose(fleet.streets['speed'], written['speed'], atol=0.006)

    def test_an_outage_is_a_finding(self):
        localizer = wayfix.Localizer()
        for second in (*range(5), *range(20, 25)):
            localizer.push_gnss(second * 10**9, 48 + second * 1e-4, 11)
        self.assertEqual([finding.code for finding in localizer.findings()], ['outage'])
        self.assertEqual([(one.from_ns, one.to_ns) for one in localizer.finish().findings], [(4 * 10**9, 20 * 10**9)])

    def test_bad_input_raises(self):
        with self.assertRaisesRegex(wayfix.InputError, 'nowhere'):
            wayfix.run('nowhere')
        with self.assertRaisesRegex(ValueError, 'gps is not one of'):
            wayfix.run(self.drive, without=['gps'])
        with self.assertRaisesRegex(ValueError, 'focal length'):
            wayfix.Localizer(camera=(640, 480, 0, 0, 320, 240))
        localizer = wayfix.Localizer(self.drive / 'calib.yaml')
        for image in (np.zeros((480, 640)), np.zeros((480, 640, 3), np.uint8), np.zeros((640, 480), np.uint8).T):
            self.assertRaises(ValueError, localizer.push_frame, 0, image)
        self.assertRaises(TypeError, localizer.push_imu, 0.5, [0, 0, 0], [0, 0, 9.8])
        self.assertRaises(ValueError, localizer.push_imu, [1, 2], [0, 0, 0], [0, 0, 9.8])
        self.assertEqual(localizer.push_imu(1, [np.nan, 0, 0], [0, 0, 9.8]), 0)

    def test_pushing_gives_what_run_gives(self):
        (imu_ns, imu), (fix_ns, fixes) = (table(self.drive / part / 'data.csv') for part in ('imu0', 'gnss0'))
        imu, fixes = imu[-len(imu_ns):], fixes[-len(fix_ns):]
        plain = self.folder / 'fixes.csv'
        plain.write_text('time,latitude,longitude\n' + ''.join(f'{t},{f[1]},{f[2]}\n' for t, f in zip(fix_ns, fixes)))
        localizer, done = wayfix.Localizer(map=self.drive / 'map.osm'), 0
        for time_ns, fix in zip(fix_ns, fixes):
            due = slice(done, done := np.searchsorted(imu_ns, time_ns, 'right'))
            localizer.push_imu(imu_ns[due], imu[due, 1:4], imu[due, 4:7])
            self.assertTrue(localizer.push_gnss(time_ns, fix[1], fix[2]))
        localizer.push_imu(imu_ns[done:], imu[done:, 1:4], imu[done:, 4:7])
        expected = wayfix.run(self.drive, gnss=plain, without='cam0,mag,speed')
        np.testing.assert_allclose(localizer.finish().smoothed['longitude'], expected.smoothed['longitude'], atol=1e-8)
        self.assertEqual(len(localizer.poll()), len(expected.live))

    def test_an_integrator_learns_why_and_where(self):
        self.assertRegex(wayfix.__version__, r'^\d+\.\d+\.\d+$')
        localizer = wayfix.Localizer()
        for second in range(20):
            if second == 5:
                tags = {'highway': 'primary', 'oneway': 'yes', 'lanes': '1', 'name': 'Große Straße'}
                self.assertTrue(localizer.add_way(7, tags, [(1, 47.99, 11), (2, 48.01, 11)]))
            self.assertTrue(localizer.push_gnss(second * 10**9, 48 + second * 1e-4, 11, accuracy=3))
        self.assertIsNone(localizer.last_refusal)
        self.assertFalse(localizer.push_speed(16 * 10**9, 11))
        self.assertEqual(localizer.last_refusal, 'too_old')
        rows, details = localizer.poll_details()
        self.assertEqual((details.road_name[0], details.road_name[-1]), ('', 'Große Straße'))
        self.assertEqual((rows['lane'][-1], rows['lanes'][-1]), (1, 1))
        self.assertAlmostEqual(details.covariance[-1, 0, 0], rows['sigma_across'][-1]**2, delta=0.05)
        given = wayfix.Localizer(self.drive / 'calib.yaml').calibration()
        self.assertEqual((given.cameras[0][:2], given.T_cam0_imu[3].tolist()), ((640, 480), [0, 0, 0, 1]))
        np.testing.assert_allclose(given.T_cam0_imu[:3, 3], [0.03, 0.01, -0.005], atol=1e-6)

    def test_arrays_are_not_copied(self):
        localizer = wayfix.Localizer(camera=(640, 480, 460, 460, 320, 240))
        large = np.random.default_rng(1).integers(0, 255, (600, 800), np.uint8)
        times_ns, imu = np.arange(1, 20_001) * 10_000, np.zeros((20_000, 6))
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        self.assertTrue(localizer.push_frame(0, large[10:490, 20:660]))
        self.assertEqual(localizer.push_imu(times_ns, imu[:, :3], imu[:, 3:]), 20_000)
        self.assertLess(tracemalloc.get_traced_memory()[1], 100_000)

    def test_another_thread_runs_meanwhile(self):
        # With so long an interval, a thread gives the GIL up only of its own accord.
        self.addCleanup(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(1000)
        localizer, order = wayfix.Localizer(), []
        times_ns, imu = np.arange(200_000) * 5_000_000, np.ones((200_000, 3))
        worker = threading.Thread(target=lambda: (localizer.push_imu(times_ns, imu, imu), order.append('pushed')))
        worker.start()
        order.append('meanwhile')
        worker.join()
        self.assertEqual(order, ['meanwhile', 'pushed'])
