#pragma once

// Reliable background (SS3D++'s Algorithm 3, HSSDA's point removal): whatever might be an unlabelled object
// is deleted, so that what stays can be trusted as background.

#include <lode/data/box.h>
#include <lode/data/recipe.h>
#include <lode/data/sample.h>

#include <cstdint>
#include <span>
#include <vector>

namespace lode {

struct BackgroundSettings {
  bool enabled = true;
  /// The suspects are the teacher's best boxes from this score on, before NMS.
  float min_score = 0.01F;
  std::int64_t max_boxes = 500;
  /// They must also reach this share of the typical score of their class. Deleting less keeps the poles and
  /// bushes that the student has to learn from.
  double min_share = 0;
  /// Widens each suspect on its four sides, in metres.
  float margin = 0;
  /// A suspect with a larger 3D IoU to a known object is taken for that object, and deletes nothing.
  float max_overlap = 1;
  /// Whether the suspects are found anew for each sample, or once in a round.
  bool each_step = false;
};

BackgroundSettings read_background_settings(const Section& section);

/// A set of a scan's points: point i is bit i % 32 of word i / 32.
struct PointMask {
  std::vector<std::int32_t> words;

  bool has(std::int64_t point) const {
    return point / 32 < std::ssize(words) &&
           (static_cast<std::uint32_t>(words[point / 32]) & bit(point)) != 0;
  }
  /// The words must reach that far.
  void set(std::int64_t point, bool value) {
    const auto rest = static_cast<std::uint32_t>(words[point / 32]) & ~bit(point);
    words[point / 32] = static_cast<std::int32_t>(value ? rest | bit(point) : rest);
  }
  std::int64_t count() const;

 private:
  static std::uint32_t bit(std::int64_t point) { return 1U << (static_cast<std::uint32_t>(point) % 32); }
};

/// A scene's boxes of any class.
std::vector<Box> known_objects(const Sample& scene);

/// The points that lie in a suspect and in no known object.
PointMask doubtful_points(const PointCloud& points, std::span<const Box> suspects, std::span<const Box> known,
                          const BackgroundSettings& settings);

void delete_points(PointCloud& points, const PointMask& mask);

}  // namespace lode
