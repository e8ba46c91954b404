#pragma once

// What a recipe has to know of a dataset that no built-in one describes.

#include <lode/data/dataset.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

namespace lode {

struct ClassStatistics {
  std::int64_t objects = 0;
  /// The medians of length, width and height, and of the bottom's z.
  std::array<float, 3> size{};
  float bottom = 0;
};

struct LabelStatistics {
  /// One for each class.
  std::vector<ClassStatistics> classes;
  /// Around nearly all of their boxes.
  std::array<float, 3> low{}, high{};
};

// These pass over the frames that cannot be read, which the dataset's check will list.

/// The commonest first. Names that differ only by letter case are one class.
std::vector<std::string> labelled_class_names(const Dataset& dataset);

LabelStatistics label_statistics(const Dataset& dataset, const ClassList& classes);

struct ScanStatistics {
  /// Around most of the points in x and y, or around nearly all if some frames lack labels.
  std::array<float, 2> low{}, high{};
  /// What all but the brightest hundredth of the points stay under. None if a scan lacks intensities, or if
  /// they are all alike.
  std::optional<float> brightest;
};

/// Of a few evenly spaced scans. It warns if their intensities are on different scales.
ScanStatistics scan_statistics(const Dataset& dataset);

}  // namespace lode
