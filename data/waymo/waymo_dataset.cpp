#include "data/waymo_dataset.h"

#include "data/folders.h"
#include "data/frame_lists.h"
#include "data/scan_formats.h"
#include "engine/files.h"
#include "formats/problems.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

constexpr std::pair<std::string_view, std::string_view> kSplitFolders[] = {
    {"train", "training"}, {"val", "validation"}, {"test", "testing"}};

fs::path infos_of(const fs::path& sequence) {
  return sequence / (sequence.filename().native() + ".pkl");
}

std::string name_of(const fs::path& sequence) {
  return has_extension(sequence, ".tfrecord") ? sequence.stem() : sequence.filename();
}

std::vector<fs::path> sequences_in(const fs::path& folder) {
  std::vector<fs::path> found = is_folder(folder) ? entries_of(folder) : std::vector<fs::path>();
  std::erase_if(found, [](const fs::path& entry) {
    return !has_extension(entry, ".tfrecord") && !is_present(infos_of(entry));
  });
  return found;
}

/// By name. The processed form of a sequence wins, since it is quicker to read.
std::map<std::string, fs::path> all_sequences(const fs::path& folder) {
  std::vector<fs::path> places = {folder, folder / "raw_data"};
  for (const auto& [split, name] : kSplitFolders) places.push_back(folder / name);
  for (const fs::path& entry : entries_of(folder)) {
    if (entry.filename().native().starts_with("waymo_processed_data")) places.push_back(entry);
  }
  std::map<std::string, fs::path> sequences;
  for (const fs::path& place : places) {
    for (const fs::path& sequence : sequences_in(place)) sequences[name_of(sequence)] = sequence;
  }
  return sequences;
}

/// Those that a list or a folder gives the split.
std::optional<std::vector<std::string>> named_for(const fs::path& folder, std::string_view split,
                                                  const NameIndex& known) {
  if (const std::optional<fs::path> list = own_split_list(folder, split))
    return read_name_list(*list, known, UnknownNames::pass_over);
  for (const auto& [each, name] : kSplitFolders) {
    if (each != split || !is_folder(folder / name)) continue;
    std::vector<std::string> names;
    std::ranges::transform(sequences_in(folder / name), std::back_inserter(names), name_of);
    return names;
  }
  return std::nullopt;
}

/// Without a list of its own, train is what the other splits leave of its folder, or else of all.
std::vector<fs::path> sequences_of(const fs::path& folder, std::string_view split) {
  std::map<std::string, fs::path> all = all_sequences(folder);
  std::vector<std::string> names;
  for (const auto& [name, path] : all) names.push_back(name);
  const NameIndex known(names);
  if (auto own = named_for(folder, split, known); own || (split != "train" && split != "all")) {
    names = own.value_or(std::vector<std::string>());
  }
  if (split == "train" && !own_split_list(folder, split)) {
    for (const char* other : {"val", "test"}) {
      for (const std::string& name : named_for(folder, other, known).value_or(std::vector<std::string>()))
        std::erase(names, name);
    }
  }
  std::vector<fs::path> sequences;
  for (const std::string& name : names) sequences.push_back(all.at(name));
  return sequences;
}

float hyperbolic_tangent(float value) {
  return static_cast<float>(1 - 2 / (math::exp(2 * std::clamp<double>(value, -20, 20)) + 1));
}

}  // namespace

bool WaymoDataset::recognises(const fs::path& folder) {
  return !all_sequences(folder).empty();
}

std::vector<std::string> WaymoDataset::splits(const fs::path& folder, const DatasetOptions& /*options*/) {
  std::vector<std::string> found;
  for (const auto& [split, name] : kSplitFolders) {
    if (!sequences_of(folder, split).empty()) found.emplace_back(split);
  }
  return found;
}

WaymoDataset::WaymoDataset(const fs::path& folder, std::string_view split, const DatasetOptions& options)
    : RecordedDataset(folder, options),
      is_labelled_(split != "test"),
      sequences_(sequences_of(folder, split)) {
  const std::int64_t stride = split == "train" ? options.train_stride : 1;
  std::int64_t count = 0;
  Problems problems;
  for (std::size_t sequence = 0; sequence < sequences_.size(); ++sequence) {
    problems.attempt([&] {
      for (Frame& frame : frames_of(sequence)) {
        if (count++ % stride == 0) frames_.push_back(std::move(frame));
      }
    });
  }
  problems.fail_if_any();
  require(
      !frames_.empty(),
      "{}: it has no frame of the split '{}'. Put its .tfrecord files into training, validation or testing, "
      "or list its sequences in ImageSets/{}.txt",
      folder.string(), split, split);
  // Only the sequence: the frames of other splits have not been counted.
  check_statuses([all = all_sequences(folder)](const std::string& name) {
    return all.contains(name.substr(0, name.rfind('_')));
  });
}

std::vector<WaymoDataset::Frame> WaymoDataset::frames_of(std::size_t sequence) const {
  constexpr std::int64_t kMaxInfoBytes = 256 << 20;
  const fs::path& path = sequences_[sequence];
  std::vector<Frame> frames;
  if (!is_folder(path)) {
    for (const RecordPlace& place : index_records(path))
      frames.push_back({sequence, std::ssize(frames), place});
    return frames;
  }
  const std::string bytes = read_file(infos_of(path), kMaxInfoBytes);
  for (auto& [number, labels] :
       naming_errors(infos_of(path).string(), [&] { return parse_openpcdet_infos(bytes); }))
    frames.push_back({sequence, number, std::nullopt, std::move(labels)});
  return frames;
}

std::string WaymoDataset::sequence(std::int64_t frame) const {
  return name_of(sequences_[frames_.at(frame).sequence]);
}

std::string WaymoDataset::name(std::int64_t frame) const {
  return fmt::format("{}_{:03}", sequence(frame), frames_.at(frame).number);
}

template <class Read>
auto WaymoDataset::from_record(const Frame& frame, const Read& read) const {
  const fs::path& path = sequences_[frame.sequence];
  const std::string bytes = read_record(path, *frame.record);
  return naming_errors(fmt::format("{}, record {}", path.string(), frame.number + 1),
                       [&] { return read(parse_waymo_frame(bytes)); });
}

PointCloud WaymoDataset::points(std::int64_t frame) const {
  const Frame& own = frames_.at(frame);
  PointCloud cloud;
  if (own.record) {
    cloud = from_record(own, points_of);
  } else {
    const fs::path path = sequences_[own.sequence] / fmt::format("{:04}.npy", own.number);
    cloud = read_scan(path);
    if (cloud.width() > 4) cloud.fields[4] = "elongation";
    select_fields(cloud, std::vector<std::string>{"x", "y", "z", "intensity", "elongation"}, path.native());
  }
  // A few reflectors return thousands of times what everything else does.
  for (std::int64_t row = 0, count = cloud.size(); row < count; ++row)
    cloud.row(row)[3] = hyperbolic_tangent(cloud.row(row)[3]);
  return cloud;
}

// The recorded time would cost reading the whole record, and the scanner keeps to ten turns a second.
std::optional<double> WaymoDataset::time(std::int64_t frame) const {
  return static_cast<double>(frames_.at(frame).number) / 10;
}

std::optional<Pose> WaymoDataset::pose(std::int64_t frame) const {
  if (!frames_.at(frame).record) return std::nullopt;
  return from_record(frames_[frame], [](const WaymoFrame& read) { return Pose{read.vehicle_to_map}; });
}

WaymoLabels WaymoDataset::labels(std::int64_t frame) const {
  const Frame& own = frames_.at(frame);
  return own.record ? from_record(own, [](const WaymoFrame& read) { return read.labels; }) : own.labels;
}

std::vector<LabelledObject> WaymoDataset::recorded_objects(std::int64_t frame) const {
  std::vector<LabelledObject> objects;
  for (const WaymoObject& label : labels(frame).objects) {
    const bool has_extent = std::min({label.box.length, label.box.width, label.box.height}) >= kSmallestSide;
    if (label.lidar_points > 0 && has_extent)
      objects.push_back({std::string(kWaymoTypes.at(label.type)), label.box});
  }
  return objects;
}

}  // namespace lode
