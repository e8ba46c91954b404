// The three forms of JSON:
//
//   Lode           {"boxes": [{"class", "center": [3], "size": [3], "yaw"}]}
//   SUSTechPOINTS  [{"obj_type", "obj_id", "psr": {"position", "scale", "rotation"}}]
//   labelCloud     {"objects": [{"name", "centroid", "dimensions", "rotations"}]}

#include <lode/data/results.h>

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "data/folders.h"
#include "data/json.h"
#include "formats/problems.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

constexpr int kFormat = 1;

Json parse_json(std::string_view text) {
  constexpr int kMaxDepth = 32;
  // An object keeps its keys in order, and is searched from the first.
  constexpr int kMaxKeys = 1000;
  std::array<int, kMaxDepth + 2> keys{};
  try {
    return Json::parse(text, [&](int depth, Json::parse_event_t event, const Json&) {
      require(depth <= kMaxDepth, "the JSON is nested more than {} deep", kMaxDepth);
      if (event == Json::parse_event_t::object_start) keys.at(depth + 1) = 0;
      if (event == Json::parse_event_t::key)
        require(++keys.at(depth) <= kMaxKeys, "an object has more than {} keys", kMaxKeys);
      return true;
    });
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    fail("not valid JSON: {:.200}", message.substr(message.find(' ') + 1));
  }
}

/// In any letter case. Null if there is none.
template <class Object>
Object* find(Object& object, std::string_view key) {
  for (auto member = object.begin(); object.is_object() && member != object.end(); ++member) {
    if (same_name(member.key(), key)) return &*member;
  }
  return nullptr;
}

const Json& member(const Json& object, std::string_view key) {
  const Json* const found = find(object, key);
  require(found != nullptr, R"("{}" is missing)", key);
  return *found;
}

double as_number(const Json& value, std::string_view key) {
  require(value.is_number() && std::fabs(value.get<double>()) <= FLT_MAX,
          R"("{}" must hold finite numbers, without quotes)", key);
  return value.get<double>();
}

double number(const Json& object, std::string_view key) {
  return as_number(member(object, key), key);
}

template <std::size_t N>
std::array<double, N> numbers(const Json& object, std::string_view key) {
  const Json& list = member(object, key);
  require(list.is_array() && list.size() == N, R"("{}" must be a list of {} numbers)", key,
          N == 2 ? "two" : "three");
  std::array<double, N> values{};
  for (std::size_t index = 0; index < N; ++index) values[index] = as_number(list[index], key);
  return values;
}

std::array<double, 3> axes(const Json& object, std::string_view key) {
  const Json& group = member(object, key);
  return {number(group, "x"), number(group, "y"), number(group, "z")};
}

StoredBox box_of(const Json& entry, std::string_view name_key, const std::array<double, 3>& centre,
                 const std::array<double, 3>& size, double yaw, BoxRole role) {
  const Json& name = member(entry, name_key);
  require(name.is_string(), R"("{}" must be a name in quotes)", name_key);
  return checked_box(name.get<std::string>(),
                     {centre[0], centre[1], centre[2], size[0], size[1], size[2], yaw}, role);
}

StoredBox parse_entry(const Json& entry, BoxForm form, BoxRole role) {
  if (form == BoxForm::json) {
    const std::array centre = numbers<3>(entry, "center");
    const std::array size = numbers<3>(entry, "size");
    return box_of(entry, "class", centre, size, number(entry, "yaw"), role);
  }
  if (form == BoxForm::sustech_points) {
    const Json& pose = member(entry, "psr");
    const std::array centre = axes(pose, "position");
    const std::array size = axes(pose, "scale");
    return box_of(entry, "obj_type", centre, size, axes(pose, "rotation")[2], role);
  }
  require(find(entry, "centroid") != nullptr || find(entry, "vertices") == nullptr,
          "it is given by its corners. Let labelCloud save it as centroid_abs or centroid_rel");
  const Json& sides = member(entry, "dimensions");
  const std::array size = {number(sides, "length"), number(sides, "width"), number(sides, "height")};
  const std::array centre = axes(entry, "centroid");
  return box_of(entry, "name", centre, size, axes(entry, "rotations")[2], role);
}

std::int64_t track_of(const Json& entry, BoxForm form) {
  const Json* const id = find(entry, form == BoxForm::sustech_points ? "obj_id" : "track");
  if (id == nullptr || id->is_null()) return kNoTrack;
  return track_called(id->is_string() ? id->get<std::string>() : json_text(*id));
}

bool has_model_mark(const Json& entry, BoxForm form) {
  // SUSTechPOINTS marks the boxes that it has interpolated, fitted or carried over from other frames.
  constexpr const char* kAutomatic[] = {"i", "a", "K", "S"};
  const Json* const annotator = find(entry, "annotator");
  const auto is = [&](const char* mark) { return annotator != nullptr && *annotator == mark; };
  return is("model") || (form == BoxForm::sustech_points && std::ranges::any_of(kAutomatic, is));
}

void refuse_other_tools(const Json& document) {
  const auto first_of = [](const Json* list) {
    return list != nullptr && list->is_array() && !list->empty() ? &list->front() : list;
  };
  const Json& top = *first_of(&document);
  const Json* const object = first_of(find(top, "objects"));
  require(find(top, "figures") == nullptr && find(top, "dm_format_version") == nullptr,
          "it is one file of an export of CVAT or Supervisely. Name the whole export as the dataset");
  constexpr std::pair<const char*, const char*> kSigns[] = {
      {"openlabel", "OpenLABEL"},        {"contour", "Xtreme1"},          {"cuboids", "Scale"},
      {"format_version", "Segments.ai"}, {"box3d", "Scalabel or 3D BAT"}, {"bounding_boxes", "LATTE"}};
  const Json* const label = first_of(find(top, "labels"));
  for (const auto& [key, tool] : kSigns) {
    for (const Json* part : {&top, object, label}) {
      if (part != nullptr && find(*part, key) != nullptr && find(top, "boxes") == nullptr)
        fail("it looks like a file of {}. {}", tool, kToolsThatAreRead);
    }
  }
}

/// The document's form, and its list of boxes.
std::pair<BoxForm, Json*> list_in(Json& document) {
  constexpr std::pair<const char*, BoxForm> kKeys[] = {
      {"boxes", BoxForm::json}, {"objects", BoxForm::label_cloud}, {"objs", BoxForm::sustech_points}};
  refuse_other_tools(document);
  if (document.is_array()) return {BoxForm::sustech_points, &document};
  for (const auto& [key, form] : kKeys) {
    if (Json* const list = find(document, key); list != nullptr && list->is_array()) return {form, list};
  }
  fail(
      R"(expected a list of boxes: Lode's {{"boxes": [...]}}, labelCloud's {{"objects": [...]}}, or the plain )"
      "list of SUSTechPOINTS");
}

Json empty_document(BoxForm form, const std::filesystem::path& scan) {
  if (form == BoxForm::sustech_points) return Json::array();
  if (form == BoxForm::json) return {{"format", kFormat}, {"boxes", Json::array()}};
  return {{"folder", scan.parent_path().filename().string()},
          {"filename", scan.filename().string()},
          {"path", (scan.parent_path().filename() / scan.filename()).string()},
          {"objects", Json::array()}};
}

Json entry_of(const NamedBox& box, const BoxStyle& style, const Vector3& origin) {
  const auto [x, y, z, length, width, height, yaw] = numbers_of(box.box, origin, style.in_degrees);
  const auto triple = [](double a, double b, double c) { return Json{{"x", a}, {"y", b}, {"z", c}}; };
  if (style.form == BoxForm::sustech_points) {
    return {{"obj_type", box.class_name},
            {"obj_id", box.track == kNoTrack ? "" : std::to_string(box.track)},
            {"psr",
             {{"position", triple(x, y, z)},
              {"scale", triple(length, width, height)},
              {"rotation", triple(0, 0, yaw)}}}};
  }
  if (style.form == BoxForm::label_cloud) {
    return {{"name", box.class_name},
            {"centroid", triple(x, y, z)},
            {"dimensions", {{"length", length}, {"width", width}, {"height", height}}},
            {"rotations", triple(0, 0, yaw)}};
  }
  Json entry = {
      {"class", box.class_name}, {"center", {x, y, z}}, {"size", {length, width, height}}, {"yaw", yaw}};
  if (box.track != kNoTrack) entry["track"] = box.track;
  if (box.velocity != Velocity()) entry["velocity"] = {shortest(box.velocity.x), shortest(box.velocity.y)};
  return entry;
}

}  // namespace

std::string json_results(std::span<const Detection> detections, std::span<const std::string> class_names,
                         const Vector3& origin) {
  return json_results(named_boxes(detections, class_names), origin);
}

std::string json_results(std::span<const NamedBox> boxes, const Vector3& origin) {
  // A line for each box.
  std::string lines;
  for (const auto& [class_name, box, score, velocity, track] : boxes) {
    const auto [x, y, z, length, width, height, yaw] = numbers_of(box, origin);
    Json entry = {{"class", class_name},
                  {"score", shortest(score)},
                  {"center", {x, y, z}},
                  {"size", {length, width, height}},
                  {"yaw", yaw}};
    if (track != kNoTrack) entry["track"] = track;
    if (velocity != Velocity() || track != kNoTrack)
      entry["velocity"] = {shortest(velocity.x), shortest(velocity.y)};
    lines += (lines.empty() ? "\n  " : ",\n  ") + json_text(entry);
  }
  return fmt::format("{{\"boxes\": [{}{}]}}\n", lines, lines.empty() ? "" : "\n");
}

BoxFile parse_box_json(std::string_view text, const std::string& source, BoxRole role) {
  Json document = naming_errors(source, [&] { return parse_json(text); });
  const auto [form, list] = naming_errors(source, [&] { return list_in(document); });
  const Json* const format = form == BoxForm::json ? find(document, "format") : nullptr;
  require(format == nullptr || *format == kFormat,
          "{}: its format is not {}, which this Lode reads. Use a newer Lode", source, kFormat);

  BoxFile file = {.style = {.form = form}};
  Problems problems;
  std::int64_t position = 0;
  for (const Json& entry : *list) {
    const auto read = [&] {
      StoredBox stored = parse_entry(entry, file.style.form, role);
      if (find(entry, "score") != nullptr) stored.named.score = static_cast<float>(number(entry, "score"));
      if (file.style.form == BoxForm::json && find(entry, "velocity") != nullptr) {
        const auto [x, y] = numbers<2>(entry, "velocity");
        stored.named.velocity = {static_cast<float>(x), static_cast<float>(y)};
      }
      stored.named.track = track_of(entry, file.style.form);
      stored.position = position;
      stored.is_model_labelled = find(entry, "score") != nullptr || has_model_mark(entry, file.style.form);
      file.boxes.push_back(std::move(stored));
    };
    problems.attempt([&] { naming_errors(fmt::format("{}, box {}", source, ++position), read); });
  }
  problems.fail_if_any();
  return file;
}

std::string with_entries_added(std::string_view text, const BoxStyle& style, const AddedBoxes& added) {
  Json document = text.empty() ? empty_document(style.form, added.scan) : parse_json(text);
  Json& list = *list_in(document).second;
  for (const NamedBox& box : added.boxes) {
    list.push_back(entry_of(box, style, added.origin));
    if (!added.are_model_labelled) continue;
    list.back()["score"] = std::round(box.score * 1e4) / 1e4;
    // SUSTechPOINTS keeps this key when it saves.
    list.back()["annotator"] = "model";
  }
  return json_text(document, 2) + "\n";
}

std::string with_only_entries(std::string_view text, std::span<const std::int64_t> kept) {
  Json document = parse_json(text);
  Json& list = *list_in(document).second;
  Json fewer = Json::array();
  for (const std::int64_t index : kept) fewer.push_back(list.at(index));
  list = std::move(fewer);
  return json_text(document, 2) + "\n";
}

std::string label_cloud_format(const std::filesystem::path& settings) {
  if (!is_present(settings)) return "";
  const std::string text = read_text(settings);
  const Json document = naming_errors(settings.string(), [&] { return parse_json(text); });
  const Json* const format = find(document, "format");
  return format != nullptr && format->is_string() ? format->get<std::string>() : "";
}

}  // namespace lode
