#include "detection/stamp.h"

#include <charconv>
#include <cmath>

#include "engine/check.h"
#include "engine/digest.h"

namespace lode {
namespace {

constexpr std::string_view kVersion = "1";
// The shape of a square 1x1 kernel does not show a transposition, so the layout is spelt out.
constexpr std::string_view kLayout = "taps,in,out";

std::string digest_of_file(const TensorFile& file) {
  std::uint64_t seed = 0;
  for (const auto& [key, text] : file.metadata) {
    if (key != "digest") seed = digest(text, digest(key, seed));
  }
  return digest_of(file.tensors, seed);
}

void require_layout(const TensorFile& file, std::string_view origin) {
  const std::string& layout = metadata_entry(file, "layout", origin);
  if (layout == kLayout) return;
  std::string example = "its kernels";
  for (const auto& [name, tensor] : file.tensors) {
    if (tensor.rank() < 2) continue;
    example = fmt::format("'{}' {} and the other kernels", name, tensor.shape().text());
    break;
  }
  fail("{}: {} have the layout '{}', but Lode needs '{}'. Convert them first", origin, example, layout,
       kLayout);
}

}  // namespace

std::string digest_of(const NamedTensors& tensors, std::uint64_t seed) {
  std::vector<std::byte> bytes;
  for (const auto& [name, tensor] : tensors) {
    bytes.resize(tensor.count() * size_of(tensor.dtype()));
    tensor.to_bytes(bytes);
    const std::string heading = fmt::format("{} {} {}", name, name_of(tensor.dtype()), tensor.shape().text());
    seed = digest(bytes_of(bytes), digest(heading, seed));
  }
  return fmt::format("{:016x}", seed);
}

bool matches_digest(const TensorFile& file) {
  const auto stored = file.metadata.find("digest");
  return stored != file.metadata.end() && stored->second == digest_of_file(file);
}

void write_stamped(const std::filesystem::path& path, TensorFile file, std::string_view content) {
  file.metadata["lode"] = content;
  file.metadata["format_version"] = kVersion;
  file.metadata["layout"] = kLayout;
  file.metadata["digest"] = digest_of_file(file);
  write_safetensors(path, file);
}

void require_known_version(const TensorFile& file, std::string_view origin) {
  const auto found = file.metadata.find("format_version");
  if (found == file.metadata.end() || found->second == kVersion) return;
  fail("{}: it has format version {}, but this Lode reads version {}. Use a newer Lode", origin,
       found->second, kVersion);
}

void require_stamp(const TensorFile& file, std::string_view content, std::string_view origin) {
  const auto found = file.metadata.find("lode");
  require(found != file.metadata.end(),
          "{}: this safetensors file is no Lode {}: its metadata lacks the entry 'lode'. Use a file that "
          "`lode train` wrote",
          origin, content);
  require(found->second == content, "{}: this is a Lode {}, but a {} is needed", origin, found->second,
          content);
  metadata_entry(file, "format_version", origin);
  require_known_version(file, origin);
  require_layout(file, origin);
  require(!file.metadata.contains("digest") || matches_digest(file),
          "{}: its content does not match its digest, so the file is damaged. Copy it again. If you have "
          "changed it on purpose, remove the metadata entry 'digest'",
          origin);
}

const std::string& metadata_entry(const TensorFile& file, const std::string& key, std::string_view origin) {
  const auto found = file.metadata.find(key);
  require(found != file.metadata.end(), "{}: its metadata lacks the entry '{}'", origin, key);
  return found->second;
}

double metadata_number(const TensorFile& file, const std::string& key, std::string_view origin) {
  const std::string& text = metadata_entry(file, key, origin);
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  require(
      error == std::errc() && stop == text.data() + text.size() && std::isfinite(static_cast<float>(value)),
      "{}: the metadata entry '{}' should be a number, but is '{}'", origin, key, text);
  return value;
}

}  // namespace lode
