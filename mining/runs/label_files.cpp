#include "runs/label_files.h"

#include <algorithm>
#include <set>

#include "data/cvat.h"
#include "data/decisions.h"
#include "data/drive.h"
#include "data/scan_formats.h"
#include "data/virtual_points.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// The first three are in the order of CvatForm.
const std::vector<std::string> kFormats = {"datumaro", "kitti-raw", "sly", "sustechpoints", "json"};

constexpr std::string_view kNote =
    "Some of these labels are model-labelled, and nobody has checked them.\n\n"
    "Each file begins with the dataset's own labels, unchanged. Those after them were added by `lode "
    "label`.\n"
    "In text they end with one more column, the model's score. In other forms they have a score.\n\n"
    "model-labelled.ledger lists the added boxes. Keep it with the labels when you correct them: Lode then "
    "takes\n"
    "a box that you moved as given, and one that you deleted as rejected.\n";

FileToWrite text_file(LabelFile file) {
  return {std::move(file.name), [text = std::move(file.text)] { return text; }};
}

FileToWrite scan_file(std::string name, const Dataset& own, std::int64_t frame) {
  return {std::move(name), [&own, frame] {
            PointCloud points = measured_points(own.recorded_points(frame));
            // The tools read only these, and a point's time serves Lode's odometry when the export comes
            // back.
            std::vector<std::string> fields = points.fields;
            std::erase_if(fields, [](const std::string& field) {
              return field.size() > 1 && field != "intensity" && field != "time";
            });
            select_fields(points, fields, "the scan");
            return encode_pcd(points);
          }};
}

StoredBox stored(const NamedBox& box, bool is_model_labelled, const Vector3& origin = {}) {
  return {box, {origin.x + box.box.x, origin.y + box.box.y, origin.z + box.box.z}, 0, is_model_labelled};
}

std::vector<StoredBox> all_boxes(const Dataset& own, std::int64_t frame, std::span<const NamedBox> added) {
  std::vector<StoredBox> boxes;
  for (const LabelledObject& each : own.objects(frame))
    boxes.push_back(
        stored({each.class_name, each.box, 1, each.velocity, each.track}, each.is_model_labelled));
  for (const NamedBox& each : added) boxes.push_back(stored(each, true));
  return boxes;
}

void add_as_given(const Dataset& own, const PerFrame<NamedBox>& added, CompletedLabels& out) {
  std::vector<LabelFile> files;
  for (std::int64_t frame = 0; frame < own.size(); ++frame) {
    LabelFile file = completed_labels(own, frame, added[frame]);
    // Some layouts have one file for a whole sequence.
    if (!files.empty() && files.back().name == file.name) {
      files.back().text += file.text;
    } else {
      files.push_back(std::move(file));
    }
  }
  out.label_files = std::ssize(files);
  for (LabelFile& file : own.stored() != nullptr ? own.stored()->companion_files() : std::vector<LabelFile>())
    out.files.push_back(text_file(std::move(file)));
  for (LabelFile& file : files) out.files.push_back(text_file(std::move(file)));
}

void add_labels(const std::vector<LabelFile>& files, CompletedLabels& out) {
  out.label_files += std::ssize(files);
  std::ranges::transform(files, std::back_inserter(out.files), text_file);
}

/// The export again, with all that it holds.
void add_to_export(const fs::path& base, CvatForm form, const Dataset& own, const PerFrame<NamedBox>& added,
                   CompletedLabels& out) {
  std::vector<CvatFrame> frames;
  for (std::int64_t frame = 0; frame < own.size(); ++frame) {
    const Vector3 origin = added[frame].empty() ? Vector3() : own.points(frame).origin;
    frames.push_back({own.name(frame)});
    for (const NamedBox& box : added[frame]) frames.back().boxes.push_back(stored(box, true, origin));
  }
  add_labels(write_cvat(form, base, frames), out);
  std::set<std::string> written = {std::string(kLedgerFile)};
  for (const FileToWrite& file : out.files) written.insert(file.name);
  std::set<fs::path> others;
  for (const auto& entry :
       fs::recursive_directory_iterator(base, fs::directory_options::follow_directory_symlink)) {
    if (entry.is_regular_file() && !written.contains(entry.path().lexically_relative(base)))
      others.insert(entry);
  }
  for (const fs::path& file : others)
    out.files.push_back(
        {file.lexically_relative(base), [file] { return read_file(file, std::int64_t{2} << 30); }});
}

void add_new_export(CvatForm form, const Dataset& own, const PerFrame<NamedBox>& added,
                    CompletedLabels& out) {
  std::vector<CvatFrame> frames;
  for (std::int64_t frame = 0; frame < own.size(); ++frame) {
    frames.push_back({.name = own.name(frame), .boxes = all_boxes(own, frame, added[frame])});
    out.files.push_back(scan_file(cvat_scan_name(form, own.name(frame)), own, frame));
  }
  add_labels(write_cvat(form, {}, frames), out);
}

/// SUSTechPOINTS gets scans too. Lode's JSON is for the dataset's own, and so is in their coordinates.
void add_json_files(BoxForm form, const Dataset& own, const PerFrame<NamedBox>& added, CompletedLabels& out) {
  const bool has_scans = form == BoxForm::sustech_points;
  for (std::int64_t frame = 0; frame < own.size(); ++frame) {
    const std::string name = own.name(frame);
    require(!has_scans || name.find('/') == std::string::npos,
            "SUSTechPOINTS takes one drive at a time. Name the folder of {} as --data", own.sequence(frame));
    const Vector3 origin = has_scans ? Vector3() : own.points(frame).origin;
    std::string text = with_boxes_added("", {.form = form}, {});
    for (const StoredBox& box : all_boxes(own, frame, {}))
      text = with_boxes_added(text, {.form = form}, {{&box.named, 1}, origin, {}, box.is_model_labelled});
    add_labels({{(has_scans ? "label/" : "") + name + ".json",
                 with_boxes_added(text, {.form = form}, {added[frame], origin})}},
               out);
    if (has_scans) out.files.push_back(scan_file("lidar/" + name + ".pcd", own, frame));
  }
}

/// So that what the tool exports can become the same drive again.
void add_drive_files(const Dataset& own, CompletedLabels& out) {
  if (!own.time(0) || frames_by_sequence(own).size() > 1) return;
  std::string times;
  std::vector<Pose> poses;
  for (std::int64_t frame = 0; frame < own.size(); ++frame) {
    if (frame > 0 && own.name(frame) < own.name(frame - 1)) return;
    times += fmt::format("{:.6f}\n", own.time(frame).value_or(0));
    if (const std::optional<Pose> pose = own.pose(frame)) poses.push_back(*pose);
  }
  out.files.push_back(text_file({std::string(kTimesFile), times}));
  if (std::ssize(poses) == own.size())
    out.files.push_back(text_file({std::string(kPosesFile), format_poses(poses)}));
}

}  // namespace

void require_label_format(const std::string& format) {
  if (!format.empty() && std::ranges::count(kFormats, format) == 0)
    throw UsageError(fmt::format("--format is '{}', but must be one of {}", format, join(kFormats)));
}

CompletedLabels completed_files(const fs::path& folder, const Dataset& own, const PerFrame<NamedBox>& added,
                                const std::string& format) {
  CompletedLabels out = {{text_file({kModelLabelledNote, std::string(kNote)})}};
  // What was written before and has been deleted since stays on record, so that it stays rejected.
  Ledger ledger = find_ledger(folder);
  for (std::int64_t frame = 0; frame < own.size(); ++frame) {
    if (!added[frame].empty()) std::ranges::copy(added[frame], std::back_inserter(ledger[own.name(frame)]));
  }
  if (!ledger.empty()) out.files.push_back(text_file({std::string(kLedgerFile), format_ledger(ledger)}));

  const fs::path base = unpacked(folder);
  const std::optional<CvatForm> given = cvat_form_of(base);
  if (given && (format.empty() || format == kFormats[static_cast<std::size_t>(*given)])) {
    add_to_export(base, *given, own, added, out);
  } else if (format.empty()) {
    add_as_given(own, added, out);
  } else if (format == "json" || format == "sustechpoints") {
    add_json_files(format == "json" ? BoxForm::json : BoxForm::sustech_points, own, added, out);
    if (format != "json") add_drive_files(own, out);
  } else {
    add_new_export(static_cast<CvatForm>(std::ranges::find(kFormats, format) - kFormats.begin()), own, added,
                   out);
    add_drive_files(own, out);
  }
  return out;
}

}  // namespace lode
