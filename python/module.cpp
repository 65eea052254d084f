// What python/wayfix/__init__.py is built on. Arrays come in as buffers and go out as bytes, so one binary
// serves every version of NumPy.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>
#include <cstdio>
#include <cstring>
#include <limits>
#include <mutex>

#include "core/roads/way_tags.hpp"
#include "wayfix/io.hpp"
#include "wayfix/version.hpp"

namespace py = pybind11;

namespace wayfix {
namespace {

using Eigen::Quaterniond;
using Eigen::Vector3d;

constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

template <class... Values>
void append(std::string& bytes, Values... values) {
  (bytes.append(reinterpret_cast<const char*>(&values), sizeof values), ...);
}

// Maps and file names may hold anything.
py::object text_of(const std::string& bytes) {
  return py::bytes(bytes).attr("decode")("utf-8", "replace");
}

py::dict dict_of(const Calibration& calibration) {
  py::list cameras;
  for (const Camera& c : calibration.cameras)
    cameras.append(py::make_tuple(c.width, c.height, c.fx, c.fy, c.cx, c.cy, c.coefficients));
  std::optional<std::array<double, 16>> T_cam0_imu;
  if (const std::optional<Pose>& pose = calibration.T_cam0_imu) {
    Eigen::Matrix4d::Map(T_cam0_imu.emplace().data()) =
        (Eigen::Translation3d(pose->translation) * pose->rotation).matrix().transpose();
  }
  return py::dict(py::arg("cameras") = cameras, py::arg("lens_is_guess") = calibration.lens_is_guess,
                  py::arg("T_cam0_imu") = T_cam0_imu, py::arg("time_shift_ns") = calibration.time_shift_ns,
                  py::arg("readout_s") = calibration.readout_s,
                  py::arg("camera_height") = calibration.camera_height_m);
}

// The records, their covariances, their roads' names and their changes of lane.
py::tuple records_of(const std::vector<Estimate>& rows) {
  std::string bytes;
  std::string covariances;
  py::list names;
  std::string changes;
  for (const Estimate& row : rows) {
    const Geodetic place = row.position.value_or(Geodetic{kUnknown, kUnknown, kUnknown});
    const Quaterniond& q = row.R_enu_body;
    append(bytes, row.timestamp_ns, place.latitude_deg, place.longitude_deg, place.altitude_m, q.w(), q.x(),
           q.y(), q.z(), row.speed_m_s, row.radius_95_m, row.way_id.value_or(0),
           static_cast<std::int64_t>(row.status), row.heading_deg.value_or(kUnknown),
           row.sigma_along_m.value_or(kUnknown), row.sigma_across_m.value_or(kUnknown),
           std::int64_t{row.lane.value_or(0)}, std::int64_t{row.lanes.value_or(0)},
           row.lane_probability.value_or(kUnknown));
    const Eigen::Matrix2d covariance = row.covariance_m2.value_or(Eigen::Matrix2d::Constant(kUnknown));
    append(covariances, covariance(0, 0), covariance(0, 1), covariance(1, 0), covariance(1, 1));
    names.append(text_of(row.road_name));
    append(changes, row.lane_change);
  }
  return py::make_tuple(py::bytearray(bytes), py::bytearray(covariances), names, py::bytearray(changes));
}

py::list records_of(const std::vector<Finding>& findings) {
  py::list records;
  for (const Finding& one : findings)
    records.append(py::make_tuple(one.code, one.from_ns, one.to_ns, text_of(one.text)));
  return records;
}

py::bytearray records_of(const std::vector<LaneLines>& rows) {
  std::string bytes;
  for (const LaneLines& row : rows) {
    append(bytes, row.timestamp_ns, row.left_m.value_or(kUnknown), row.right_m.value_or(kUnknown),
           static_cast<std::int64_t>(row.left), static_cast<std::int64_t>(row.right),
           static_cast<std::int64_t>(row.change));
  }
  return {bytes.data(), bytes.size()};
}

py::bytearray records_of(const std::vector<PoseSample>& poses) {
  std::string bytes;
  for (const auto& [time_ns, pose] : poses) {
    const Quaterniond& q = pose.rotation;
    append(bytes, time_ns, pose.translation.x(), pose.translation.y(), pose.translation.z(), q.w(), q.x(),
           q.y(), q.z());
  }
  return {bytes.data(), bytes.size()};
}

py::list records_of(const std::vector<RouteStretch>& route) {
  py::list rows;
  for (const RouteStretch& one : route)
    rows.append(py::make_tuple(one.from_ns, one.to_ns, one.way_id, text_of(one.name), text_of(one.ref),
                               one.length_m, one.is_forward, one.speed_m_s()));
  return rows;
}

py::tuple records_of(const FleetTables& tables) {
  py::list drives;
  for (const FleetDrive& one : tables.drives)
    drives.append(py::make_tuple(text_of(one.name), one.status, text_of(one.recording), text_of(one.vehicle),
                                 one.start_ns.value_or(0), one.end_ns.value_or(0), one.distance_m,
                                 one.matched_share, one.tracking_share, one.cpu_s, one.warnings.value_or(0),
                                 py::str(" ").attr("join")(one.findings), text_of(one.message)));
  py::list streets;
  for (const FleetStreet& one : tables.streets)
    streets.append(py::make_tuple(one.way_id, one.is_forward, text_of(one.name), text_of(one.ref), one.passes,
                                  one.distance_m, one.speed_m_s, one.roughness, one.iri, one.lowest_speed_m_s,
                                  one.highest_speed_m_s));
  py::list bumps;
  for (const BumpSite& one : tables.bumps)
    bumps.append(py::make_tuple(one.position.latitude_deg, one.position.longitude_deg, one.way_id.value_or(0),
                                one.heading_deg, one.passes, one.passes_seen, one.severity,
                                text_of(one.photo), one.explained_by, one.depth_mm));
  py::list warnings;
  for (const std::string& warning : tables.warnings) warnings.append(text_of(warning));
  return py::make_tuple(drives, streets, bumps, warnings);
}

void print_line(const std::string& line) {
  std::fprintf(stderr, "%s\n", line.c_str());
}

// Ctrl-C becomes KeyboardInterrupt.
bool check_signals(const char* /*stage*/, double /*share*/) {
  const py::gil_scoped_acquire held;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  return true;
}

py::tuple batch(const std::vector<std::string>& recordings, const std::map<std::string, std::string>& paths,
                const std::set<std::string>& without, std::optional<double> camera_height_m,
                std::optional<double> gnss_offset_s, bool is_lean, int jobs) {
  const io::BatchOptions options{.input = {.gnss = paths.at("gnss"),
                                           .gnss_offset_s = gnss_offset_s,
                                           .calibration = paths.at("calib"),
                                           .camera_height_m = camera_height_m,
                                           .map = paths.at("map"),
                                           .without = without},
                                 .is_lean = is_lean,
                                 .known_iri = paths.at("iri"),
                                 .jobs = jobs,
                                 .on_message = print_line,
                                 .on_progress = check_signals};
  const FleetTables tables = [&] {
    const py::gil_scoped_release released;
    return io::batch({recordings.begin(), recordings.end()}, paths.at("out"), options);
  }();
  return records_of(tables);
}

py::tuple records_of(const Hindsight& hindsight) {
  return py::make_tuple(records_of(hindsight.smoothed), records_of(hindsight.odometry),
                        records_of(hindsight.lane_lines), records_of(hindsight.findings),
                        records_of(hindsight.route));
}

py::tuple run(const std::string& recording, const std::map<std::string, std::string>& paths,
              const std::set<std::string>& without, std::optional<double> camera_height_m,
              std::optional<double> gnss_offset_s, bool unscaled, bool closes_loops, int threads,
              std::optional<double> frame_interval_s, bool is_whole_drive,
              const std::vector<std::string>& topics) {
  const io::Input input{.recording = recording,
                        .gnss = paths.at("gnss"),
                        .gnss_offset_s = gnss_offset_s,
                        .calibration = paths.at("calib"),
                        .camera_height_m = camera_height_m,
                        .odometry = paths.at("odometry"),
                        .odometry_is_unscaled = unscaled,
                        .map = paths.at("map"),
                        .without = without,
                        .frame_interval_s = frame_interval_s,
                        .is_whole_drive = is_whole_drive,
                        .topics = topics};
  const io::RunOptions options{.out = paths.at("out"),
                               .places = paths.at("places"),
                               .closes_loops = closes_loops,
                               .truth = paths.at("truth"),
                               .threads = threads,
                               .on_message = print_line,
                               .on_progress = check_signals,
                               .known_iri = paths.at("iri")};
  const io::RunOutput result = [&] {
    const py::gil_scoped_release released;
    return io::run(input, options);
  }();
  return py::make_tuple(records_of(result.live), records_of(result.hindsight), records_of(result.located),
                        result.summary_json);
}

ImageView view_of(const py::buffer_info& image) {
  if (image.ndim != 2 || image.format != "B" || image.strides[1] != 1 || image.strides[0] < image.shape[1])
    throw py::value_error("an image must be uint8, height by width, with the pixels of a row side by side");
  return {static_cast<const std::uint8_t*>(image.ptr), static_cast<int>(image.shape[1]),
          static_cast<int>(image.shape[0]), image.strides[0]};
}

// A row of `count` values for each timestamp, with any strides.
class TimedRows {
 public:
  TimedRows(const py::buffer& times_ns, const py::buffer& values, int count)
      : times_(times_ns.request()), values_(values.request()) {
    if (times_.ndim != 1 || times_.itemsize != sizeof(std::int64_t) || values_.ndim != 2 ||
        values_.format != "d" || values_.shape[0] != times_.shape[0] || values_.shape[1] != count)
      throw py::value_error("there must be " + std::to_string(count) + " values for each timestamp");
  }
  [[nodiscard]] py::ssize_t size() const { return times_.shape[0]; }
  [[nodiscard]] std::int64_t time_ns(py::ssize_t row) const {
    return read<std::int64_t>(times_, row * times_.strides[0]);
  }
  [[nodiscard]] double at(py::ssize_t row, int column) const {
    return read<double>(values_, row * values_.strides[0] + column * values_.strides[1]);
  }
  [[nodiscard]] Vector3d three(py::ssize_t row, int first = 0) const {
    return {at(row, first), at(row, first + 1), at(row, first + 2)};
  }

 private:
  template <class Value>
  static Value read(const py::buffer_info& buffer, py::ssize_t offset) {
    Value value;
    std::memcpy(&value, static_cast<const char*>(buffer.ptr) + offset, sizeof value);
    return value;
  }

  py::buffer_info times_;
  py::buffer_info values_;
};

// Without the GIL, two Python threads could be inside at once.
class SharedLocalizer {
 public:
  explicit SharedLocalizer(const LocalizerOptions& options) : localizer_(options) {}

  template <class Work>
  auto use(const Work& work) {
    const py::gil_scoped_release released;
    const std::lock_guard lock(mutex_);
    return work(localizer_);
  }

  template <class Make>
  int push_rows(py::ssize_t count, const Make& make) {
    return use([&](Localizer& localizer) {
      int taken = 0;
      for (py::ssize_t i = 0; i < count; ++i) taken += take(localizer, make(i)) ? 1 : 0;
      return taken;
    });
  }

  bool push(const AnySample& sample) {
    return use([&](Localizer& localizer) { return take(localizer, sample); });
  }

  int last_refusal() {
    return use([&](Localizer& /*localizer*/) { return static_cast<int>(last_refusal_); });
  }

 private:
  bool take(Localizer& localizer, const AnySample& sample) {
    const Refusal refusal = localizer.offer(sample);
    if (refusal != Refusal::kNone) last_refusal_ = refusal;
    return refusal == Refusal::kNone;
  }

  Refusal last_refusal_ = Refusal::kNone;
  std::mutex mutex_;
  Localizer localizer_;
};

using Lens = std::tuple<int, int, double, double, double, double>;

std::unique_ptr<SharedLocalizer> make_localizer(const std::string& calib, const std::optional<Lens>& lens,
                                                const std::string& map, std::optional<double> camera_height_m,
                                                int odometry, bool keep_history, bool lanes) {
  LocalizerOptions options;
  options.lanes = lanes;
  if (!calib.empty()) options.calibration = io::read_calibration(calib);
  if (lens) {
    options.calibration.cameras = {std::apply([](auto... values) { return Camera{values...}; }, *lens)};
    options.calibration.lens_is_guess = true;
  }
  if (camera_height_m) options.calibration.camera_height_m = camera_height_m;
  std::vector<std::string> warnings;
  if (!map.empty()) options.roads = io::open_map(map, &warnings);
  for (const std::string& warning : warnings) py::module_::import("warnings").attr("warn")(warning);
  options.external_odometry = static_cast<ExternalOdometry>(odometry);
  options.keep_history = keep_history;
  options.fusion_thread = false;  // Then `poll` has a sample's estimate as soon as `push` has returned.
  return std::make_unique<SharedLocalizer>(options);
}

bool add_way(SharedLocalizer& self, std::int64_t way_id, const std::map<std::string, std::string>& tags,
             const std::vector<std::tuple<std::int64_t, double, double>>& nodes) {
  const std::optional<TaggedWay> way = way_of_tags(
      way_id, [&](const char* key) { return tags.contains(key) ? std::string_view(tags.at(key)) : ""; });
  if (!way || nodes.size() < 2) return false;
  std::vector<RoadNode> own;
  own.reserve(nodes.size());
  for (const auto& [id, latitude, longitude] : nodes) own.push_back({id, latitude, longitude});
  self.use([&](Localizer& localizer) { localizer.add_roads({way->through(std::move(own))}); });
  return true;
}

void bind_localizer(py::module_& module) {
  using Self = SharedLocalizer;
  using Buffer = const py::buffer&;
  using Known = std::optional<double>;
  py::class_<Self>(module, "Localizer")
      .def(py::init(&make_localizer))
      .def("push_imu",
           [](Self& self, Buffer times_ns, Buffer gyro, Buffer accel) {
             const TimedRows turns(times_ns, gyro, 3);
             const TimedRows forces(times_ns, accel, 3);
             return self.push_rows(turns.size(), [&](py::ssize_t i) {
               return ImuSample{turns.time_ns(i), turns.three(i), forces.three(i)};
             });
           })
      .def("push_magnetometer",
           [](Self& self, Buffer times_ns, Buffer fields) {
             const TimedRows rows(times_ns, fields, 3);
             return self.push_rows(rows.size(), [&](py::ssize_t i) {
               return MagnetometerSample{rows.time_ns(i), rows.three(i)};
             });
           })
      .def("push_pose",
           [](Self& self, Buffer times_ns, Buffer positions, Buffer attitudes) {
             const TimedRows places(times_ns, positions, 3);
             const TimedRows q(times_ns, attitudes, 4);
             return self.push_rows(q.size(), [&](py::ssize_t i) {
               return PoseSample{q.time_ns(i),
                                 {{q.at(i, 0), q.at(i, 1), q.at(i, 2), q.at(i, 3)}, places.three(i)}};
             });
           })
      .def("push_speed",
           [](Self& self, std::int64_t time_ns, double speed_m_s) {
             return self.push(SpeedSample{time_ns, speed_m_s});
           })
      .def("push_gnss",
           [](Self& self, std::int64_t time_ns, double latitude, double longitude, Known altitude,
              Known accuracy, Known speed, Known bearing, std::uint8_t type, std::optional<int> satellites,
              Known speed_accuracy) {
             const GnssFix fix{time_ns,
                               {latitude, longitude, altitude.value_or(0)},
                               altitude.has_value(),
                               accuracy,
                               std::nullopt,
                               speed,
                               bearing,
                               static_cast<FixType>(type),
                               satellites,
                               speed_accuracy};
             return self.push(fix);
           })
      .def("push_frame",
           [](Self& self, std::int64_t time_ns, Buffer cam0, const std::optional<py::buffer>& cam1) {
             const py::buffer_info first = cam0.request();
             const py::buffer_info second = cam1 ? cam1->request() : py::buffer_info();
             const FrameSample frame{time_ns, view_of(first), cam1 ? view_of(second) : ImageView()};
             return self.push(frame);
           })
      .def("poll",
           [](Self& self) {
             return records_of(self.use([](Localizer& localizer) { return localizer.poll(); }));
           })
      .def("findings",
           [](Self& self) {
             return records_of(self.use([](Localizer& localizer) { return localizer.findings(); }));
           })
      .def("last_refusal", &Self::last_refusal)
      .def("wild_samples",
           [](Self& self) { return self.use([](Localizer& localizer) { return localizer.wild_samples(); }); })
      .def("calibration",
           [](Self& self) {
             return dict_of(self.use([](Localizer& localizer) { return localizer.calibration(); }));
           })
      .def("lane_lines",
           [](Self& self) {
             return records_of(
                 std::vector{self.use([](Localizer& localizer) { return localizer.tracked().lane; })});
           })
      .def("add_way", &add_way)
      .def("finish", [](Self& self) {
        return records_of(self.use([](Localizer& localizer) { return localizer.finish(); }));
      });
}

}  // namespace

}  // namespace wayfix

PYBIND11_MODULE(_core, module) {
  py::register_exception<wayfix::InputError>(module, "InputError", PyExc_ValueError);
  module.def("version", &wayfix::version);
  module.def("run", &wayfix::run);
  module.def("batch", &wayfix::batch);
  wayfix::bind_localizer(module);
}
