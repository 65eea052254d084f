"""Runs `wayfix live` against the real parts on 127.0.0.1: gpsd, FFmpeg, FIFOs, a terminal and sockets.

Each test waits for what it expects, so no verdict depends on the machine's speed.
"""
import csv
import json
import math
import os
import pty
import queue
import re
import signal
import socket
import subprocess
import tempfile
import threading
import time
import unittest
from datetime import datetime, timezone
from functools import reduce
from pathlib import Path

PROGRAM = Path(os.environ['WAYFIX_PROGRAM']).resolve()
DATA = Path(os.environ.get('WAYFIX_DATA', Path(__file__).resolve().parents[3] / 'shared/data'))
PATIENCE_S = 120
START_S = 1_700_000_000


def sentence(body):
    return f'${body}*{reduce(lambda a, b: a ^ b, body.encode()):02X}\r\n'


def nmea(time_s, lat, lon, speed=20.0, bearing=0.0):
    when = datetime.fromtimestamp(time_s, timezone.utc)
    clock = f'{when:%H%M%S.%f}'[:10]
    place = (f'{int(abs(lat)):02}{abs(lat) % 1 * 60:09.6f},{"NS"[lat < 0]},'
             f'{int(abs(lon)):03}{abs(lon) % 1 * 60:09.6f},{"EW"[lon < 0]}')
    return (sentence(f'GPGGA,{clock},{place},1,09,1.0,100.0,M,47.0,M,,')
            + sentence(f'GPRMC,{clock},A,{place},{speed / 0.514444:.3f},{bearing:.2f},{when:%d%m%y},,,A'))


def northwards(first, last):
    return ''.join(nmea(START_S + i, 48 + 20 * i / 111_191, 11) for i in range(first, last))


def free_port():
    with socket.create_server(('127.0.0.1', 0)) as probe:
        return probe.getsockname()[1]


def connected(port):
    for _ in range(10 * PATIENCE_S):
        try:
            return socket.create_connection(('127.0.0.1', port), PATIENCE_S)
        except ConnectionRefusedError:
            time.sleep(0.1)
    raise TimeoutError(port)


class Lines:
    def __init__(self, stream):
        self.queue, self.seen = queue.Queue(), []
        threading.Thread(target=lambda: [*map(self.queue.put, stream), self.queue.put(None)], daemon=True).start()

    def until(self, pattern):
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline and (line := self.queue.get(timeout=PATIENCE_S)) is not None:
            self.seen.append(line)
            if re.search(pattern, line):
                return line
        raise AssertionError(f'no {pattern} in {self.seen[-5:]}')


class Live(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.drive = Path(cls.enterClassContext(tempfile.TemporaryDirectory())) / 'drive'
        subprocess.run([PROGRAM, 'simulate', '-o', cls.drive, '--seconds', '12', '--seed', '2'], check=True,
                       capture_output=True)

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        os.environ['WAYFIX_CACHE'] = str(self.folder / 'cache')

    def spawn(self, *words, **streams):
        process = subprocess.Popen([str(word) for word in words], text=True, cwd=self.folder, start_new_session=True,
                                   **{'stdin': subprocess.PIPE, 'stdout': subprocess.PIPE, 'stderr': subprocess.PIPE,
                                      **streams})
        self.addCleanup(lambda: (process.poll() is None and os.killpg(process.pid, signal.SIGKILL), process.wait()))
        return process

    def live(self, *words):
        process = self.spawn(PROGRAM, 'live', *words)
        return process, Lines(process.stdout), Lines(process.stderr)

    def wayfix(self, *words, status=0, given=''):
        done = subprocess.run([PROGRAM, *words], cwd=self.folder, input=given, text=True, capture_output=True,
                              timeout=PATIENCE_S)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def assert_is_live_csv(self, printed, out, within_m):
        rows = list(csv.DictReader((self.folder / out / 'live.csv').read_text().splitlines()))
        own = {row['timestamp_ns']: row for row in map(json.loads, printed.splitlines())}
        self.assertEqual(list(next(iter(own.values()))), list(rows[0]))
        for row in (row for row in rows if row['latitude']):
            self.assertLess(111_000 * abs(own[int(row['timestamp_ns'])]['latitude'] - float(row['latitude'])), within_m)

    def keep_feeding(self, write):
        """A fix each second, in real time."""
        done = threading.Event()

        def feed():
            start = time.monotonic()
            for i in range(PATIENCE_S):
                if done.wait(start + i - time.monotonic()):
                    return
                write(northwards(i, i + 1))
        thread = threading.Thread(target=feed)
        thread.start()
        self.addCleanup(lambda: (done.set(), thread.join()))

    def test_a_file_gives_the_rows_of_run(self):
        (self.folder / 'a.nmea').write_text(northwards(0, 30) + northwards(50, 60))
        self.wayfix('run', 'a.nmea', '-o', 'out')
        live = self.wayfix('live', '--gnss', 'a.nmea')
        self.assert_is_live_csv(live.stdout, 'out', 1e-3)
        self.assertIn('[outage]', live.stderr)

    def test_a_played_recording_gives_the_rows_of_run(self):
        self.wayfix('run', self.drive, '-o', 'out')
        self.assert_is_live_csv(self.wayfix('live', '--play', self.drive, '--pace', '0').stdout, 'out', 0.05)

    def test_sources_that_come_fast_go_by_their_stamps_and_are_recorded(self):
        fixes = [[float(cell) for cell in row] for row in csv.reader(
            (self.drive / 'gnss0/data.csv').read_text().splitlines()[1:])]
        (self.folder / 'a.nmea').write_text(''.join(
            nmea(row[0] / 1e9, row[1], row[2], row[6], max(0, row[7])) for row in fixes))
        live = self.wayfix('live', '--gnss', 'a.nmea', '--imu', self.drive / 'imu0/data.csv', '--record', 'kept')
        self.wayfix('run', 'kept', '-o', 'out')
        self.assertEqual(json.loads((self.folder / 'out/summary.json').read_text())['used'], ['imu', 'gnss'])
        self.assert_is_live_csv(live.stdout, 'out', 0.05)

    def test_it_coasts_at_a_steady_rate_while_no_fix_comes(self):
        process, rows, _ = self.live('--gnss', '-')
        print(northwards(0, 20), end='', file=process.stdin, flush=True)
        rows.until(f'"timestamp_ns":{START_S + 19}')
        last = json.loads(rows.until('"coasting"'))
        self.assertAlmostEqual(111_191 * (last['latitude'] - 48), 20 * (last['timestamp_ns'] / 1e9 - START_S), delta=10)
        times = [json.loads(row)['timestamp_ns'] for row in rows.seen]
        self.assertEqual({b - a for a, b in zip(times, times[1:])}, {100_000_000})
        process.stdin.close()
        self.assertEqual(process.wait(PATIENCE_S), 0)

    def test_bad_input_is_named(self):
        self.assertIn('ended without a fix', self.wayfix('live', '--gnss', '-', given='hello\n', status=2).stderr)
        self.assertIn('no such file', self.wayfix('live', '--gnss', 'nowhere', status=2).stderr)
        self.assertIn('only one source', self.wayfix('live', '--gnss', '-', '--imu', '-', status=2).stderr)
        self.assertIn('port', self.wayfix('live', '--gnss', '-', '--listen', '70000', status=2).stderr)
        damaged = northwards(0, 5).replace('100.0', '109.0', 1)
        self.assertRegex(self.wayfix('live', '--gnss', '-', given=damaged).stderr, 'standard input:1: .*checksum')

    def test_a_serial_port_that_is_unplugged_is_opened_again(self):
        def plug():
            master, port = pty.openpty()
            (self.folder / 'port').unlink(missing_ok=True)
            (self.folder / 'port').symlink_to(os.ttyname(port))
            self.addCleanup(os.close, port)
            return master
        master = plug()
        process, rows, said = self.live('--gnss', 'port')
        os.write(master, northwards(0, 5).encode())
        rows.until(f'"timestamp_ns":{START_S + 4}')
        os.close(master)
        said.until(r'The receiver \(port\) is gone.*source_lost')
        master = plug()
        self.addCleanup(os.close, master)
        os.write(master, northwards(200, 210).encode())
        said.until('gives samples again')
        rows.until(f'"timestamp_ns":{START_S + 208}.*tracking')
        process.terminate()
        self.assertEqual(process.wait(PATIENCE_S), 0)

    def test_a_stream_and_a_fifo_come_back_and_a_power_cut_leaves_a_recording(self):
        os.mkfifo(self.folder / 'wheels')
        port = free_port()
        process, rows, said = self.live('--gnss', '-', '--speed', 'wheels', '--camera', f'tcp://127.0.0.1:{port}',
                                        '--record', 'kept')
        self.keep_feeding(lambda text: process.poll() is None and print(text, end='', file=process.stdin, flush=True))
        said.until('The camera .* cannot be opened')
        rows.until('tracking')
        for _ in range(2):
            camera = self.spawn('ffmpeg', '-v', 'error', '-re', '-stream_loop', '-1', '-pattern_type', 'glob', '-i',
                                self.drive / 'cam0/data/*.jpg', '-vf', 'scale=320:240', '-c:v', 'mpeg4', '-q', '3',
                                '-f', 'nut', f'tcp://127.0.0.1:{port}?listen')
            said.until('The camera .* gives samples again')
            while len(list(self.folder.glob('kept/*/cam0/data/*.jpg'))) < 20:
                rows.until('')
            camera.kill()
            said.until('The camera .*source_lost')
        for _ in range(2):
            (self.folder / 'wheels').write_text('20.0\n')
            said.until('The speed .* closed by its writer')
        while not list(self.folder.glob('kept/*/speed0/data.csv')):
            rows.until('')
        process.kill()
        self.wayfix('run', 'kept', '-o', 'out')
        self.assertEqual(json.loads((self.folder / 'out/summary.json').read_text())['used'], ['cam0', 'gnss', 'speed'])

    def test_what_was_learnt_of_a_rig_is_kept(self):
        os.mkfifo(self.folder / 'camera')
        for is_second in (False, True):
            self.spawn('ffmpeg', '-v', 'error', '-y', '-pattern_type', 'glob', '-i', self.drive / 'cam0/data/*.jpg',
                       '-frames', '20', '-c', 'copy', '-f', 'nut', 'camera')
            said = self.wayfix('live', '--gnss', '-', '--camera', 'camera', given=northwards(0, 5)).stderr
            self.assertEqual('earlier drives' in said, is_second)
        self.assertIn('resolution: [640, 480]', next(self.folder.glob('cache/rigs/*/calib.yaml')).read_text())

    @unittest.skipUnless(DATA.is_dir(), 'it needs the real data')
    def test_gpsd_feeds_it_a_real_log(self):
        port = free_port()
        log = DATA / 'receivers/beijing-0408-open/track.nmea'
        _, rows, said = self.live('--gnss', f'gpsd://127.0.0.1:{port}')
        said.until('cannot be reached')
        self.spawn('/usr/bin/python3', '/usr/bin/gpsfake', '-q', '-c', '0.01', '-P', port, log,
                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        self.wayfix('run', log, '-o', 'out')
        expected = {row['timestamp_ns'][:-8]: row
                    for row in csv.DictReader((self.folder / 'out/smoothed.csv').read_text().splitlines())}
        misses = []
        while len(misses) < 200:
            row = json.loads(rows.until('tracking'))
            if other := expected.get(str(row['timestamp_ns'])[:-8]):
                misses.append(111_000 * math.hypot(*(row[key] - float(other[key])
                                                     for key in ('latitude', 'longitude'))))
        self.assertLess(sorted(misses)[100], 5)

    def test_gpsd_takes_its_nmea_for_a_receivers_while_another_client_reads_nothing(self):
        process = self.spawn(PROGRAM, 'live', '--gnss', '-', '--format', 'nmea', '--listen', '0')
        ours = int(Lines(process.stderr).until(r'Listening on 127\.0\.0\.1:').rpartition(':')[2])
        self.enterContext(connected(ours))
        port = free_port()
        self.spawn('/usr/sbin/gpsd', '-N', '-n', '-S', port, f'tcp://127.0.0.1:{ours}')
        client = self.enterContext(connected(port))
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        reports = Lines(client.makefile())
        self.addCleanup(client.shutdown, socket.SHUT_RDWR)
        # Standard output, which nobody reads either, is full long before the end of this.
        print(northwards(0, 100), end='', file=process.stdin, flush=True)
        fix = json.loads(reports.until(r'"TPV".*"mode":3.*"time":"2023-11-14T22:14:5.*"speed"'))
        time_s = datetime.fromisoformat(fix['time']).timestamp() - START_S
        self.assertAlmostEqual(111_191 * (fix['lat'] - 48), 20 * time_s, delta=3)
        self.assertAlmostEqual(fix['speed'], 20, delta=0.5)
        self.assertAlmostEqual(fix['altMSL'], 100, delta=1)
        reports.until('"GST"')
        reports.until('"TPV".*"status":5')

    def test_a_terminal_gets_one_status_line(self):
        master, terminal = pty.openpty()
        self.addCleanup(os.close, master)
        process = self.spawn(PROGRAM, 'live', '--gnss', '-', stdout=terminal, stderr=terminal)
        os.close(terminal)
        print(northwards(0, 20), end='', file=process.stdin, flush=True)
        shown = b''
        while not re.search(rb'coasting +7\d km/h +48\.00', shown):
            shown += os.read(master, 1000)
        self.assertNotIn(b'{', shown)


if __name__ == '__main__':
    unittest.main()
