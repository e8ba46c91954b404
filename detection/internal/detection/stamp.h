#pragma once

#include <lode/nn/safetensors.h>

#include <string>
#include <string_view>

namespace lode {

/// Marks a file with what it holds ("model", "checkpoint" or "mining record"), its format version and its
/// weights' layout.
void stamp(TensorFile& file, std::string_view content);

/// Fails unless the file has a stamp that this release can read.
void require_stamp(const TensorFile& file, std::string_view content, std::string_view origin);

/// The part of that check which must come before any other: fails if the file states another format version.
void require_known_version(const TensorFile& file, std::string_view origin);

/// An entry of the metadata that must be there.
const std::string& metadata_entry(const TensorFile& file, const std::string& key, std::string_view origin);

/// The same, as a finite number.
double metadata_number(const TensorFile& file, const std::string& key, std::string_view origin);

}  // namespace lode
