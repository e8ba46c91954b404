// Datumaro 3D: annotations/SUBSET.json lists the classes and all frames with their cuboids, and the scans lie
// in point_clouds/SUBSET/.

#include <algorithm>
#include <fstream>
#include <map>

#include "data/folders.h"
#include "formats/problems.h"
#include "import/cvat_forms.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

StoredBox read_cuboid(const Json& entry, const Json& classes) {
  const Json attributes = entry.value("attributes", Json::object());
  return box_of(classes.at(entry.at("label_id").get<std::size_t>()).at("name"),
                {entry.at("position"), entry.at("rotation"), entry.at("scale")},
                track_called(plain_text(attributes.value("track_id", Json()))),
                plain_text(attributes.value("score", Json())));
}

CvatFrame read_item(const Json& item, const Json& classes, const fs::path& file) {
  CvatFrame frame = {.name = checked_name(plain_text(item.at("id"))), .label_file = file};
  const std::string scan = item.value("point_cloud", Json::object()).value("path", "");
  frame.scan = file.parent_path().parent_path() / "point_clouds" / file.stem() /
               (scan.empty() ? frame.name + ".pcd" : checked_name(scan));
  for (const Json& entry : item.at("annotations")) {
    if (entry.at("type") != "cuboid_3d") continue;
    const std::int64_t position = std::ssize(frame.boxes) + 1;
    frame.boxes.push_back(naming_errors(fmt::format("frame {}, box {}", frame.name, position),
                                        [&] { return read_cuboid(entry, classes); }));
    frame.boxes.back().position = position;
  }
  return frame;
}

/// CVAT drops an attribute that its class does not declare.
std::size_t label_for(const StoredBox& box, Json& classes) {
  auto own = std::ranges::find_if(classes, [&](const Json& each) {
    return same_name(plain_text(each.at("name")), box.named.class_name);
  });
  if (own == classes.end())
    own = classes.insert(own,
                         Json{{"name", box.named.class_name}, {"parent", ""}, {"attributes", Json::array()}});
  Json& attributes = (*own)["attributes"];
  if (std::ranges::find(attributes, Json("score")) == attributes.end()) attributes.push_back("score");
  return own - classes.begin();
}

LabelFile completed(const std::string& name, Json document,
                    const std::map<std::string, const CvatFrame*>& added) {
  std::int64_t last_id = 0;
  for (const Json& item : document.at("items")) {
    for (const Json& entry : item.at("annotations"))
      last_id = std::max(last_id, entry.value("id", std::int64_t{0}));
  }
  for (Json& item : document.at("items")) {
    const auto frame = added.find(plain_text(item.at("id")));
    if (frame == added.end()) continue;
    for (const StoredBox& box : frame->second->boxes) {
      Json attributes = {{"occluded", false}};
      if (box.named.track != kNoTrack) attributes.update({{"track_id", box.named.track}, {"keyframe", true}});
      if (box.is_model_labelled) attributes["score"] = written_score(box);
      const auto [position, rotation, scale] = cuboid_of(box);
      item["annotations"].push_back({{"id", ++last_id},
                                     {"type", "cuboid_3d"},
                                     {"attributes", attributes},
                                     {"group", 0},
                                     {"label_id", label_for(box, document["categories"]["label"]["labels"])},
                                     {"position", position},
                                     {"rotation", rotation},
                                     {"scale", scale}});
    }
  }
  return {"annotations/" + name, json_text(document) + "\n"};
}

}  // namespace

std::vector<fs::path> datumaro_files(const fs::path& folder) {
  // The plain layout may have a folder of that name too, with a file for each scan.
  constexpr std::size_t kMostSubsets = 16;
  std::vector<fs::path> files =
      is_folder(folder / "annotations") ? files_in(folder / "annotations", ".json") : std::vector<fs::path>();
  if (files.size() > kMostSubsets) return {};
  std::erase_if(files, [](const fs::path& file) {
    std::string head(std::size_t{1} << 12U, '\0');
    std::ifstream(file, std::ios::binary).read(head.data(), std::ssize(head));
    return head.find("\"categories\"") == std::string::npos;
  });
  return files;
}

std::vector<CvatFrame> read_datumaro(const fs::path& folder) {
  std::vector<CvatFrame> frames;
  for (const fs::path& file : datumaro_files(folder)) {
    with_json(file, [&](const Json& document) {
      const Json classes =
          document.at("categories").value("label", Json::object()).value("labels", Json::array());
      for (const Json& item : document.at("items")) frames.push_back(read_item(item, classes, file));
    });
  }
  return frames;
}

std::vector<LabelFile> write_datumaro(const fs::path& base, std::span<const CvatFrame> added) {
  constexpr int kPointCloudMedia = 6;
  std::map<std::string, const CvatFrame*> by_name;
  for (const CvatFrame& frame : added) by_name[frame.name] = &frame;
  std::vector<LabelFile> files;
  if (!base.empty()) {
    for (const fs::path& file : datumaro_files(base))
      with_json(file, [&](const Json& document) {
        files.push_back(completed(file.filename(), document, by_name));
      });
    return files;
  }
  Json document =
      Json::parse(R"({"dm_format_version": "1.0", "infos": {}, "categories": {"label": {"labels": [],
                                  "label_groups": [], "attributes": ["occluded"]}}, "items": []})");
  document["media_type"] = kPointCloudMedia;
  for (const CvatFrame& frame : added) {
    document["items"].push_back({{"id", frame.name},
                                 {"annotations", Json::array()},
                                 {"attr", {{"frame", document["items"].size()}}},
                                 {"point_cloud", {{"path", frame.name + ".pcd"}}}});
  }
  return {completed("default.json", document, by_name)};
}

}  // namespace lode
