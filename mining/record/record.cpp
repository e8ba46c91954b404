// The tensors of a record:
//
//   boxes                float32 [boxes, 10]: the box, its score, its velocity
//   entries              int32 [boxes, 4]: frame, class, and the rounds in which it was added and removed
//   weights              float32 [boxes]; absent if all are 1
//   tracks               float64 [boxes]; absent if none has one
//   deleted              int32 [words]: the frames' masks, end to end
//   deleted_words        int32 [frames]: the length of each
//   rounds               int32 [1]: how many there are
//   figures.ROUND.NAME   float64 [classes]

#include "record/record.h"

#include <lode/nn/safetensors.h>

#include <cmath>
#include <utility>

#include "data/geometry.h"
#include "detection/settings.h"
#include "detection/stamp.h"
#include "engine/check.h"

namespace lode {
namespace {

constexpr std::int64_t kBoxFields = 10;
constexpr std::int64_t kEntryFields = 4;
constexpr std::int32_t kMaxRounds = 1'000'000;
constexpr std::string_view kContent = "mining record";

std::string figure_prefix(std::size_t round) {
  return fmt::format("figures.{}.", round);
}

template <class T>
Tensor list_of(const std::vector<T>& values) {
  return Tensor::from(values, {std::ssize(values)});
}

class RecordReader {
 public:
  RecordReader(const NamedTensors& tensors, std::string_view origin) : tensors_(tensors), origin_(origin) {}

  void read_boxes(MiningRecord& record, std::int64_t classes) const {
    const std::vector<float> boxes = values<float>("boxes");
    const std::vector<std::int32_t> entries = values<std::int32_t>("entries");
    const std::int64_t count = std::ssize(entries) / kEntryFields;
    expect(std::ssize(boxes) == count * kBoxFields, "boxes");
    const std::vector<float> weights =
        tensors_.contains("weights") ? values<float>("weights") : std::vector<float>(count, 1);
    expect(std::ssize(weights) == count &&
               std::ranges::all_of(weights, [](float w) { return w > 0 && std::isfinite(w); }),
           "weights");
    const std::vector<double> tracks =
        tensors_.contains("tracks") ? values<double>("tracks") : std::vector<double>(count, kNoTrack);
    expect(std::ssize(tracks) == count &&
               std::ranges::all_of(tracks, [](double track) { return track >= kNoTrack && track <= 0x1p53; }),
           "tracks");
    for (std::int64_t index = 0; index < count; ++index) {
      const float* const v = &boxes[index * kBoxFields];
      const std::int32_t* const entry = &entries[index * kEntryFields];
      const MinedBox mined = {{{{v[0], v[1], v[2], v[3], v[4], v[5], v[6]}, entry[1], v[7], {v[8], v[9]}},
                               weights[index],
                               static_cast<std::int64_t>(tracks[index])},
                              entry[2],
                              entry[3]};
      expect(is_finite(mined.box) && std::isfinite(v[7] + v[8] + v[9]), "boxes");
      expect(
          entry[0] >= 0 && entry[0] < std::ssize(record.frames) && mined.label >= 0 && mined.label < classes,
          "entries");
      record.frames[entry[0]].boxes.push_back(mined);
    }
  }

  void read_masks(MiningRecord& record) const {
    const std::vector<std::int32_t> words = values<std::int32_t>("deleted");
    const std::vector<std::int32_t> lengths = values<std::int32_t>("deleted_words");
    expect(lengths.size() == record.frames.size(), "deleted_words");
    auto next = words.begin();
    for (std::size_t frame = 0; frame < lengths.size(); ++frame) {
      expect(lengths[frame] >= 0 && lengths[frame] <= words.end() - next, "deleted_words");
      record.frames[frame].deleted.words.assign(next, next + lengths[frame]);
      next += lengths[frame];
    }
  }

  void read_figures(MiningRecord& record, std::int64_t classes) const {
    const std::vector<std::int32_t> rounds = values<std::int32_t>("rounds");
    expect(rounds.size() == 1 && rounds[0] >= 0 && rounds[0] <= kMaxRounds, "rounds");
    record.rounds.resize(rounds[0]);
    for (std::size_t round = 0; round < record.rounds.size(); ++round) {
      const std::string prefix = figure_prefix(round);
      for (auto at = tensors_.lower_bound(prefix); at != tensors_.end() && at->first.starts_with(prefix);
           ++at) {
        const std::string name = at->first.substr(prefix.size());
        expect(at->second.count() == (name == kDeletedShare ? 1 : classes), at->first);
        record.rounds[round][name] = at->second.to_vector<double>();
      }
    }
  }

 private:
  template <class T>
  std::vector<T> values(const std::string& name) const {
    expect(tensors_.contains(name), name);
    return tensors_.at(name).to_vector<T>();
  }

  void expect(bool is_sound, std::string_view name) const {
    require(is_sound, "{}: the tensor '{}' is missing or does not fit the others, so the file is damaged",
            origin_, name);
  }

  const NamedTensors& tensors_;
  std::string_view origin_;
};

}  // namespace

std::vector<PseudoLabel> MinedFrame::bank_in(std::int64_t round) const {
  std::vector<PseudoLabel> held;
  for (const MinedBox& mined : boxes) {
    if (mined.added <= round && round < mined.removed) held.push_back(static_cast<const PseudoLabel&>(mined));
  }
  return held;
}

NamedTensors MiningRecord::tensors() const {
  std::vector<float> boxes;
  std::vector<float> weights;
  std::vector<double> tracks;
  std::vector<std::int32_t> entries;
  std::vector<std::int32_t> words;
  std::vector<std::int32_t> lengths;
  for (std::int32_t frame = 0; frame < std::ssize(frames); ++frame) {
    for (const MinedBox& mined : frames[frame].boxes) {
      const auto& [x, y, z, length, width, height, yaw] = mined.box;
      boxes.insert(boxes.end(),
                   {x, y, z, length, width, height, yaw, mined.score, mined.velocity.x, mined.velocity.y});
      weights.push_back(mined.weight);
      tracks.push_back(static_cast<double>(mined.track));
      entries.insert(entries.end(), {frame, mined.label, mined.added, mined.removed});
    }
    const std::vector<std::int32_t>& mask = frames[frame].deleted.words;
    words.insert(words.end(), mask.begin(), mask.end());
    lengths.push_back(static_cast<std::int32_t>(mask.size()));
  }
  const std::int64_t count = std::ssize(entries) / kEntryFields;
  NamedTensors result = {{"boxes", Tensor::from(boxes, {count, kBoxFields})},
                         {"entries", Tensor::from(entries, {count, kEntryFields})},
                         {"deleted", list_of(words)},
                         {"deleted_words", list_of(lengths)},
                         {"rounds", list_of(std::vector{static_cast<std::int32_t>(rounds.size())})}};
  if (std::ranges::count(weights, 1) < count) result["weights"] = list_of(weights);
  if (std::ranges::count(tracks, kNoTrack) < count) result["tracks"] = list_of(tracks);
  for (std::size_t round = 0; round < rounds.size(); ++round) {
    for (const auto& [name, values] : rounds[round]) result[figure_prefix(round) + name] = list_of(values);
  }
  return result;
}

MiningRecord MiningRecord::from(const NamedTensors& tensors, std::int64_t frames, std::int64_t classes,
                                std::string_view origin) {
  MiningRecord record = {.frames = std::vector<MinedFrame>(frames)};
  const RecordReader reader(tensors, origin);
  reader.read_boxes(record, classes);
  reader.read_masks(record);
  reader.read_figures(record, classes);
  return record;
}

// The frames' names are the bytes of a tensor, each name ended by a zero, since they need not be UTF-8.
void write_mined_file(const std::filesystem::path& path, const MinedFile& file) {
  std::vector<std::int32_t> letters;
  for (const std::string& name : file.frame_names) {
    for (const char letter : name + '\0') letters.push_back(static_cast<unsigned char>(letter));
  }
  TensorFile content = {.tensors = file.record.tensors(), .metadata = {{"recipe", file.recipe}}};
  content.tensors["frame_names"] = list_of(letters);
  content.tensors["scan_digests"] = list_of(file.scan_digests);
  write_stamped(path, std::move(content), kContent);
}

MinedFile read_mined_file(const std::filesystem::path& path) {
  const std::string origin = path.string();
  const TensorFile content = read_safetensors(path);
  require_stamp(content, kContent, origin);
  for (const char* name : {"frame_names", "scan_digests"})
    require(content.tensors.contains(name), "{}: the tensor '{}' is missing", origin, name);
  MinedFile file = {.recipe = metadata_entry(content, "recipe", origin)};
  std::string name;
  for (const std::int32_t letter : content.tensors.at("frame_names").to_vector<std::int32_t>()) {
    if (letter == 0) {
      file.frame_names.push_back(std::exchange(name, {}));
    } else {
      name += static_cast<char>(letter);
    }
  }
  file.scan_digests = content.tensors.at("scan_digests").to_vector<std::int32_t>();
  require(file.scan_digests.size() == file.frame_names.size(),
          "{}: it names {} frames, but has digests of {}", origin, file.frame_names.size(),
          file.scan_digests.size());
  const DataSettings data = read_data_settings(Recipe::parse(file.recipe, origin + " (recipe)").root());
  file.record = MiningRecord::from(content.tensors, std::ssize(file.frame_names),
                                   std::ssize(data.input.classes), origin);
  return file;
}

}  // namespace lode
