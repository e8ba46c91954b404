#pragma once

#include <lode/nn/safetensors.h>

#include <string>
#include <string_view>

namespace lode {

/// A digest of the tensors' names, shapes and elements, in hexadecimal.
std::string digest_of(const NamedTensors& tensors, std::uint64_t seed = 0);

/// Writes a file, marked with what it holds ("model", "depth network", "checkpoint" or "mining record"), its
/// format version, its weights' layout and a digest of all its content.
void write_stamped(const std::filesystem::path& path, TensorFile file, std::string_view content);

/// False also if it has none.
bool matches_digest(const TensorFile& file);

/// Fails unless the file has a stamp that this release can read, and matches its digest if it has one.
void require_stamp(const TensorFile& file, std::string_view content, std::string_view origin);

/// The part of that check which must come before any other: fails if the file states another format version.
void require_known_version(const TensorFile& file, std::string_view origin);

/// An entry of the metadata that must be there.
const std::string& metadata_entry(const TensorFile& file, const std::string& key, std::string_view origin);

/// The same, as a finite number.
double metadata_number(const TensorFile& file, const std::string& key, std::string_view origin);

}  // namespace lode
