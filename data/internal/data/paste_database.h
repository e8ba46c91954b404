#pragma once

#include <lode/data/dataset.h>

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

namespace lode {

class PointGrid;

/// A labelled object with its points, cut out of its scan.
struct CutOut {
  std::string class_name;
  Box box;
  /// Rows of the scan, unchanged.
  std::vector<float> points;
  Velocity velocity;
  /// How many of the points are virtual.
  std::int64_t virtual_points = 0;
};

/// Every object of a dataset that may be pasted.
struct CutOuts {
  /// Values in a point.
  std::int64_t width = 4;
  std::vector<CutOut> objects;

  /// Adds the object, unless its box holds no point.
  void add(const PointGrid& grid, const std::string& class_name, const Box& box,
           const Velocity& velocity = {});
};

CutOuts cut_out_objects(const Dataset& dataset);
CutOuts cut_out_objects(const Dataset& dataset, std::span<const std::int64_t> frames);

/// The same, through a file in cache_folder() that is named by the dataset's fingerprint. A damaged file is
/// built again, and a cache that cannot be written costs a warning.
CutOuts cached_cut_outs(const Dataset& dataset, std::uint64_t fingerprint);

/// $LODE_CACHE, or else $XDG_CACHE_HOME/lode, or else ~/.cache/lode. Empty if there is no home either.
std::filesystem::path cache_folder();

/// The objects that pasting draws from, by class.
class PasteDatabase {
 public:
  /// Keeps the objects of these classes that have at least `min_points`.
  PasteDatabase(CutOuts cut_outs, const ClassList& classes, int min_points);

  std::int64_t width() const { return width_; }
  std::span<const CutOut> objects(int label) const { return by_label_.at(label); }

 private:
  std::int64_t width_;
  std::vector<std::vector<CutOut>> by_label_;
};

}  // namespace lode
