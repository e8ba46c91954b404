#include "rounds/rejections.h"

#include <algorithm>
#include <map>

#include "data/drive.h"

namespace lode {

bool is_taken(const PseudoLabel& label, std::span<const Box> known) {
  const float allowed = label.track == kNoTrack ? 0 : 0.1F;
  return std::ranges::any_of(known, [&](const Box& other) { return bev_iou(label.box, other) > allowed; });
}

bool is_rejected(const Box& box, std::span<const LabelledObject> rejected) {
  // Low, since a later model draws the same thing a little differently.
  constexpr float kSameThing = 0.1F;
  return std::ranges::any_of(
      rejected, [&](const LabelledObject& other) { return bev_iou(box, other.box) > kSameThing; });
}

void drop_rejected(std::span<const MiningFrame> frames, PerFrame<PseudoLabel>& labels) {
  // A track is the rejected thing if it matches a fair share of that thing's boxes. A person who only walks
  // past a rejected bush is not.
  constexpr std::int64_t kShareDivisor = 3;
  PerFrame<LabelledObject> rejected;
  std::map<std::int64_t, std::int64_t> lengths;
  std::map<std::int64_t, std::int64_t> rejected_lengths;
  std::map<std::pair<std::int64_t, std::int64_t>, std::int64_t> meetings;
  for (std::size_t index = 0; index < frames.size(); ++index) {
    rejected.push_back(frames[index].dataset->rejected(frames[index].index));
    for (const PseudoLabel& label : labels[index]) ++lengths[label.track];
    for (const LabelledObject& thing : rejected.back()) {
      ++rejected_lengths[thing.track];
      for (const PseudoLabel& label : labels[index]) {
        if (is_rejected(label.box, {&thing, 1})) ++meetings[{label.track, thing.track}];
      }
    }
  }
  std::map<std::int64_t, bool> is_dropped;
  for (const auto& [tracks, count] : meetings) {
    const auto [track, thing] = tracks;
    const std::int64_t shorter = std::min(lengths[track], thing == kNoTrack ? 1 : rejected_lengths[thing]);
    if (track != kNoTrack && kShareDivisor * count >= shorter) is_dropped[track] = true;
  }
  for (std::size_t index = 0; index < frames.size(); ++index) {
    std::erase_if(labels[index], [&](const PseudoLabel& label) {
      return label.track == kNoTrack ? is_rejected(label.box, rejected[index])
                                     : is_dropped.contains(label.track);
    });
  }
}

void drop_rejected(const Dataset& dataset, PerFrame<PseudoLabel>& labels) {
  for (const std::vector<std::int64_t>& sequence : frames_by_sequence(dataset)) {
    std::vector<MiningFrame> frames;
    PerFrame<PseudoLabel> own;
    for (const std::int64_t frame : sequence) {
      frames.push_back({&dataset, frame});
      own.push_back(std::move(labels[frame]));
    }
    drop_rejected(frames, own);
    for (std::size_t index = 0; index < sequence.size(); ++index)
      labels[sequence[index]] = std::move(own[index]);
  }
}

}  // namespace lode
