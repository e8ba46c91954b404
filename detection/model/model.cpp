#include <lode/detection/model.h>

#include <mutex>

#include "detection/model_file.h"

namespace lode {

struct Model::State {
  explicit State(Pipeline loaded) : pipeline(std::move(loaded)) {}

  Pipeline pipeline;
  std::mutex mutex;
};

Model::Model(const std::filesystem::path& file, const ModelOptions& options)
    : state_(std::make_unique<State>(load_model(file, options.device, options.overrides).pipeline)) {
  if (options.on_warning) state_->pipeline.send_warnings_to(options.on_warning);
}

Model::Model(Model&& other) noexcept = default;
Model& Model::operator=(Model&& other) noexcept = default;
Model::~Model() = default;

const std::vector<std::string>& Model::classes() const {
  return state_->pipeline.data().input.classes;
}

const std::vector<std::string>& Model::columns() const {
  return state_->pipeline.data().dataset.columns;
}

std::vector<Detection> Model::detect(const PointCloud& scan, std::string_view name) const {
  const std::scoped_lock lock(state_->mutex);
  return state_->pipeline.detect(scan, name);
}

std::vector<Detection> Model::detect(PointCloud scan, const Calibration& calibration,
                                     std::string_view name) const {
  state_->pipeline.apply_camera(scan, calibration);
  const std::scoped_lock lock(state_->mutex);
  return state_->pipeline.detect(scan, name, calibration);
}

}  // namespace lode
