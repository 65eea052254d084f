#include <stdio.h>
#include <wayfix/wayfix.h>

/* Twenty seconds north at 10 m/s. In an app, each sensor's callback pushes from its own thread. */
int main(void) {
  wayfix_localizer* localizer = wayfix_new();
  if (wayfix_start(localizer, 0) != WAYFIX_OK) {
    fprintf(stderr, "%s\n", wayfix_error());
    return 1;
  }
  for (int i = 0; i <= 2000; ++i) {
    const int64_t time_ns = i * 10000000LL;
    const double gyro[3] = {0, 0, 0};
    const double accel[3] = {0, 0, 9.81 + 0.5 * (i % 3 - 1)};
    wayfix_push_imu(localizer, time_ns, gyro, accel);
    if (i % 100 == 0) wayfix_push_gnss(localizer, time_ns, 48 + i * 0.1 / 111190, 11, 500, 3, 10, 0);
  }
  wayfix_finish(localizer);
  wayfix_estimate now;
  if (wayfix_latest(localizer, &now) == 1) {
    printf("%.5f %.5f within %.1f m, %s\n", now.latitude_deg, now.longitude_deg, now.radius_95_m,
           now.status == WAYFIX_TRACKING ? "tracking" : "not tracking");
  }
  wayfix_free(localizer);
  return 0;
}
