// tracklet_labels.xml: each tracklet has a class, one size, a first frame, and a pose for each frame from
// there on. Two programs write it, and mean different things:
//
//   KITTI      l, w and h are what they say, and a pose is the middle of the bottom face.
//   Datumaro   The three sizes are along x, y and z in the order in which they stand, and a pose is
//              the centre. A pose that is out of the image is a gap. CVAT calls this form Kitti Raw.
//
// Only the order of a pose's last fields tells them apart.

#include <algorithm>
#include <map>
#include <pugixml.hpp>
#include <sstream>

#include "data/folders.h"
#include "formats/problems.h"
#include "import/cvat_forms.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr const char* kFrameList = "frame_list.txt";
constexpr int kOutOfImage = 2;
constexpr int kBehindImage = 99;
constexpr double kMostFrames = 1e7;

constexpr std::string_view kEmpty = R"(<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<!DOCTYPE boost_serialization>
<boost_serialization signature="serialization::archive" version="9">
<tracklets class_id="0" tracking_level="0" version="0"><count>0</count><item_version>1</item_version></tracklets>
</boost_serialization>)";

/// Datumaro writes the state's name in a gap that it fills itself.
bool is_gap(pugi::xml_node pose) {
  const pugi::xml_text state = pose.child("truncation").text();
  return state.as_int() == kOutOfImage || state.as_int() == kBehindImage ||
         std::string_view(state.get()).ends_with("OUT_IMAGE");
}

class Tracklets {
 public:
  explicit Tracklets(const fs::path& folder)
      : text_(folder.empty() ? std::string(kEmpty)
                             : read_text(folder / kTrackletFile, std::int64_t{1} << 30)) {
    const pugi::xml_parse_result result = document_.load_buffer(
        text_.data(), text_.size(), pugi::parse_default | pugi::parse_declaration | pugi::parse_doctype,
        pugi::encoding_utf8);
    require(static_cast<bool>(result), "line {}: it is no sound XML: {}", line_at(result.offset),
            result.description());
    require(!list().empty(), "it has no <tracklets>");
    const pugi::xml_node pose = list().child("item").child("poses").child("item");
    is_kittis_ = std::string_view(pose.child("amt_occlusion").next_sibling().name()) == "amt_occlusion_kf";
  }

  /// By the frame's number.
  std::map<std::int64_t, std::vector<StoredBox>> boxes() const {
    std::map<std::int64_t, std::vector<StoredBox>> found;
    std::int64_t track = 0;
    for (const pugi::xml_node tracklet : list().children("item")) {
      const double first = number(tracklet, "first_frame");
      require(first >= 0 && first < kMostFrames, "line {}: its first_frame is no frame",
              line_at(tracklet.offset_debug()));
      auto frame = static_cast<std::int64_t>(first);
      for (const pugi::xml_node pose : tracklet.child("poses").children("item")) {
        if (is_kittis_ || !is_gap(pose)) {
          found[frame].push_back(box_at(tracklet, pose, track));
          found[frame].back().position = std::ssize(found[frame]);
        }
        ++frame;
      }
      ++track;
    }
    return found;
  }

  /// The boxes are of one class and size, by their frame's number.
  void add(const std::map<std::int64_t, const StoredBox*>& boxes) {
    const auto& [first, model] = *boxes.begin();
    const pugi::xml_node earlier = list().child("item");
    pugi::xml_node tracklet = list().append_child("item");
    // Boost's archives name a class where it first appears.
    const auto introduce = [&](pugi::xml_node node, int id, int version) {
      if (!earlier.empty()) return;
      for (const auto& [name, value] :
           {std::pair{"class_id", id}, {"tracking_level", 0}, {"version", version}})
        node.append_attribute(name) = value;
    };
    introduce(tracklet, 1, 1);
    put(tracklet, "objectType", model->named.class_name);
    const auto [length, width, height] = cuboid_of(*model).scale;
    const std::array sizes =
        is_kittis_ ? std::array{height, width, length} : std::array{length, width, height};
    const std::array<std::string, 3> names =
        earlier.empty() ? std::array<std::string, 3>{"h", "w", "l"} : size_names(earlier);
    for (std::size_t axis = 0; axis < 3; ++axis) put(tracklet, names.at(axis).c_str(), sizes.at(axis));
    put(tracklet, "first_frame", first);
    pugi::xml_node poses = tracklet.append_child("poses");
    introduce(poses, 2, 0);
    put(poses, "count", boxes.rbegin()->first - first + 1);
    put(poses, "item_version", 2);
    for (std::int64_t frame = first; frame <= boxes.rbegin()->first; ++frame)
      add_pose(poses.append_child("item"), *std::prev(boxes.upper_bound(frame))->second,
               boxes.contains(frame));
    introduce(poses.child("item"), 3, 2);
    put(tracklet, "finished", 1);
    list().child("count").text() = list().child("count").text().as_llong() + 1;
  }

  bool has_gaps() const { return !is_kittis_; }

  std::string text() const {
    std::ostringstream stream;
    document_.save(stream, "  ");
    return stream.str();
  }

 private:
  pugi::xml_node list() const { return document_.child("boost_serialization").child("tracklets"); }

  std::int64_t line_at(std::ptrdiff_t offset) const {
    return 1 + std::ranges::count(std::string_view(text_).substr(0, offset), '\n');
  }

  double number(pugi::xml_node parent, const char* name) const {
    const std::optional<double> value = parse_number(trimmed(parent.child_value(name)));
    if (!value) fail("line {}: the item needs a number in <{}>", line_at(parent.offset_debug()), name);
    return *value;
  }

  static std::array<std::string, 3> size_names(pugi::xml_node tracklet) {
    const bool starts_with_width = std::string_view(tracklet.child("w").next_sibling().name()) == "h";
    return {starts_with_width ? "w" : "h", starts_with_width ? "h" : "w", "l"};
  }

  StoredBox box_at(pugi::xml_node tracklet, pugi::xml_node pose, std::int64_t track) const {
    const std::array<std::string, 3> names =
        is_kittis_ ? std::array<std::string, 3>{"l", "w", "h"} : size_names(tracklet);
    Cuboid cuboid = {{number(pose, "tx"), number(pose, "ty"), number(pose, "tz")},
                     {number(pose, "rx"), number(pose, "ry"), number(pose, "rz")}};
    for (std::size_t axis = 0; axis < 3; ++axis)
      cuboid.scale.at(axis) = number(tracklet, names.at(axis).c_str());
    if (is_kittis_) cuboid.position[2] += cuboid.scale[2] / 2;
    std::string score;
    for (const pugi::xml_node owner : {tracklet, pose}) {
      for (const pugi::xml_node attribute : owner.child("attributes").children()) {
        if (std::string_view(attribute.child_value("name")) == "score")
          score = attribute.child_value("value");
      }
    }
    try {
      return box_of(tracklet.child_value("objectType"), cuboid, track, score);
    } catch (const Error& error) {
      fail("line {}: {}", line_at(tracklet.offset_debug()), error.what());
    }
  }

  template <class Value>
  static void put(pugi::xml_node parent, const char* name, const Value& value) {
    parent.append_child(name).text() = fmt::format("{}", value).c_str();
  }

  void add_pose(pugi::xml_node pose, const StoredBox& box, bool is_there) const {
    const auto [position, rotation, scale] = cuboid_of(box);
    put(pose, "tx", position[0]);
    put(pose, "ty", position[1]);
    put(pose, "tz", position[2] - (is_kittis_ ? scale[2] / 2 : 0));
    put(pose, "rx", 0);
    put(pose, "ry", 0);
    put(pose, "rz", rotation[2]);
    put(pose, "state", 2);
    put(pose, "occlusion", 0);
    put(pose, "occlusion_kf", 0);
    put(pose, "truncation", is_there ? 0 : kBehindImage);
    put(pose, "amt_occlusion", -1);
    for (const char* name : is_kittis_ ? std::array{"amt_occlusion_kf", "amt_border_l", "amt_border_r"}
                                       : std::array{"amt_border_l", "amt_border_r", "amt_occlusion_kf"})
      put(pose, name, -1);
    put(pose, "amt_border_kf", -1);
    // KITTI's own reader knows no attributes. The ledger says which boxes are a model's.
    if (!box.is_model_labelled || is_kittis_) return;
    const pugi::xml_node attribute = pose.append_child("attributes").append_child("attribute");
    put(attribute, "name", "score");
    put(attribute, "value", written_score(box));
  }

  std::string text_;
  pugi::xml_document document_;
  bool is_kittis_ = false;
};

/// By the number. Without a list, a scan's name is its number.
std::map<std::int64_t, std::string> frames_of(const fs::path& folder) {
  std::map<std::int64_t, std::string> names;
  const fs::path list = folder / kFrameList;
  const auto add = [&](std::string_view number, const std::string& name) {
    const double value = parse_number(number).value_or(-1);
    if (value >= 0 && value < kMostFrames) names[static_cast<std::int64_t>(value)] = name;
    return value >= 0;
  };
  if (!is_present(list)) {
    const fs::path scans = folder / "velodyne_points/data";
    for (const fs::path& scan : is_folder(scans) ? entries_of(scans) : std::vector<fs::path>())
      add(scan.stem().native(), scan.stem());
    return names;
  }
  const std::string text = read_text(list);
  std::int64_t number = 0;
  for (std::string_view line : lines_of(text)) {
    line = trimmed(line);
    const std::size_t blank = std::min(line.find_first_of(" \t"), line.size());
    naming_errors(fmt::format("{}, line {}", list.string(), ++number), [&] {
      require(line.empty() || line.starts_with('#') ||
                  add(line.substr(0, blank), checked_name(std::string(trimmed(line.substr(blank))))),
              "expected a frame's number and its name");
    });
  }
  return names;
}

}  // namespace

std::vector<CvatFrame> read_tracklets(const fs::path& folder) {
  const fs::path file = folder / kTrackletFile;
  auto boxes = naming_errors(file.string(), [&] { return Tracklets(folder).boxes(); });
  std::map<std::int64_t, std::string> names = frames_of(folder);
  for (const auto& [number, own] : boxes) names.emplace(number, fmt::format("{:010}", number));
  std::vector<CvatFrame> frames;
  for (const auto& [number, name] : names) {
    const fs::path scan = folder / cvat_scan_name(CvatForm::kitti_raw, name);
    const fs::path raw = fs::path(scan).replace_extension(".bin");
    frames.push_back({name, is_present(raw) ? raw : scan, file, std::move(boxes[number])});
  }
  return frames;
}

std::vector<LabelFile> write_tracklets(const fs::path& base, std::span<const CvatFrame> added) {
  Tracklets tracklets(base);
  std::map<std::int64_t, std::string> names = base.empty() ? decltype(names)() : frames_of(base);
  std::map<std::string, std::int64_t> numbers;
  for (const auto& [number, name] : names) numbers[name] = number;
  std::vector<std::map<std::int64_t, const StoredBox*>> runs;
  std::map<std::int64_t, std::size_t> run_of_track;
  for (const CvatFrame& frame : added) {
    const std::int64_t number =
        numbers.emplace(frame.name, names.empty() ? 0 : names.rbegin()->first + 1).first->second;
    names[number] = frame.name;
    for (const StoredBox& box : frame.boxes) {
      const auto goes_on = [&](const std::pair<const std::int64_t, const StoredBox*>& last) {
        return cuboid_of(*last.second).scale == cuboid_of(box).scale &&
               last.second->named.class_name == box.named.class_name &&
               (tracklets.has_gaps() || last.first + 1 == number);
      };
      const auto run = run_of_track.find(box.named.track);
      if (box.named.track == kNoTrack || run == run_of_track.end() || !goes_on(*runs[run->second].rbegin())) {
        run_of_track[box.named.track] = runs.size();
        runs.emplace_back();
      }
      runs[run_of_track[box.named.track]][number] = &box;
    }
  }
  for (const auto& run : runs) tracklets.add(run);
  std::string list;
  for (const auto& [number, name] : names) list += fmt::format("{} {}\n", number, name);
  return {{std::string(kTrackletFile), tracklets.text()}, {kFrameList, list}};
}

}  // namespace lode
