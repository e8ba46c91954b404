#pragma once

#include <lode/data/sample.h>

#include <any>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace lode {

/// A track is one object's boxes through a recording. Its number is 0 or more.
inline constexpr std::int64_t kNoTrack = -1;

/// An object as a dataset labels it.
struct LabelledObject {
  std::string class_name;
  Box box;
  /// False if the dataset deems it too small, hidden or cut off to be scored. Such objects are not pasted.
  bool scored = true;
  Velocity velocity;
  std::int64_t track = kNoTrack;
  /// Whether a model drew it, and nobody has checked it.
  bool is_model_labelled = false;
};

/// Where the sensor was in the middle of a scan.
struct Pose {
  Affine to_world;
  /// Where a recording's poses lose the thread, another part begins. Only poses of one part share a world.
  std::int64_t part = 0;
};

/// The surface z = height + slope_x * x + slope_y * y, in the LiDAR frame.
struct GroundPlane {
  double height = 0, slope_x = 0, slope_y = 0;

  double height_at(double x, double y) const { return height + slope_x * x + slope_y * y; }
};

class StoredDataset;

/// The frames of one split. It only reads, and any thread may call it. A bad file gives an Error.
class Dataset {
 public:
  virtual ~Dataset() = default;

  virtual std::int64_t size() const = 0;
  virtual std::string name(std::int64_t frame) const = 0;
  /// The name of the recording that the frame is part of.
  virtual std::string sequence(std::int64_t frame) const { return name(frame); }
  virtual PointCloud points(std::int64_t frame) const = 0;
  virtual LabelStatus label_status(std::int64_t frame) const = 0;
  virtual std::vector<LabelledObject> objects(std::int64_t frame) const = 0;
  /// For messages: the file and line that one of the frame's objects comes from.
  virtual std::string place_of(std::int64_t frame, std::int64_t object) const;
  virtual std::optional<Calibration> calibration(std::int64_t /*frame*/) const { return std::nullopt; }
  /// Those of any further cameras: as many for each frame.
  virtual std::vector<Calibration> other_cameras(std::int64_t /*frame*/) const { return {}; }
  virtual std::optional<GroundPlane> road_plane(std::int64_t /*frame*/) const { return std::nullopt; }
  /// Whether the frame's virtual points have to be made without the camera's image.
  virtual bool lacks_image(std::int64_t /*frame*/) const { return false; }
  /// For a frame that failed to load: the error of each of its bad files, where a reader would stop at the
  /// first.
  virtual std::vector<std::string> file_errors(std::int64_t /*frame*/) const { return {}; }
  /// What the dataset has worked out for itself, and what it passes over, for the user to read.
  virtual std::vector<std::string> remarks() const { return {}; }
  /// Lode's own access to the files of a built-in kind.
  virtual const StoredDataset* stored() const { return nullptr; }

  /// In seconds. The frames of one sequence that have times make a drive, and no two of them have the same.
  virtual std::optional<double> time(std::int64_t /*frame*/) const { return std::nullopt; }
  /// Lode estimates the poses of a drive that lacks them.
  virtual std::optional<Pose> pose(std::int64_t /*frame*/) const { return std::nullopt; }
  /// For that estimate: the scan in all directions, with its field `time` if it has one.
  virtual PointCloud recorded_points(std::int64_t frame) const { return points(frame); }
  /// Boxes that a person has found to hold no object of their class.
  virtual std::vector<LabelledObject> rejected(std::int64_t /*frame*/) const { return {}; }
};

/// Where virtual points come from: velodyne_depth/, depth_2/, or completing the scan. `automatic` takes the
/// first of these that a frame has.
enum class DepthSource : std::uint8_t { automatic, stored, depth_map, completion };

/// The part of the image that a smaller depth map covers.
enum class DepthCrop : std::uint8_t { none, top_left, bottom_centre };

/// Points from the pixels of a dense depth map. Angles are in radians, as seen from the scanner.
struct VirtualPointOptions {
  DepthSource source = DepthSource::automatic;
  DepthCrop crop = DepthCrop::none;
  /// One point stays in each square of directions with this side.
  double cell = 0.002;
  double max_height = 1;
  double max_range = 100;
  double max_elevation = 0.0708;
};

struct DatasetOptions {
  /// "kitti", "plain", "nuscenes", "waymo", a registered kind, or empty to recognise the kind from the
  /// folder.
  std::string kind;
  /// Keeps only the points that the camera sees, since KITTI labels nothing else.
  bool camera_view_only = true;
  /// Whether the label files hold every object or only some, for the frames that label_status.txt does not
  /// list. With `partial`, a frame that has no label file is unlabelled. If this is not set, a plain dataset
  /// judges by its numbers of labels, and any other is fully labelled.
  std::optional<LabelStatus> labels;
  /// If set, each scan is followed by its virtual points, and gets the field source. KITTI's also get
  /// red, green and blue. nuScenes' are read from MVP's files, and also get seen_0 to seen_9 and seen_score.
  std::optional<VirtualPointOptions> virtual_points;
  /// A plain dataset's points get just these fields. Empty: x, y, z, and intensity where there is one.
  std::vector<std::string> fields;
  /// The val frames of a plain dataset that lists none itself. Empty, or if most are not there: it chooses.
  std::vector<std::string> val_frames;
  /// The scans that nuScenes merges into one frame.
  std::int64_t sweeps = 10;
  /// Waymo's train split has every so many of its frames.
  std::int64_t train_stride = 1;
  /// What a registered kind has read from the recipe. Empty where a dataset is opened without one.
  std::any own;
  /// The names of the columns of a plain or KITTI dataset's scans, as read_scan_as takes them.
  std::vector<std::string> columns;
  /// Leaves a drive's poses.txt unread.
  bool ignores_poses = false;
};

/// The kind of dataset in a folder. Fails, saying what it looked for, if there is none.
std::string recognise_dataset(const std::filesystem::path& folder);

/// Which of "train", "val" and "test" the dataset has.
std::vector<std::string> dataset_splits(const std::filesystem::path& folder,
                                        const DatasetOptions& options = {});

/// Opens a split such as "train", "val", "test" or "all". It has at least one frame.
std::unique_ptr<Dataset> open_dataset(const std::filesystem::path& folder, std::string_view split,
                                      const DatasetOptions& options = {});

/// The classes that a detector is trained on. Letter case does not matter.
struct ClassList {
  std::vector<std::string> names;
  /// Other names that train as one of those: {"Van", "Car"}.
  std::vector<std::pair<std::string, std::string>> aliases;

  std::optional<int> label_of(std::string_view class_name) const;
};

/// A frame as it was recorded, with its labels.
Sample read_sample(const Dataset& dataset, std::int64_t frame, const ClassList& classes);

}  // namespace lode
