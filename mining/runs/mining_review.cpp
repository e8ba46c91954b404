#include "runs/mining_review.h"

#include <fmt/core.h>
#include <lode/engine/detail/threads.h>

#include <algorithm>

#include "engine/spelling.h"

namespace lode {

MiningReview::MiningReview(const Dataset& given, const DataSettings& data, const ScoreSettings& scoring,
                           const std::filesystem::path& truth)
    : given_(given), classes_(data.training_set.classes), scored_(scored_classes(scoring)) {
  if (!truth.empty())
    withheld_.emplace(given,
                      *PlacedDataset::of(open_dataset(truth, "all",
                                                      {.sweeps = data.dataset.sweeps,
                                                       .own = data.dataset.own,
                                                       .columns = data.dataset.columns}),
                                         data.placing),
                      classes_);
}

std::vector<double> MiningReview::counts(const MiningRecord& record, std::int64_t round) const {
  std::vector<double> boxes(classes_.names.size());
  for (const MinedFrame& frame : record.frames) {
    for (const Detection& mined : frame.bank_in(round)) ++boxes.at(mined.label);
  }
  return boxes;
}

std::vector<double> MiningReview::overlaps(double ScoredClass::* which) const {
  std::vector<double> values;
  std::ranges::transform(scored_, std::back_inserter(values), which);
  return values;
}

ClassValues MiningReview::figures(const MiningRecord& record, std::int64_t round) const {
  ClassValues all = {{kBankSize, counts(record, round)}};
  if (!withheld_) return all;
  const auto add = [&](double ScoredClass::* overlap, const char* precision, const char* recall) {
    for (const MiningScore& score : withheld_->score(record.frames, round, overlaps(overlap))) {
      all[precision].push_back(100 * score.precision());
      all[recall].push_back(100 * score.recall());
    }
  };
  add(&ScoredClass::strict_overlap, kPrecision, kRecall);
  add(&ScoredClass::loose_overlap, kLoosePrecision, kLooseRecall);
  return all;
}

std::string MiningReview::summary(const MiningRecord& record) const {
  const ClassValues last = figures(record, std::ssize(record.rounds) - 1);
  std::vector<std::string> parts;
  for (std::size_t label = 0; label < classes_.names.size(); ++label) {
    const auto figure = [&](const char* name) { return last.at(name).at(label); };
    parts.push_back(fmt::format("{:.0f} {}", figure(kBankSize), classes_.names[label]));
    if (!withheld_ || figure(kBankSize) == 0) continue;
    parts.back() += fmt::format(" ({:.0f}% right, {:.0f}% nearly; recall {:.0f}%)", figure(kPrecision),
                                figure(kLoosePrecision), figure(kRecall));
  }
  return join(parts);
}

ReportFrame MiningReview::picture(const MiningRecord& record, std::int64_t frame, std::int64_t round) const {
  ReportFrame shown = {.sample = read_sample(given_, frame, classes_),
                       .found = without_weights(record.frames[frame].bank_in(round)),
                       .round = round + 1};
  if (withheld_)
    std::ranges::transform(withheld_->in(frame), std::back_inserter(shown.withheld), &TargetBox::box);
  return shown;
}

ReportMining MiningReview::report(const MiningRecord& record) const {
  constexpr std::int64_t kRoundPictures = 16;
  constexpr std::int64_t kLastPictures = 2;
  const std::int64_t rounds = std::ssize(record.rounds);
  ReportMining mining;
  if (rounds == 0) return mining;
  for (std::int64_t round = 0; round < rounds; ++round) {
    mining.rounds.push_back(record.rounds[round]);
    mining.rounds.back().merge(figures(record, round));
  }
  if (withheld_ && record.rounds.back().contains(kDeletedShare))
    mining.point_recalls = withheld_->point_recalls(given_, record.frames, std::ssize(classes_.names));
  const auto bank_size = [](const MinedFrame& frame) { return frame.bank().size(); };
  const std::int64_t fullest = std::ranges::max_element(record.frames, {}, bank_size) - record.frames.begin();
  const std::int64_t spacing = divide_up(rounds, kRoundPictures);
  for (std::int64_t round = (rounds - 1) % spacing; round < rounds; round += spacing)
    mining.one_frame.push_back(picture(record, fullest, round));
  for (std::int64_t frame = 0; frame < given_.size(); frame += divide_up(given_.size(), kLastPictures))
    mining.last_round.push_back(picture(record, frame, rounds - 1));
  return mining;
}

std::vector<std::pair<std::string, double>> MiningReview::hook_counts(const Pipeline& pipeline,
                                                                      const Method& method) const {
  constexpr int kMostFrames = 200;
  std::vector<std::pair<std::string, double>> sums;
  int frames = 0;
  for (std::int64_t frame = 0; withheld_ && frame < given_.size() && frames < kMostFrames; ++frame) {
    if (given_.label_status(frame) != LabelStatus::partial) continue;
    const Sample sample = read_sample(given_, frame, classes_);
    const std::span<const TargetBox> withheld = withheld_->in(frame);
    const auto counts = method.review(pipeline.make_batch({&sample, 1}, RandomKey(frame)),
                                      {withheld.begin(), withheld.end()});
    if (counts.empty()) break;
    sums.resize(counts.size());
    for (std::size_t index = 0; index < counts.size(); ++index)
      sums[index] = {counts[index].first, sums[index].second + counts[index].second};
    ++frames;
  }
  for (auto& [name, sum] : sums) sum /= frames;
  return sums;
}

}  // namespace lode
