#pragma once

// Depth without depth labels. A network is shown part of what is known of a frame and must find the rest:
// beams that were hidden, the points of the scans before and after it in a drive, or a simulator's true
// depth.

#include <cstdint>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "data/drive.h"
#include "depth/depth_lite.h"

namespace lode {

class DepthSamples {
 public:
  /// Reads the train split of each dataset once, so that a bad file shows before the first step.
  DepthSamples(std::span<const std::filesystem::path> folders, ImageSize window, const Reporter& reporter);

  /// A frame with an image counts twice.
  std::int64_t size() const { return std::ssize(frames_); }
  std::string name(std::int64_t index) const;
  /// A pure function of its arguments, which any thread may call.
  DepthSample sample(std::int64_t index, RandomKey key) const;

  /// Of all that a sample depends on.
  std::uint64_t fingerprint() const { return fingerprint_; }

 private:
  struct Frame {
    const Dataset* dataset = nullptr;
    std::int64_t index = 0;
    bool has_true_depth = false;
    /// Other frames of its drive, each with the map from its points to this frame's.
    std::vector<std::pair<std::int64_t, Affine>> neighbours;
  };

  void add_dataset(const std::filesystem::path& folder, const Reporter& reporter);

  ImageSize window_;
  std::vector<std::unique_ptr<Dataset>> datasets_;
  std::vector<Frame> frames_;
  std::uint64_t fingerprint_ = 0;
};

}  // namespace lode
