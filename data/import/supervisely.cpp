// Sly point cloud: ds0/ann/NAME.pcd.json has a frame's objects and their figures, meta.json the classes and
// tags, and key_id_map.json a number for each key. An object's number is its track.

#include <algorithm>
#include <map>

#include "data/folders.h"
#include "engine/digest.h"
#include "formats/problems.h"
#include "import/cvat_forms.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kEnding = ".pcd.json";

/// Keeps its keys sorted, so that a long drive's many thousands are quick to look up.
using KeyMap = std::map<std::string, std::map<std::string, std::int64_t>>;

KeyMap read_keys(const fs::path& folder) {
  const fs::path path = folder / "key_id_map.json";
  if (folder.empty() || !is_present(path)) return {};
  try {
    return nlohmann::json::parse(read_text(path)).get<KeyMap>();
  } catch (const Json::exception& error) {
    fail("{}: it is not as CVAT writes it: {:.200}", path.string(), error.what());
  }
}

std::map<std::string, fs::path> label_files(const fs::path& folder) {
  std::map<std::string, fs::path> files;
  for (const fs::path& file : fs::recursive_directory_iterator(folder / "ds0/ann")) {
    const std::string name = file.lexically_relative(folder / "ds0/ann");
    if (name.ends_with(kEnding) && !file.filename().native().starts_with('.'))
      files[name.substr(0, name.size() - kEnding.size())] = file;
  }
  return files;
}

StoredBox read_figure(const Json& figure, const Json& objects,
                      const std::map<std::string, std::int64_t>& numbers) {
  const std::string key = figure.at("objectKey");
  const auto object = std::ranges::find_if(objects, [&](const Json& each) { return each.at("key") == key; });
  require(object != objects.end(), "its objectKey is that of none of the file's objects");
  std::string score;
  for (const Json& tag : object->value("tags", Json::array())) {
    if (tag.at("name") == "score") score = plain_text(tag.at("value"));
  }
  const auto axes = [&](const char* name) -> std::array<double, 3> {
    const Json& group = figure.at("geometry").at(name);
    return {group.at("x"), group.at("y"), group.at("z")};
  };
  const auto number = numbers.find(key);
  return box_of(object->at("classTitle"), {axes("position"), axes("rotation"), axes("dimensions")},
                number == numbers.end() ? track_called("key " + key) : std::max(number->second, kNoTrack),
                score);
}

class Writer {
 public:
  Writer(const fs::path& base, std::span<const CvatFrame> added) : keys_(read_keys(base)) {
    if (!base.empty()) with_json(base / "meta.json", [&](const Json& document) { meta_ = document; });
    for (const char* group : {"tags", "objects", "figures", "videos"}) {
      for (const auto& [key, number] : keys_[group]) last_number_ = std::max(last_number_, number);
    }
    for (const auto& [key, number] : keys_["objects"]) object_keys_[number] = key;
    for (const CvatFrame& frame : added) {
      for (const StoredBox& box : frame.boxes) last_number_ = std::max(last_number_, box.named.track);
    }
    declare("tags", "name", "score",
            {{"value_type", "any_number"},
             {"hotkey", ""},
             {"applicable_type", "objectsOnly"},
             {"classes", Json::array()}});
  }

  Json new_frame() {
    return {{"description", ""},
            {"key", new_key("videos", std::ssize(keys_["videos"]))},
            {"tags", Json::array()},
            {"objects", Json::array()},
            {"figures", Json::array()}};
  }

  void add(const StoredBox& box, Json& frame) {
    const std::string title = declare("classes", "title", box.named.class_name,
                                      {{"shape", "cuboid_3d"}, {"geometry_config", Json::object()}});
    const std::int64_t number = box.named.track == kNoTrack ? ++last_number_ : box.named.track;
    std::string& key = object_keys_[number];
    if (key.empty()) key = new_key("objects", number);
    Json tags = Json::array();
    if (box.is_model_labelled)
      tags.push_back(
          {{"key", new_key("tags", ++last_number_)}, {"name", "score"}, {"value", written_score(box)}});
    Json& objects = frame.at("objects");
    // A frame may list an object that has no figure in it.
    const auto listed =
        std::ranges::find_if(objects, [&](const Json& each) { return each.at("key") == key; });
    if (listed != objects.end()) objects.erase(listed);
    objects.push_back({{"key", key}, {"classTitle", title}, {"tags", tags}});
    const auto axes = [](const std::array<double, 3>& v) {
      return Json{{"x", v[0]}, {"y", v[1]}, {"z", v[2]}};
    };
    const Cuboid cuboid = cuboid_of(box);
    frame.at("figures").push_back({{"key", new_key("figures", ++last_number_)},
                                   {"objectKey", key},
                                   {"geometryType", "cuboid_3d"},
                                   {"geometry",
                                    {{"position", axes(cuboid.position)},
                                     {"rotation", axes(cuboid.rotation)},
                                     {"dimensions", axes(cuboid.scale)}}}});
  }

  std::vector<LabelFile> shared_files() const {
    return {{"meta.json", json_text(meta_, 2) + "\n"},
            {"key_id_map.json", nlohmann::json(keys_).dump(2) + "\n"}};
  }

 private:
  /// Returns the name as the export spells it.
  std::string declare(const char* list, const char* field, const std::string& name, Json entry) {
    for (const Json& known : meta_[list]) {
      if (same_name(plain_text(known.value(field, Json())), name)) return known.at(field);
    }
    entry.update({{field, name}, {"id", ++last_number_}, {"color", "#e879f9"}});
    meta_[list].push_back(entry);
    return name;
  }

  std::string new_key(const std::string& group, std::int64_t number) {
    const std::string key = fmt::format("{:016x}{:016x}", digest(group), digest(std::to_string(number)));
    keys_[group][key] = number;
    return key;
  }

  Json meta_ = {{"classes", Json::array()}, {"tags", Json::array()}, {"projectType", "point_clouds"}};
  KeyMap keys_;
  std::map<std::int64_t, std::string> object_keys_;
  std::int64_t last_number_ = 0;
};

}  // namespace

std::vector<CvatFrame> read_supervisely(const fs::path& folder) {
  KeyMap keys = read_keys(folder);
  std::vector<CvatFrame> frames;
  for (const auto& [name, file] : label_files(folder)) {
    CvatFrame& frame =
        frames.emplace_back(CvatFrame{name, folder / cvat_scan_name(CvatForm::supervisely, name), file});
    with_json(file, [&](const Json& document) {
      for (const Json& figure : document.at("figures")) {
        if (figure.value("geometryType", "cuboid_3d") != "cuboid_3d") continue;
        const std::int64_t position = std::ssize(frame.boxes) + 1;
        frame.boxes.push_back(naming_errors(fmt::format("box {}", position), [&] {
          return read_figure(figure, document.at("objects"), keys["objects"]);
        }));
        frame.boxes.back().position = position;
      }
    });
  }
  return frames;
}

std::vector<LabelFile> write_supervisely(const fs::path& base, std::span<const CvatFrame> added) {
  Writer writer(base, added);
  std::map<std::string, Json> documents;
  for (const auto& entry : base.empty() ? std::map<std::string, fs::path>() : label_files(base))
    with_json(entry.second, [&](const Json& document) { documents[entry.first] = document; });
  for (const CvatFrame& frame : added) {
    if (!documents.contains(frame.name)) documents[frame.name] = writer.new_frame();
    for (const StoredBox& box : frame.boxes) writer.add(box, documents[frame.name]);
  }
  std::vector<LabelFile> files = writer.shared_files();
  for (const auto& [name, document] : documents)
    files.push_back({fmt::format("ds0/ann/{}{}", name, kEnding), json_text(document, 2) + "\n"});
  return files;
}

}  // namespace lode
