#pragma once

#include <lode/data/box.h>
#include <lode/data/calibration.h>
#include <lode/data/point_cloud.h>
#include <lode/engine/device.h>

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

struct ModelOptions {
  Device device;
  /// Changes to the stored recipe, as `lode detect --set` takes them: "decode.min_score=0.3".
  std::vector<std::string> overrides;
  /// Gets the warnings about scans, such as unfamiliar intensities, which otherwise go to stderr. It runs
  /// within `detect`, and must not call it.
  std::function<void(std::string_view message)> on_warning;
};

/// A trained detector. It fails by throwing an Error.
///
///     const lode::Model model("model.safetensors");
///     for (const lode::Detection& found : model.detect(lode::read_scan("000001.bin"))) ...
class Model {
 public:
  explicit Model(const std::filesystem::path& file, const ModelOptions& options = {});
  Model(Model&& other) noexcept;
  Model& operator=(Model&& other) noexcept;
  ~Model();

  /// The names that the detections' labels index.
  const std::vector<std::string>& classes() const;

  /// The recipe's `data.columns`, for read_scan_as. Empty if it names none.
  const std::vector<std::string>& columns() const;

  /// The boxes by falling score, as `lode detect` finds them. They depend on the model and the scan alone.
  /// Points that are not finite are left out. Messages call the scan by `name`. Calls from several threads
  /// take turns.
  std::vector<Detection> detect(const PointCloud& scan, std::string_view name = "the scan") const;

  /// The same, but a model that was trained on the camera's view gets only the points in that view, as in
  /// `lode eval` and `lode detect --calib`. A model with virtual points needs this form. They are completed
  /// from the scan without an image, unless it has them already, as those of a Dataset with `virtual_points`
  /// do.
  std::vector<Detection> detect(PointCloud scan, const Calibration& calibration,
                                std::string_view name = "the scan") const;

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace lode
