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
  WAYFIX_REFUSED = -1, /* The sample is not finite, is out of range, or does not fit the rig. */
  WAYFIX_ERROR = -2    /* wayfix_error() says why. */
};

enum { WAYFIX_SEARCHING = 0, WAYFIX_TRACKING = 1, WAYFIX_COASTING = 2 };

/* Flags of wayfix_start(). */
enum { WAYFIX_NO_THREADS = 1 /* All work is done inside the calls that push. */ };

typedef struct wayfix_localizer wayfix_localizer;

typedef struct wayfix_estimate {
  int64_t timestamp_ns;
  /* NaN until something ties the drive to the Earth. */
  double latitude_deg, longitude_deg, altitude_m;
  /* w, x, y, z: turns the body into east-north-up. */
  double attitude[4];
  double velocity_enu_m_s[3];
  double radius_95_m;
  /* The OpenStreetMap way, or 0. */
  int64_t way_id;
  int64_t status;
} wayfix_estimate;

/* Null if there is no memory. */
wayfix_localizer* wayfix_new(void);
void wayfix_free(wayfix_localizer* localizer);
/* The cause of this thread's last WAYFIX_ERROR. */
const char* wayfix_error(void);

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
 * cars use it, else 0. */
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
/* x, y, and 1 if kept or 0, for up to `most` features of the latest frame. Returns how many. */
int wayfix_features(wayfix_localizer* localizer, float* triples, int most);

/* Works off what is queued. wayfix_poll() then gives the last estimates. */
int wayfix_finish(wayfix_localizer* localizer);

#ifdef __cplusplus
}
#endif

#endif
