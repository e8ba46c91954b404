#pragma once

// Further scans, which a method labels for itself.

#include <lode/data/dataset.h>

#include <cstdint>
#include <filesystem>
#include <memory>

namespace lode {

/// The frames of `labelled`, and then every `stride`-th scan of a folder as unlabelled. The folder is a
/// dataset, whose labels are not read, or has the layout of KITTI's odometry benchmark.
std::unique_ptr<Dataset> with_unlabelled_frames(std::unique_ptr<Dataset> labelled,
                                                const std::filesystem::path& folder, std::int64_t stride,
                                                DatasetOptions options);

}  // namespace lode
