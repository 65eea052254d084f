#pragma once

#include "io/support/input_error.hpp"
#include "io/support/sensor_log.hpp"

// One reader for each kind of track, each in a file of its own. They give samples in the order of time, and
// throw InputError.

namespace wayfix {

/// GPX 1.0 and 1.1: the tracks' points, else the waypoints, else the routes'.
SensorLog read_gpx(const Path& file, Warnings& warnings);
/// Garmin's Training Center XML.
SensorLog read_tcx(const Path& file, Warnings& warnings);
/// Its tracks, else its placemarks with a time, else its lines.
SensorLog read_kml(const Path& file, Warnings& warnings);
/// Its lines with times, else its points with a time, else its lines.
SensorLog read_geojson(const Path& file, Warnings& warnings);
/// The records of Garmin's FIT.
SensorLog read_fit(const Path& file, Warnings& warnings);
/// NMEA 0183, from any talker, with or without text around the sentences.
SensorLog read_nmea(const Path& file, Warnings& warnings);
/// The same from memory; `file` is for messages.
SensorLog parse_nmea(const std::string& text, const Path& file, Warnings& warnings);
/// A solution of RTKLIB or of an Emlid receiver, in degrees or ECEF.
SensorLog read_rtklib(const Path& file, Warnings& warnings);
/// The GPSData file of a 70mai dashcam.
SensorLog read_70mai(const Path& file, Warnings& warnings);
/// The subtitles that DJI's cameras write beside a video.
SensorLog read_dji_subtitles(const Path& file, Warnings& warnings);
/// The log of Android's GnssLogger, with its IMU on the fixes' clock.
SensorLog read_gnss_logger(const Path& file, Warnings& warnings);
/// OziExplorer's track points, as in the GeoLife data too.
SensorLog read_plt(const Path& file, Warnings& warnings);
/// The log of a Racelogic VBOX.
SensorLog read_vbox(const Path& file, Warnings& warnings);
/// Google's Timeline, as Takeout, Android and iOS export it.
SensorLog read_timeline(const Path& file, Warnings& warnings);
/// OwnTracks' locations: its recorder's .rec, a list of them, or one to a line.
SensorLog read_owntracks(const Path& file, Warnings& warnings);
/// u-blox's binary solutions, else the NMEA between its messages.
SensorLog read_ubx(const Path& file, Warnings& warnings);
SensorLog read_table_of_fixes(const Path& file, Warnings& warnings);
/// These three hold all of a phone's sensors.
SensorLog read_androsensor(const Path& file, Warnings& warnings);
SensorLog read_ios_sensorlog(const Path& file, Warnings& warnings);
SensorLog read_sensor_logger_json(const Path& file, Warnings& warnings);

}  // namespace wayfix
