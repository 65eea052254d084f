"""A video to a track: video_to_track.py VIDEO OUT.csv [MAP].

The fixes are the video's own, or those of a track with its name.
"""
import csv
import sys

import wayfix

if len(sys.argv) < 3:
    sys.exit(__doc__)
result = wayfix.run(sys.argv[1], map=sys.argv[3] if len(sys.argv) > 3 else None)
rows = [(row['timestamp_ns'], row['latitude'], row['longitude'], row['radius_95'], row['lane'] or '', name)
        for row, name in zip(result.smoothed, result.smoothed_details.road_name) if row['status'] != wayfix.SEARCHING]
if not rows:
    sys.exit('there are no fixes in or beside this video')
with open(sys.argv[2], 'w', newline='', encoding='utf-8') as file:
    csv.writer(file).writerows([('timestamp_ns', 'latitude', 'longitude', 'radius_95', 'lane', 'road'), *rows])
print(f'{len(rows)} positions, the last within {rows[-1][3]:.1f} m')
