#include <unistd.h>

#include <algorithm>
#include <cmath>

#include "data/folders.h"
#include "data/paste_database.h"
#include "data/zip_archive.h"
#include "formats/problems.h"
#include "import/cvat_forms.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

void unpack_into(ZipArchive& archive, const fs::path& folder) {
  const fs::path draft = folder.parent_path() / fmt::format(".{}.tmp", getpid());
  std::error_code ignored;
  try {
    archive.unpack(draft);
  } catch (const std::exception& error) {
    fs::remove_all(draft, ignored);
    fail("{}", error.what());
  }
  // Another process may have been quicker.
  fs::rename(draft, folder, ignored);
  fs::remove_all(draft, ignored);
}

}  // namespace

fs::path unpacked(const fs::path& path) {
  // Scans shrink to a fifth at best, and labels to a fiftieth.
  constexpr std::int64_t kMostExpansion = 100;
  constexpr std::int64_t kAlwaysAllowed = 1 << 24;
  std::error_code error;
  const auto size = static_cast<std::int64_t>(fs::file_size(path, error));
  if (error || !has_extension(path, ".zip")) return path;
  return naming_errors(path.string(), [&] {
    require(!cache_folder().empty(),
            "there is no folder to unpack it into. Set LODE_CACHE, or unpack it yourself");
    ZipArchive archive(path, kAlwaysAllowed + kMostExpansion * size);
    const fs::path folder = cache_folder() / "unpacked" / fmt::format("{:016x}", archive.fingerprint());
    if (!is_folder(folder)) unpack_into(archive, folder);
    require(is_folder(folder), "it is empty");
    // Zipping a folder by hand puts that folder around it all.
    const std::vector<fs::path> top = entries_of(folder);
    return top.size() == 1 && is_folder(top[0]) && !cvat_form_of(folder) ? top[0] : folder;
  });
}

std::optional<CvatForm> cvat_form_of(const fs::path& folder) {
  if (is_present(folder / kTrackletFile)) return CvatForm::kitti_raw;
  if (is_present(folder / "meta.json") && is_folder(folder / "ds0/ann")) return CvatForm::supervisely;
  if (!datumaro_files(folder).empty()) return CvatForm::datumaro;
  return std::nullopt;
}

std::vector<CvatFrame> read_cvat(const fs::path& folder) {
  const std::optional<CvatForm> form = cvat_form_of(folder);
  if (!form) return {};
  return std::array{read_datumaro, read_tracklets, read_supervisely}.at(static_cast<std::size_t>(*form))(
      folder);
}

std::vector<LabelFile> write_cvat(CvatForm form, const fs::path& base, std::span<const CvatFrame> added) {
  return std::array{write_datumaro, write_tracklets, write_supervisely}.at(static_cast<std::size_t>(form))(
      base, added);
}

std::string cvat_scan_name(CvatForm form, const std::string& frame) {
  constexpr std::array kFolders = {"point_clouds/default", "velodyne_points/data", "ds0/pointcloud"};
  return fmt::format("{}/{}.pcd", kFolders.at(static_cast<std::size_t>(form)), frame);
}

StoredBox box_of(const std::string& class_name, const Cuboid& cuboid, std::int64_t track,
                 std::string_view score) {
  const auto [x, y, z] = cuboid.position;
  const auto [roll, pitch, turn] = cuboid.rotation;
  // Where its own x points, seen from above. Lode's boxes are upright.
  const double yaw = roll == 0 && pitch == 0
                         ? turn
                         : math::atan2(math::cos(roll) * math::sin(turn) +
                                           math::sin(roll) * math::sin(pitch) * math::cos(turn),
                                       math::cos(pitch) * math::cos(turn));
  StoredBox box = checked_box(
      class_name,
      {x, y, z, std::fabs(cuboid.scale[0]), std::fabs(cuboid.scale[1]), std::fabs(cuboid.scale[2]), yaw},
      BoxRole::label);
  box.named.track = track;
  if (const double value = parse_number(score).value_or(0); value > 0 && value <= 1) {
    box.named.score = static_cast<float>(value);
    box.is_model_labelled = true;
  }
  return box;
}

Cuboid cuboid_of(const StoredBox& box) {
  const Box& own = box.named.box;
  const auto place = [](double value) { return std::round(value * 1e4) / 1e4; };
  return {{place(box.centre.x), place(box.centre.y), place(box.centre.z)},
          {0, 0, shortest(own.yaw)},
          {shortest(own.length), shortest(own.width), shortest(own.height)}};
}

double written_score(const StoredBox& box) {
  return std::max(std::round(box.named.score * 1e4), 1.0) / 1e4;
}

std::string checked_name(const std::string& name) {
  const fs::path path = name;
  require(!name.empty() && path.is_relative() && std::ranges::count(path, "..") == 0,
          "the frame '{:.200}' names a place outside the export", name);
  return name;
}

std::string plain_text(const Json& value) {
  return value.is_string() ? value.get<std::string>() : value.is_number() ? json_text(value) : "";
}

void with_json(const fs::path& path, const std::function<void(Json&)>& read) {
  constexpr std::int64_t kMaxBytes = std::int64_t{1} << 30;
  constexpr int kMaxDepth = 32;
  const std::string text = read_text(path, kMaxBytes);
  naming_errors(path.string(), [&] {
    try {
      Json document = Json::parse(text, [&](int depth, Json::parse_event_t /*event*/, const Json& /*value*/) {
        require(depth <= kMaxDepth, "the JSON is nested more than {} deep", kMaxDepth);
        return true;
      });
      read(document);
    } catch (const Json::exception& error) {
      const std::string_view message = error.what();
      fail("it is not as CVAT writes it: {:.200}", message.substr(message.find(' ') + 1));
    }
  });
}

}  // namespace lode
