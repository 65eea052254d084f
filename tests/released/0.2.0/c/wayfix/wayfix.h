/* wayfix for C, and for what calls C: Kotlin through the NDK, Swift, JavaScript through WebAssembly.
 *
 * Make a handle, describe the rig, start it, and then push samples from any thread. Times are nanoseconds on
 * one clock. The body's frame is the IMU's. A function that returns int gives 0 or more, or one of the
 * negative results below. */
#ifndef WAYFIX_WAYFIX_H
#define WAYFIX_WAYFIX_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
  WAYFIX_OK = 0,
  WAYFIX_REFUSED = -1, /* wayfix_refusal() says why. */
  WAYFIX_ERROR = -2    /* wayfix_error() says why. */
};

enum { WAYFIX_SEARCHING = 0, WAYFIX_TRACKING = 1, WAYFIX_COASTING = 2 };

/* Why a sample was refused; as wayfix::Refusal. */
enum {
  WAYFIX_INVALID = 1,
  WAYFIX_DOES_NOT_FIT = 2,
  WAYFIX_OUT_OF_ORDER = 3,
  WAYFIX_TOO_OLD = 4,
  WAYFIX_FINISHED = 5
};

enum { WAYFIX_SOLID = 1, WAYFIX_DASHED = 2 };

/* Flags of wayfix_start(). */
enum { WAYFIX_NO_THREADS = 1 /* All work is done inside the calls that push. */ };

typedef struct wayfix_localizer wayfix_localizer;

typedef struct wayfix_estimate {
  int64_t timestamp_ns;
  /* These three and the radius are NaN until something ties the drive to the Earth. */
  double latitude_deg, longitude_deg, altitude_m;
  /* w, x, y, z: turns the body into east-north-up. */
  double attitude[4];
  double velocity_enu_m_s[3];
  double radius_95_m;
  /* The OpenStreetMap way, or 0. */
  int64_t way_id;
  int64_t status;
} wayfix_estimate;

/* What else is known with an estimate. Unknown numbers are NaN. */
typedef struct wayfix_details {
  /* Of the position: east-east, east-north, north-east, north-north. */
  double covariance_m2[4];
  /* Of the vehicle, clockwise from north, and the position's sigmas along and across it. */
  double heading_deg, sigma_along_m, sigma_across_m;
  double lane_probability;
  /* From 1 at the left of the lanes that go our way, and how many do; 0 where unknown. */
  int64_t lane, lanes;
  /* The way's name or ref in UTF-8, cut short if need be; empty where it has neither. */
  char road_name[128];
} wayfix_details;

/* A painted line in the latest frame. */
typedef struct wayfix_line {
  /* WAYFIX_SOLID or WAYFIX_DASHED; and 1, or 0 for the far line of the next lane. */
  int32_t kind, bounds_own_lane;
  int32_t point_count;
  /* x and y in pixels, from near to far. */
  float points_px[32];
} wayfix_line;

/* cam0 and its mounting, with what has been learnt so far. Unknown numbers are NaN. */
typedef struct wayfix_calibration {
  double fx, fy, cx, cy;
  double distortion[5];
  /* As wayfix_set_cam0_from_imu() takes it. */
  double cam0_from_imu[12];
  double camera_height_m;
  double readout_s;
  /* Added to a frame's timestamp, it gives the time on the IMU's clock. */
  int64_t time_shift_ns;
  int64_t lens_is_guess;
} wayfix_calibration;

/* As wayfix::LiveCounts. */
typedef struct wayfix_counts {
  int64_t used_samples, refused_samples, late_samples, wild_samples, dropped_frames;
} wayfix_counts;

/* Such as "0.2.0". */
const char* wayfix_version(void);

/* Null if there is no memory. */
wayfix_localizer* wayfix_new(void);
void wayfix_free(wayfix_localizer* localizer);
/* The cause of this thread's last WAYFIX_ERROR. */
const char* wayfix_error(void);
/* The reason for this thread's last WAYFIX_REFUSED, such as WAYFIX_TOO_OLD, and the same in words. */
int wayfix_refusal(void);
const char* wayfix_refusal_text(void);

/* Before wayfix_start(), from one thread. */

/* cam0, and then cam1. `distortion` is k1, k2, p1, p2, k3; null says that the lens is a guess, to be learnt.
 */
int wayfix_add_camera(wayfix_localizer* localizer, int width, int height, double fx, double fy, double cx,
                      double cy, const double* distortion);
/* Transforms are the top three rows of a 4 by 4 matrix. T_cam0_imu is learnt if it is not given. */
int wayfix_set_cam0_from_imu(wayfix_localizer* localizer, const double transform[12]);
int wayfix_set_cam1_from_cam0(wayfix_localizer* localizer, const double transform[12]);
int wayfix_set_camera_height(wayfix_localizer* localizer, double height_m);
/* An OpenStreetMap way, with lines of key=value and a latitude and a longitude for each node. Returns 1 if
 * cars use it, else 0. It may also be called after wayfix_start(), from any thread. */
int wayfix_add_way(wayfix_localizer* localizer, int64_t way_id, const char* tags, int node_count,
                   const int64_t* node_ids, const double* degrees);

int wayfix_start(wayfix_localizer* localizer, int flags);

/* After it, from any thread. */

/* rad/s, and m/s² that point up at rest. */
int wayfix_push_imu(wayfix_localizer* localizer, int64_t timestamp_ns, const double gyro[3],
                    const double accel[3]);
/* The last four may be NaN where they are unknown. The accuracy is Android's and iOS's: 68%. */
int wayfix_push_gnss(wayfix_localizer* localizer, int64_t timestamp_ns, double latitude_deg,
                     double longitude_deg, double altitude_m, double accuracy_m, double speed_m_s,
                     double bearing_deg);
int wayfix_push_magnetometer(wayfix_localizer* localizer, int64_t timestamp_ns, const double microtesla[3]);
int wayfix_push_speed(wayfix_localizer* localizer, int64_t timestamp_ns, double speed_m_s);
/* 8-bit grey, such as a YUV frame's first plane, with `stride` bytes to a row. `cam1` may be null. */
int wayfix_push_frame(wayfix_localizer* localizer, int64_t timestamp_ns, const uint8_t* cam0,
                      const uint8_t* cam1, int stride);

/* Each returns 1 and fills `estimate`, or 0. The first gives the estimate at the newest sample's time; the
 * second gives each frame's in turn, else ten a second. */
int wayfix_latest(wayfix_localizer* localizer, wayfix_estimate* estimate);
int wayfix_poll(wayfix_localizer* localizer, wayfix_estimate* estimate);
/* The same two, with the details. */
int wayfix_latest_details(wayfix_localizer* localizer, wayfix_estimate* estimate, wayfix_details* details);
int wayfix_poll_details(wayfix_localizer* localizer, wayfix_estimate* estimate, wayfix_details* details);
int wayfix_get_calibration(wayfix_localizer* localizer, wayfix_calibration* calibration);
int wayfix_get_counts(wayfix_localizer* localizer, wayfix_counts* counts);
/* Up to `most` of the latest frame's lines; there are at most four. Returns how many. */
int wayfix_lines(wayfix_localizer* localizer, wayfix_line* lines, int most);
/* x, y, and 1 if kept or 0, for up to `most` features of the latest frame. Returns how many. */
int wayfix_features(wayfix_localizer* localizer, float* triples, int most);

/* Works off what is queued. wayfix_poll() then gives the last estimates. */
int wayfix_finish(wayfix_localizer* localizer);

#ifdef __cplusplus
}
#endif

#endif
