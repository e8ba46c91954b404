// Scans, datasets, boxes, and detecting them.

#include <lode/data/results.h>
#include <lode/detection/model.h>
#include <lode/detection/shipped_models.h>
#include <lode/detection/tracker.h>

#include <algorithm>
#include <cmath>

#include "bindings.h"

namespace lode::python {
namespace {

using Table = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

nb::tuple origin_tuple(const Vector3& origin) {
  return nb::make_tuple(origin.x, origin.y, origin.z);
}

/// (boxes, origin).
template <class Read>
nb::tuple detect_in(const Model& model, const Read& read, const std::optional<Path>& calibration,
                    const std::string& name) {
  std::vector<Detection> found;
  Vector3 origin;
  {
    const nb::gil_scoped_release unlocked;
    PointCloud scan = read();
    origin = scan.origin;
    found = calibration ? model.detect(std::move(scan), read_kitti_calibration(*calibration), name)
                        : model.detect(scan, name);
  }
  return nb::make_tuple(BoxTable::of(found), origin_tuple(origin));
}

nb::tuple detect_in_table(const Model& model, const Table& table, const std::vector<std::string>& fields,
                          const std::optional<Path>& calibration) {
  const auto read = [&] {
    return make_scan({table.data(), table.size()}, static_cast<std::int64_t>(table.shape(1)), fields);
  };
  return detect_in(model, read, calibration, "the scan");
}

nb::tuple detect_in_file(const Model& model, const Path& scan, const std::optional<Path>& calibration) {
  return detect_in(model, [&] { return read_scan_as(scan, model.columns()); }, calibration, scan.string());
}

nb::tuple scan_in_file(const Path& path, const std::vector<std::string>& columns) {
  PointCloud scan;
  {
    const nb::gil_scoped_release unlocked;
    scan = read_scan_as(path, columns);
  }
  return scan_tuple(std::move(scan));
}

/// (name, sequence, label status, scan, boxes, the class of each box).
nb::tuple read_frame(const Dataset& dataset, std::int64_t frame) {
  if (frame < 0 || frame >= dataset.size()) throw nb::index_error("there is no such frame");
  PointCloud scan;
  std::vector<LabelledObject> objects;
  {
    const nb::gil_scoped_release unlocked;
    scan = dataset.points(frame);
    objects = dataset.objects(frame);
  }
  BoxTable boxes;
  std::vector<std::string> classes;
  for (const LabelledObject& object : objects) {
    boxes.add(Detection{object.box, 0, 1, object.velocity});
    classes.push_back(object.class_name);
  }
  return nb::make_tuple(text(dataset.name(frame)), text(dataset.sequence(frame)),
                        static_cast<int>(dataset.label_status(frame)), scan_tuple(std::move(scan)),
                        std::move(boxes).finish(), texts(classes));
}

/// (time, the pose's rows). Either may be None.
nb::tuple moment_of(const Dataset& dataset, std::int64_t frame) {
  if (frame < 0 || frame >= dataset.size()) throw nb::index_error("there is no such frame");
  std::optional<std::vector<double>> rows;
  if (const std::optional<Pose> pose = dataset.pose(frame))
    rows.emplace(pose->to_world.rows.begin(), pose->to_world.rows.end());
  return nb::make_tuple(dataset.time(frame), rows);
}

/// (boxes, for each its track and its detection). An empty pose is none.
nb::tuple track(Tracker& tracker, const BoxRows& rows, double time, const std::vector<double>& pose) {
  const std::vector<PseudoLabel> labels = labels_in(rows);
  std::optional<Affine> to_world;
  if (pose.size() == Affine().rows.size()) std::ranges::copy(pose, to_world.emplace().rows.begin());
  const std::vector<TrackedBox> boxes =
      tracker.update(std::vector<Detection>(labels.begin(), labels.end()), time, to_world);
  std::vector<std::int64_t> numbers;
  for (const TrackedBox& each : boxes) numbers.insert(numbers.end(), {each.track, each.detection});
  return nb::make_tuple(BoxTable::of(boxes), to_array(std::move(numbers), {std::ssize(boxes), 2}));
}

}  // namespace

void BoxTable::add(const Candidate& each, float weight) {
  const auto& [x, y, z, length, width, height, yaw] = each.box;
  values_.insert(values_.end(), {x, y, z, length, width, height, yaw, static_cast<float>(each.label),
                                 each.score, each.velocity.x, each.velocity.y, weight, each.objectness,
                                 each.consistency, static_cast<float>(each.points)});
}

nb::object BoxTable::finish() && {
  const Dims shape = {std::ssize(values_) / kBoxColumns, kBoxColumns};
  return to_array(std::move(values_), shape);
}

std::vector<PseudoLabel> labels_in(const BoxRows& rows) {
  constexpr float kMostClasses = 1e6;
  std::vector<PseudoLabel> labels;
  for (std::size_t row = 0; row < rows.shape(0); ++row) {
    const float* const v = rows.data() + row * kBoxColumns;
    const int label = std::fabs(v[7]) < kMostClasses ? static_cast<int>(v[7]) : -1;
    labels.push_back({{{v[0], v[1], v[2], v[3], v[4], v[5], v[6]}, label, v[8], {v[9], v[10]}}, v[11]});
  }
  return labels;
}

nb::tuple scan_tuple(PointCloud scan) {
  const Dims shape = {scan.size(), scan.width()};
  return nb::make_tuple(to_array(std::move(scan.values), shape), texts(scan.fields),
                        origin_tuple(scan.origin));
}

void bind_data(nb::module_& module) {
  using nb::arg;
  module.def("read_scan", scan_in_file);
  module.def("find_model", [](const Path& name) { return find_model(name); });

  nb::class_<Model>(module, "Model")
      .def("__init__",
           [](Model* place, const Path& file, const std::string& device,
              const std::vector<std::string>& overrides) {
             const nb::gil_scoped_release unlocked;
             new (place) Model(file, {usable_device(device), overrides});
           })
      .def("classes", [](const Model& model) { return texts(model.classes()); })
      .def("detect_in_table", detect_in_table, arg("table"), arg("fields"), arg("calibration").none())
      .def("detect_in_file", detect_in_file, arg("scan"), arg("calibration").none());

  nb::class_<Tracker>(module, "Tracker")
      .def("__init__", [](Tracker* place, float min_score) { new (place) Tracker({min_score}); })
      .def("update", track);

  // It is held by a box of its own, since nanobind need not know each kind.
  struct OpenDataset {
    std::unique_ptr<Dataset> frames;
  };
  nb::class_<OpenDataset>(module, "Dataset")
      .def("__init__",
           [](OpenDataset* place, const Path& folder, const std::string& split, const std::string& kind) {
             const nb::gil_scoped_release unlocked;
             new (place) OpenDataset{open_dataset(folder, split, {.kind = kind})};
           })
      .def("size", [](const OpenDataset& dataset) { return dataset.frames->size(); })
      .def("moment",
           [](const OpenDataset& dataset, std::int64_t frame) { return moment_of(*dataset.frames, frame); })
      .def("frame",
           [](const OpenDataset& dataset, std::int64_t frame) { return read_frame(*dataset.frames, frame); });
}

}  // namespace lode::python
