// A static build reads no zip and no XML.

#include "data/cvat.h"

namespace lode {

std::filesystem::path unpacked(const std::filesystem::path& path) {
  return path;
}

std::optional<CvatForm> cvat_form_of(const std::filesystem::path& /*folder*/) {
  return std::nullopt;
}

std::vector<CvatFrame> read_cvat(const std::filesystem::path& /*folder*/) {
  return {};
}

}  // namespace lode
