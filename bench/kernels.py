"""The vector kernels, and where a frame's time goes."""
import json
import re
import subprocess
from collections import Counter

from drives import MONO, STEREO
from harness import PROGRAM, print_table, scratch

# A sample belongs to the first stage that is anywhere in its call stack.
STAGES = {
    'the report': 'report_html|FrameLog',
    'decoding': 'decode_image|read_image|jpeg|jsimd',
    'pyramid': 'Pyramid::build',
    'corners': 'start_tracks|find_corner',
    'road plane': 'measure_road',
    'the road from above': 'RoadView',
    'optical flow, stereo': 'FeatureTracker::match_stereo',
    'optical flow, in time': 'FeatureTracker::follow',
    'RANSAC': 'view_since_keyframe',
    'sliding window': 'SlidingWindow|review_tracks',
    'fusion': 'Fusion',
    'loading libraries': '_dl_|call_init|dl_main',
    'the rest': ''}


def table() -> None:
    times: dict[str, dict[str, float]] = {}
    output = subprocess.check_output([PROGRAM.parent / 'measure', 'kernels', STEREO])
    for result in json.loads(output)['benchmarks']:
        kernel, build = result['name'].split('/')[:2]
        times.setdefault(kernel, {})[build] = result['cpu_time']
    builds = [build for build in times['halving'] if build != 'SCALAR']
    print_table("Each kernel's speed over that of its scalar build, on KITTI's frames", ['kernel', *builds],
                [[kernel, *(f'{own["SCALAR"] / own[build]:.1f}' if build in own else '' for build in builds)]
                 for kernel, own in times.items()])


def profile() -> None:
    shares = []
    for drive in (STEREO, MONO):
        out = scratch()
        subprocess.run(['perf', 'record', '-F', '2000', '--call-graph', 'dwarf,32768', '-o', out / 'samples', PROGRAM,
                        'run', drive, '-o', out, '--threads', '1'], check=True, capture_output=True)
        stacks = subprocess.check_output(['perf', 'script', '--no-inline', '-F', 'ip,sym,dso', '-i', out / 'samples'],
                                         text=True, stderr=subprocess.DEVNULL).strip().split('\n\n')
        counts = Counter(next(stage for stage, names in STAGES.items() if re.search(names, stack)) for stack in stacks)
        shares.append({stage: f'{100 * counts[stage] / len(stacks):.0f}' for stage in STAGES})
    print_table('Where the CPU time goes (%)', ['stage', f'`{STEREO.name}`', f'`{MONO.name}`'],
                [[stage, *(share[stage] for share in shares)] for stage in STAGES])
