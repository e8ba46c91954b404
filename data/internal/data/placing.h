#pragma once

// A detector knows one frame: metres, z up, the sensor at x = y = 0, and level ground at one height. Placing
// moves a scan into that frame, and the boxes back.

#include <lode/data/dataset.h>

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace lode {

/// As under KITTI's scanner. Training moves other ground here.
inline constexpr double kUsualGroundHeight = -1.74;

enum class UpAxis : std::uint8_t { z, minus_z, y, minus_y };

struct PlacingSettings {
  /// What the files cannot tell: the metres in their unit of length, and which way is up.
  double unit = 1;
  UpAxis up = UpAxis::z;
  /// Where the ground belongs. Without it, only the unit and the axes change.
  std::optional<double> ground_height;

  bool converts() const { return unit != 1 || up != UpAxis::z; }
};

/// From a file's frame to a detector's. Boxes stay upright in both.
class ScanPlacement {
 public:
  /// Changes no bit.
  ScanPlacement() = default;
  /// Only converts the unit and the axes.
  explicit ScanPlacement(const PlacingSettings& settings);
  /// The same, and then a rigid motion that does not turn about z.
  ScanPlacement followed_by(const Affine& motion) const;

  bool moves() const { return map_.rows != Affine().rows; }
  const Affine& map() const { return map_; }

  void apply(PointCloud& points) const;
  Calibration apply(Calibration calibration) const;
  GroundPlane apply(const GroundPlane& plane) const;
  LabelledObject apply(LabelledObject object) const;
  Detection undo(Detection found) const;

 private:
  Affine map_;
  double unit_ = 1;
  /// Turning a scan over reverses its yaws and its y.
  float handedness_ = 1;
};

struct PlacedScan {
  ScanPlacement placement;
  /// The z of the ground under the sensor before any motion, if there is ground.
  std::optional<double> ground_height;
  /// What was done, such as "levelled it by 5.1 degrees".
  std::vector<std::string> steps;
  /// What could not be settled, with its remedy. The scan is then only converted.
  std::string problem;
  /// Whether the problem is a wrong unit or axis, which makes every box wrong.
  bool is_misread = false;
};

/// A scan that lies within what one vehicle's scans vary by is not moved. A camera tells more surely than the
/// points that the frame is the sensor's.
PlacedScan place_scan(const PointCloud& scan, const PlacingSettings& settings,
                      const std::optional<Calibration>& camera = {});

/// Brings the ground around `from` to be level at `to`, for points in metres with z up. The z of `from` is
/// not used, and without ground the heights stay.
ScanPlacement place_window(const PointCloud& points, const Vector3& from, const Vector3& to);

/// The angle from x within which nearly all points lie, seen from the sensor.
double half_view(const PointCloud& points);

/// A dataset with each frame's points, labels and cameras placed.
class PlacedDataset : public Dataset {
 public:
  static std::unique_ptr<PlacedDataset> of(std::unique_ptr<Dataset> frames, const PlacingSettings& settings);

  virtual const Dataset& original() const = 0;
  virtual PlacedScan placed(std::int64_t frame) const = 0;
};

/// Fails if the settings make boxes that cannot be compared, as labels and scores need.
void require_upright_boxes(const PlacingSettings& settings);

}  // namespace lode
