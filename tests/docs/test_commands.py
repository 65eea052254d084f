"""Runs each shell command of the README and the docs, as it is written, on small simulated inputs."""
import json
import os
import re
import subprocess
import tempfile
import threading
import unittest
from datetime import datetime, timezone
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ['WAYFIX_PROGRAM']).resolve()
PREPARE = '''
wayfix simulate -o my-drive --seconds 5 --seed 3 --panoramas
wayfix simulate -o my-flight --seconds 1.5 --scene pavement --rig drone
osmium cat my-drive/map.osm -o city.osm.pbf
wayfix run my-drive --without cam0 -o blind
mkdir drives bin build
wayfix simulate -o rough --scene rough --rig phone --seconds 14 && cp rough/true-iri.csv known-iri.csv
cp blind/track.gpx . && cp track.gpx drives
ffmpeg -framerate 30 -pattern_type glob -i 'my-drive/cam0/data/*.jpg' -metadata creation_time=$0 dashcam.mp4
printf '#!/bin/sh\\necho 1\\n' >bin/sbatch && chmod +x bin/sbatch
ln -s "$(command -v wayfix)" build/wayfix
'''


def commands():
    for page in [ROOT / 'README.md', *sorted(ROOT.glob('docs/*.md'))]:
        for block in re.findall(r'```sh\n(.*?)```', page.read_text(), re.S):
            yield from (line.split('#')[0].strip() for line in block.splitlines())


def panoramax(folder):
    """Offers one panorama, at the start of the track."""
    place = re.search(r'lat="(.*?)" lon="(.*?)"', (folder / 'track.gpx').read_text())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            item = {'id': 'one', 'geometry': {'coordinates': [float(place[2]), float(place[1])]},
                    'properties': {'view:azimuth': 0, 'pers:interior_orientation': {'field_of_view': 360}},
                    'assets': {'sd': {'href': f'http://127.0.0.1:{self.server.server_port}/one.jpg'}}}
            self.send_response(200)
            self.end_headers()
            self.wfile.write(min(folder.glob('my-drive/panoramas/*.jpg')).read_bytes() if self.path == '/one.jpg'
                             else json.dumps({'features': [item]}).encode())

    server = HTTPServer(('127.0.0.1', 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


class Docs(unittest.TestCase):
    def shell(self, *words):
        result = subprocess.run(['bash', '-ec', *words], cwd=self.folder, env=self.env, capture_output=True, text=True)
        self.assertEqual(result.returncode, 0, result.stderr)

    def test_the_commands_of_wayfix_work(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.env = {**os.environ, 'WAYFIX_CACHE': str(self.folder),
                    'PATH': f'{self.folder}/bin:{PROGRAM.parent}:{os.environ["PATH"]}'}
        self.shell(PREPARE, datetime.fromtimestamp(1_700_000_000, timezone.utc).isoformat())
        server = self.enterContext(panoramax(self.folder))
        self.addCleanup(server.shutdown)
        self.env['WAYFIX_PANORAMA_SERVER'] = f'http://127.0.0.1:{server.server_port}'
        own = [command for command in commands() if re.match('(build/)?wayfix ', command)]
        self.assertGreater(len(own), 10)
        for command in dict.fromkeys(own):
            with self.subTest(command):
                self.shell(f'timeout 3 {command} --port 0 2>&1 | grep Serving' if ' serve' in command else command)

    def test_ci_runs_the_scripts(self):
        # They build and test the project, so they cannot be run from inside its tests.
        called = ''.join((ROOT / name).read_text() for name in ('.ci/run', 'scripts/test', 'scripts/test-packages'))
        for command in commands():
            if not re.match('(build/)?wayfix ', command):
                self.assertRegex(called, rf'(?m)^{command.split()[0]}\b(?!-)')

    def test_the_manual_lists_the_formats_that_are_read(self):
        table = subprocess.check_output([PROGRAM, 'manual', 'formats'], text=True)
        self.assertIn(table, (ROOT / 'docs/inputs-and-outputs.md').read_text())

    def test_each_help_has_an_example(self):
        pending, seen = [[]], 0
        while pending:
            words = pending.pop()
            text = subprocess.check_output([PROGRAM, *words, '--help'], text=True)
            self.assertIn(' '.join(['Example:\n  wayfix', *words]), text)
            listed = text.partition('Subcommands:\n')[2].partition('\n\n')[0]
            pending += [[*words, name] for name in re.findall(r'(?m)^  (\S+)', listed)]
            seen += 1
        self.assertGreater(seen, 12)


if __name__ == '__main__':
    unittest.main()
