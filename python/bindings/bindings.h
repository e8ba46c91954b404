#pragma once

// What the binding files share. The package's Python half gives these bare functions their public form.

#include <lode/data/point_cloud.h>
#include <lode/engine/device.h>
#include <lode/engine/dims.h>
#include <lode/mining/miner.h>
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace lode::python {

namespace nb = nanobind;

using Path = std::filesystem::path;
using Unlocked = nb::call_guard<nb::gil_scoped_release>;

void bind_data(nb::module_& module);
void bind_runs(nb::module_& module);
void bind_tensors(nb::module_& module);
void bind_parts(nb::module_& module);

/// Names and messages hold file names, which need not be UTF-8.
nb::str text(std::string_view bytes);
nb::list texts(std::span<const std::string> list);

/// Fails unless it can compute in the present precision.
Device usable_device(const std::string& name);

/// A Python object that C++ may keep, and drop on any thread.
using Kept = std::shared_ptr<nb::object>;
Kept keep(nb::object object);

template <class T>
nb::object to_array(std::vector<T> values, const Dims& shape) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  owned->reserve(1);  // NumPy wants an address even for no elements.
  T* const data = owned->data();
  const nb::capsule owner(owned.release(),
                          [](void* vector) noexcept { delete static_cast<std::vector<T>*>(vector); });
  const std::vector<std::size_t> sizes(shape.begin(), shape.end());
  return nb::cast(nb::ndarray<nb::numpy, T>(data, sizes.size(), sizes.data(), owner));
}

/// Boxes cross as rows of the box (7), label, score, velocity (2), weight, objectness, consistency and
/// points.
inline constexpr std::int64_t kBoxColumns = 15;
using BoxRows = nb::ndarray<const float, nb::shape<-1, kBoxColumns>, nb::c_contig, nb::device::cpu>;

class BoxTable {
 public:
  void add(const Candidate& each, float weight = 1);
  void add(const Detection& each, float weight = 1) { add(Candidate{{each, each.score}}, weight); }
  void add(const TargetBox& each) { add(Detection{each.box, each.label, 1, each.velocity}, each.weight); }
  void add(const PseudoLabel& each) { add(static_cast<const Detection&>(each), each.weight); }

  template <class List>
  static nb::object of(const List& boxes) {
    BoxTable table;
    for (const auto& each : boxes) table.add(each);
    return std::move(table).finish();
  }
  nb::object finish() &&;

 private:
  std::vector<float> values_;
};

std::vector<PseudoLabel> labels_in(const BoxRows& rows);

/// (points, fields, origin).
nb::tuple scan_tuple(PointCloud scan);

}  // namespace lode::python
