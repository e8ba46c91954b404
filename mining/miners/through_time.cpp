#include <algorithm>
#include <map>

#include "miners/miners.h"
#include "tracks/drive_labels.h"

namespace lode {
namespace {

constexpr const char* kMinTrackScore = "least score of a track";

/// The frames of a drive are mined together. Any others are mined as `fixed` mines them.
class TrackMiner final : public Miner {
 public:
  TrackMiner(const Section& section, const std::vector<std::string>& classes)
      : single_(make_fixed_miner(section, classes)) {
    section.read("track_score", track_share_, kFraction);
  }

  ClassValues thresholds(const MiningRound& round) const override {
    ClassValues values = single_->thresholds(round);
    const auto has_time = [](const MiningFrame& frame) {
      return frame.dataset->time(frame.index).has_value();
    };
    const bool has_drive = round.earlier.empty() ? std::ranges::any_of(round.frames, has_time)
                                                 : round.earlier.back().contains(kMinTrackScore);
    for (int label = 0; has_drive && label < round.classes; ++label)
      values[kMinTrackScore].push_back(track_share_ * typical_score(round, label));
    return values;
  }

  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const override {
    return single_->mine(frame, thresholds);
  }

  PerFrame<PseudoLabel> mine_sequence(std::span<const MiningFrame> frames,
                                      const ClassValues& thresholds) const override {
    const Dataset& dataset = *frames.front().dataset;
    std::vector<std::int64_t> indexes;
    std::ranges::transform(frames, std::back_inserter(indexes), &MiningFrame::index);
    if (!thresholds.contains(kMinTrackScore) || !can_be_tracked(dataset, indexes))
      return Miner::mine_sequence(frames, thresholds);
    std::vector<Drive>& drives = drives_[indexes];
    if (drives.empty()) drives = drives_of(dataset, indexes);
    return label_through_time(frames, drives, {thresholds.at(kMinTrackScore), thresholds.at(kMinPoints)});
  }

 private:
  std::unique_ptr<Miner> single_;
  double track_share_ = kTrackShare;
  /// Only a cache, since estimating poses takes time and gives the same in each round.
  mutable std::map<std::vector<std::int64_t>, std::vector<Drive>> drives_;
};

}  // namespace

std::unique_ptr<Miner> make_track_miner(const Section& settings, const std::vector<std::string>& classes) {
  return std::make_unique<TrackMiner>(settings, classes);
}

}  // namespace lode
