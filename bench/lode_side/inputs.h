#pragma once

// The files that both sides of the comparison start from.

#include <lode/data/sample.h>

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace lode {

/// Writes `count` training batches, as the loader makes them, to folder/batch-N.safetensors. Each holds
/// "points.I" [points, fields] and "boxes.I" [boxes, 8] for its frame I; a box's last column is its label.
void write_batches(const std::string& model, const std::filesystem::path& data, std::int64_t count,
                   const std::filesystem::path& folder);
std::vector<Sample> read_batch(const std::filesystem::path& file);

/// Writes a model with its first weights, and with the batch-norm statistics of the samples.
void write_calibrated_model(const std::string& model, const std::vector<Sample>& samples,
                            const std::filesystem::path& file);

}  // namespace lode
