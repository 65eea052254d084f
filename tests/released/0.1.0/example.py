import wayfix

result = wayfix.run('my-drive', map='city.osm.pbf')
print(result.smoothed['latitude'], result.summary['distance_m'])

localizer = wayfix.Localizer()
localizer.push_gnss(0, 48.0, 11.0, accuracy=3.0)
localizer.push_imu([10_000_000], [[0, 0, 0]], [[0, 0, 9.81]])
localizer.finish()
print(localizer.poll())
