#pragma once

#include <filesystem>
#include <functional>
#include <span>

#include "data/zip_archive.h"

namespace lode {

/// Writes all the files into a hidden draft, and moves them to `folder` only then, in their order. A failure
/// or a stop before that leaves the folder as it was. `should_stop` is told how many are written, from 0 on.
/// The result is false if it stopped the work. A `folder` that ends in .zip becomes an archive.
bool write_together(const std::filesystem::path& folder, std::span<const FileToWrite> files,
                    const std::function<bool(std::int64_t done)>& should_stop);

}  // namespace lode
