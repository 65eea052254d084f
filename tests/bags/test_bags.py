"""Bags that ROS's own writer and the rosbags library made give the result of the folder that they were made from."""
import csv
import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

import rosbag
import rospy
import yaml
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu, NavSatFix
from tf2_msgs.msg import TFMessage

ROOT = Path(__file__).parents[2]
PROGRAM = os.environ['WAYFIX_PROGRAM']
KITTI = Path(os.environ.get('WAYFIX_DATA', ROOT / '../shared/data')) / 'drives/kitti-0013'
CONVERT = shutil.which('rosbags-convert', path=f"{ROOT / 'build/rosbags/bin'}:{os.environ['PATH']}")


def wayfix(*words):
    return subprocess.run([PROGRAM, *words], capture_output=True, text=True)


def rows(file):
    return list(csv.reader(file.read_text().splitlines()))[1:]


def stamped(message, time_ns, frame):
    message.header.stamp = rospy.Time(nsecs=int(time_ns))
    message.header.frame_id = frame
    return message


def fill(vector, values):
    for axis, value in zip('xyzw', values):
        setattr(vector, axis, float(value))


def transform(parent, child, matrix):
    """From a rotation of well under half a turn."""
    message = stamped(TransformStamped(child_frame_id=child), 1, parent)
    w = (1 + matrix[0][0] + matrix[1][1] + matrix[2][2]) ** 0.5 / 2
    fill(message.transform.rotation,
         [*((matrix[i][k] - matrix[k][i]) / (4 * w) for i, k in ((2, 1), (0, 2), (1, 0))), w])
    fill(message.transform.translation, [row[3] for row in matrix[:3]])
    return message


def messages_of(folder, calibration):
    """Without lenses' distortion, which these drives lack."""
    for name in ('cam0', 'cam1'):
        fx, fy, cx, cy = calibration[name]['intrinsics']
        width, height = calibration[name]['resolution']
        for time_ns, file in rows(folder / name / 'data.csv'):
            yield f'/{name}/camera_info', stamped(CameraInfo(
                width=width, height=height, distortion_model='plumb_bob', D=[0] * 5, K=[fx, 0, cx, 0, fy, cy, 0, 0, 1]),
                time_ns, name)
            yield f'/{name}/image_raw/compressed', stamped(
                CompressedImage(format='jpeg', data=(folder / name / 'data' / file).read_bytes()), time_ns, name)
    for time_ns, *values in rows(folder / 'imu0/data.csv'):
        message = stamped(Imu(), time_ns, 'imu')
        fill(message.angular_velocity, values[:3])
        fill(message.linear_acceleration, values[3:6])
        yield '/imu', message
    for time_ns, latitude, longitude, altitude, *_ in rows(folder / 'gnss0/data.csv'):
        yield '/fix', stamped(NavSatFix(latitude=float(latitude), longitude=float(longitude), altitude=float(altitude)),
                              time_ns, 'gps')


def write(file, messages, compression='none'):
    with rosbag.Bag(file, 'w', compression=compression) as bag:
        for topic, message in sorted(messages, key=lambda pair: getattr(pair[1], 'header', Imu().header).stamp):
            bag.write(topic, message, message.header.stamp if hasattr(message, 'header') else rospy.Time(1))
    return file


class Bags(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        cls.drive = KITTI if KITTI.is_dir() else cls.folder / 'drive'
        if not KITTI.is_dir():
            wayfix('simulate', '-o', cls.drive, '--rig', 'stereo', '--seconds', '5')
        calibration = yaml.safe_load((cls.drive / 'calib.yaml').read_text())
        cls.messages = [*messages_of(cls.drive, calibration), ('/tf_static', TFMessage([
            transform('cam0', 'imu', calibration['cam0']['T_cam_imu']),
            transform('cam1', 'cam0', calibration['cam1']['T_cn_cnm1'])]))]
        cls.bag = write(cls.folder / 'plain.bag', cls.messages)
        cls.expected = cls.result(cls.bag)

    @classmethod
    def result(cls, recording, *words, file='smoothed.csv'):
        run = wayfix('run', recording, '-o', cls.folder / 'out', *words)
        assert run.returncode == 0, run.stderr
        return (cls.folder / 'out' / file).read_text()

    def assert_same_samples(self, bag):
        def summary(path):
            return [line for line in wayfix('check', path).stdout.splitlines()[1:] if not line.startswith('Camera')]
        self.assertEqual(sorted(summary(bag)), sorted(summary(self.bag)))

    def test_a_bag_gives_the_result_of_its_folder(self):
        fixes = self.folder / 'fixes.csv'
        fixes.write_text('time,lat,lon,alt\n' + ''.join(
            ','.join(row[:4]) + '\n' for row in rows(self.drive / 'gnss0/data.csv')))
        folder = self.result(self.drive, '--gnss', fixes, '--without', 'map,mag,speed')
        pairs = list(zip(csv.DictReader(folder.splitlines()), csv.DictReader(self.expected.splitlines()), strict=True))
        self.assertLess(max(abs(float(a[key]) - float(b[key])) for a, b in pairs for key in ('latitude', 'longitude')),
                        5e-7)

    def test_ros1_compressed(self):
        self.assertEqual(self.result(write(self.folder / 'lz4.bag', self.messages, 'lz4')), self.expected)
        self.assert_same_samples(write(self.folder / 'bz2.bag', self.messages, 'bz2'))

    @unittest.skipUnless(CONVERT, 'rosbags is not installed')
    def test_ros2(self):
        for storage, mode in (('sqlite3', None), ('sqlite3', 'file'), ('sqlite3', 'message'), ('mcap', None),
                              ('mcap', 'storage')):
            with self.subTest(storage=storage, mode=mode):
                bag = self.folder / f'{storage}-{mode}'
                packing = ['--compress', 'zstd', '--compress-mode', mode] if mode else []
                subprocess.run([CONVERT, '--src', self.bag, '--dst', bag, '--dst-storage', storage, *packing],
                               check=True)
                self.assert_same_samples(bag)
                if mode in ('message', 'storage'):
                    self.assertEqual(self.result(bag), self.expected)

    def test_a_tie_is_settled_by_topic(self):
        def picture(i, encoding, pixel):
            return stamped(Image(height=64, width=96, encoding=encoding, step=96 * len(pixel), data=pixel * 96 * 64),
                           10**18 + i * 10**8, 'camera')
        kinds = {'/front': ('bgr8', b'abc'), '/rear': ('bayer_rggb8', b'a'), '/depth': ('16UC1', b'ab')}
        bag = write(self.folder / 'tie.bag',
                    [(topic, picture(i, *kind)) for topic, kind in kinds.items() for i in range(9)])
        self.assertIn('several cameras: /front, /rear. Choose with --topic', wayfix('check', bag).stderr)
        for topic in ('/front', 'rear'):
            self.assertIn(f'{topic}: sensor_msgs/Image, 9 messages, used as cam0',
                          wayfix('check', bag, '--topic', topic).stdout)
            self.assertEqual(json.loads(self.result(bag, '--topic', topic, file='summary.json'))['camera']['frames'], 9)

    def test_an_odometry_is_used_but_never_the_truth(self):
        def pose(i, step):
            message = stamped(Odometry(child_frame_id='base'), 10**18 + i * 10**8, 'odom')
            fill(message.pose.pose.position, [i * step, 0, 0])
            message.pose.pose.orientation.w = 1
            return message
        bag = write(self.folder / 'odom.bag', [(topic, pose(i, step)) for i in range(11)
                                               for topic, step in (('/odom', 1), ('/ground_truth/odom', 2))])
        self.assertAlmostEqual(float(self.result(bag, file='odometry.tum').splitlines()[-1].split()[1]), 10)


if __name__ == '__main__':
    unittest.main()
