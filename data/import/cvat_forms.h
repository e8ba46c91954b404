#pragma once

// What the three forms share. A reader's `folder` is the export's, and a writer's `base` may be empty.

#include <array>
#include <functional>

#include "data/cvat.h"
#include "data/json.h"

namespace lode {

struct Cuboid {
  std::array<double, 3> position{};
  /// Euler angles, as three.js applies them: about z, then y, then x.
  std::array<double, 3> rotation{};
  /// Along its own x, y and z. A negative one only mirrors it.
  std::array<double, 3> scale{};
};

/// `score` is the attribute's text. CVAT gives a person's box the default, which is empty or 0.
StoredBox box_of(const std::string& class_name, const Cuboid& cuboid, std::int64_t track,
                 std::string_view score);
Cuboid cuboid_of(const StoredBox& box);
double written_score(const StoredBox& box);

/// A frame's name becomes a part of paths, so it must not lead out of a folder.
std::string checked_name(const std::string& name);

/// An attribute's value without any quotes.
std::string plain_text(const Json& value);
/// Calls `read` with a file's JSON, and names the file in any error.
void with_json(const std::filesystem::path& path, const std::function<void(Json& document)>& read);

std::vector<std::filesystem::path> datumaro_files(const std::filesystem::path& folder);
std::vector<CvatFrame> read_datumaro(const std::filesystem::path& folder);
std::vector<LabelFile> write_datumaro(const std::filesystem::path& base, std::span<const CvatFrame> added);

inline constexpr std::string_view kTrackletFile = "tracklet_labels.xml";
std::vector<CvatFrame> read_tracklets(const std::filesystem::path& folder);
std::vector<LabelFile> write_tracklets(const std::filesystem::path& base, std::span<const CvatFrame> added);

std::vector<CvatFrame> read_supervisely(const std::filesystem::path& folder);
std::vector<LabelFile> write_supervisely(const std::filesystem::path& base, std::span<const CvatFrame> added);

}  // namespace lode
