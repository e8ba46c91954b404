#include "rounds/self_training.h"

#include <lode/engine/detail/threads.h>

#include <algorithm>

#include "data/dataset_check.h"
#include "data/decisions.h"
#include "data/geometry.h"
#include "data/paste_database.h"
#include "data/point_grid.h"
#include "engine/check.h"
#include "miners/miners.h"
#include "rounds/class_trust.h"
#include "rounds/rejections.h"

namespace lode {
namespace {

RoundSettings read_round_settings(const Section& section) {
  RoundSettings rounds;
  section.read("count", rounds.count, {1, 1000});
  section.read("length", rounds.length, {.low = 0, .high = 1000, .excludes_low = true});
  section.read("rate", rounds.rate, kPositive);
  section.read("mine", rounds.mine);
  section.read("wait", rounds.wait, kNotNegative);
  if (rounds.wait >= rounds.count)
    section.reject("wait",
                   fmt::format("leaves none of the {} rounds to mine in; lower it, or set `mine` to false",
                               rounds.count));
  section.read("renew", rounds.renew);
  section.read("paste_mined", rounds.paste_mined);
  section.read("unlabelled", rounds.unlabelled);
  if (section.has("weigh_classes")) section.read("weigh_classes", rounds.weigh_classes);
  return rounds;
}

StreamSettings read_stream_settings(const Section& section) {
  StreamSettings stream;
  section.read("batch", stream.batch, kNotNegative);
  section.read("memory", stream.memory, kNotNegative);
  section.read("rounds", stream.rounds, {1, 1000});
  return stream;
}

std::vector<Box> boxes_to_delete(std::span<const Prediction> suspects, const ClassValues& thresholds) {
  std::vector<Box> boxes;
  for (const Prediction& suspect : suspects) {
    if (suspect.score >= thresholds.at(kMinScoreToDelete).at(suspect.label)) boxes.push_back(suspect.box);
  }
  return boxes;
}

/// Some frames of a dataset, changed by a function and then augmented.
class ChangedFrames final : public SampleSource {
 public:
  using Reader = std::function<Sample(std::int64_t frame, RandomKey key)>;

  ChangedFrames(std::span<const std::int64_t> frames, Reader read, const TrainingSet& set, CutOuts cut_outs)
      : frames_(frames), read_(std::move(read)), set_(set, std::move(cut_outs)) {}

  std::int64_t size() const override { return std::ssize(frames_); }
  Sample sample(std::int64_t index, RandomKey key, double progress) const override {
    return set_.augmented(read_(frames_[index], key.fork("teacher")), frames_[index], key, progress);
  }

 private:
  std::span<const std::int64_t> frames_;
  Reader read_;
  TrainingSet set_;
};

}  // namespace

SelfTraining::SelfTraining(const Section& recipe, const Pipeline& student)
    : classes_(student.data().training_set.classes),
      rounds_(read_round_settings(recipe.section("method").section("rounds"))),
      stream_(read_stream_settings(recipe.section("method").section("stream"))),
      background_(read_background_settings(recipe.section("method").section("background"))),
      miner_(make_miner(recipe.section("method").section("miner"), classes_.names)),
      teacher_(recipe, student, read_teacher_settings(recipe), background_) {}

std::vector<Stage> SelfTraining::plan(const TrainingContext& context) {
  context_ = std::make_unique<TrainingContext>(context);
  record_.frames.resize(context.dataset.size());
  std::vector<std::int64_t> present;
  std::vector<std::int64_t> arriving;
  for (std::int64_t frame = 0; frame < context.dataset.size(); ++frame) {
    scan_digests_.push_back(scan_digest(context.dataset.points(frame)));
    const bool is_labelled = context.dataset.label_status(frame) != LabelStatus::none;
    if (is_labelled || rounds_.unlabelled)
      (is_labelled || stream_.batch == 0 ? present : arriving).push_back(frame);
  }
  require(stream_.batch == 0 || !arriving.empty(),
          "method.stream.batch is {}, but no unlabelled frame takes part, so there is nothing to stream",
          stream_.batch);
  tasks_ = stream_tasks(present, arriving, stream_, RandomKey(context.train.seed).fork("memory"));

  std::vector<Stage> stages;
  for (const std::vector<std::int64_t>& frames : tasks_) {
    const std::int64_t rounds = stages.empty() ? rounds_.count : stream_.rounds;
    const double length = rounds_.length * static_cast<double>(rounds) / static_cast<double>(rounds_.count);
    stages.push_back(
        {.number = std::ssize(stages) + 1,
         .frames = std::ssize(frames),
         .steps = context.train.steps(std::ssize(frames), length),
         .rounds = rounds,
         .rate = rounds_.rate,
         .prefetch = !miner_->mines_each_step() && !(background_.enabled && background_.each_step)});
  }
  return stages;
}

Sample SelfTraining::read_scene(std::int64_t frame) const {
  Sample scene = read_sample(context_->dataset, frame, classes_);
  for (const PseudoLabel& mined : record_.frames[frame].bank())
    scene.boxes.push_back({mined.box, mined.label, mined.weight, mined.velocity});
  return scene;
}

MiningFrame SelfTraining::mining_frame(std::int64_t frame, RandomKey key) const {
  MiningFrame result = {.dataset = &context_->dataset,
                        .index = frame,
                        .mined = record_.frames[frame].bank(),
                        .key = key.fork("miner")};
  for (const LabelledObject& object : context_->dataset.objects(frame)) {
    if (const std::optional<int> label = classes_.label_of(object.class_name)) {
      result.given.push_back({object.box, *label, 1, object.velocity});
    } else {
      result.other_boxes.push_back(object.box);
    }
  }
  return result;
}

SelfTraining::Predictions SelfTraining::predict(std::span<const std::int64_t> frames, RandomKey key,
                                                const std::function<void(double)>& progress) {
  const ProcessGroup& group = context_->group;
  Predictions all = {.suspects = PerFrame<Prediction>(frames.size())};
  for (std::int64_t index = 0; index < std::ssize(frames); ++index) {
    if (index % group.size() == 0) progress(static_cast<double>(index) / static_cast<double>(frames.size()));
    const std::int64_t frame = frames[index];
    all.frames.push_back(mining_frame(frame, key.fork(frame)));
    if (!group.owns(index)) continue;
    TeacherPredictions found = teacher_.predict(read_scene(frame), key.fork(frame));
    all.frames.back().candidates = std::move(found.candidates);
    all.suspects[index] = std::move(found.suspects);
  }
  group.share(all.frames, &MiningFrame::candidates);
  group.share(all.suspects);
  return all;
}

void SelfTraining::begin_round(const Stage& stage, const std::function<void(double)>& progress) {
  const std::vector<std::int64_t>& frames = frames_of(stage);
  const std::int64_t number = std::ssize(record_.rounds);
  Predictions found = predict(frames, RandomKey(context_->train.seed).fork("survey").fork(number), progress);
  const MiningRound round = {found.frames, record_.rounds,
                             static_cast<double>(number) / static_cast<double>(rounds_.count), class_count()};
  ClassValues thresholds = miner_->thresholds(round);
  require_sound_thresholds(thresholds, round);
  if (rounds_.weigh_classes) thresholds[kTrust] = class_trust(round);
  for (int label = 0; background_.enabled && label < class_count(); ++label) {
    // The middling boxes of a doubted class are mostly clutter, which the student must see as background.
    const double doubt = rounds_.weigh_classes ? 1 - thresholds[kTrust][label] : 0;
    const double share = background_.min_share + doubt * std::max(kSureShare - background_.min_share, 0.0);
    thresholds[kMinScoreToDelete].push_back(
        std::max<double>(background_.min_score, share * typical_score(round, label)));
  }
  if (rounds_.mine && number >= rounds_.wait) mine(std::move(found.frames), thresholds);
  if (background_.enabled)
    thresholds[kDeletedShare] = {mark_doubtful_points(frames, found.suspects, thresholds)};
  record_.rounds.push_back(std::move(thresholds));
}

void SelfTraining::mine(std::vector<MiningFrame> frames, const ClassValues& thresholds) {
  std::map<std::string, std::vector<MiningFrame>> recordings;
  for (MiningFrame& frame : frames)
    recordings[context_->dataset.sequence(frame.index)].push_back(std::move(frame));
  std::vector<const MiningFrame*> order;
  PerFrame<PseudoLabel> all;
  for (const auto& [name, members] : recordings) {
    PerFrame<PseudoLabel> labels = miner_->mine_sequence(members, thresholds);
    require(labels.size() == members.size(), "the miner gave {} lists for the {} frames of {}", labels.size(),
            members.size(), name);
    for (std::size_t index = 0; index < members.size(); ++index) {
      require_sound_labels(labels[index], members[index], class_count());
      order.push_back(&members[index]);
    }
    drop_rejected(members, labels);
    std::ranges::move(labels, std::back_inserter(all));
  }
  if (rounds_.weigh_classes) keep_trusted(order, all, thresholds.at(kTrust));
  for (std::size_t index = 0; index < order.size(); ++index) add_to_bank(*order[index], all[index]);
}

void SelfTraining::add_to_bank(const MiningFrame& frame, std::span<const PseudoLabel> labels) {
  if (context_->dataset.label_status(frame.index) == LabelStatus::full) return;
  const auto round = static_cast<std::int32_t>(record_.rounds.size());
  std::vector<MinedBox>& bank = record_.frames[frame.index].boxes;
  std::vector<Box> known = frame.other_boxes;
  std::ranges::transform(frame.given, std::back_inserter(known), &TargetBox::box);
  for (MinedBox& mined : bank) {
    if (rounds_.renew) mined.removed = std::min(mined.removed, round);
    if (mined.removed == MinedBox::kNever) known.push_back(mined.box);
  }
  for (const PseudoLabel& label : labels) {
    if (label.weight == 0 || is_taken(label, known)) continue;
    bank.push_back({label, round});
    known.push_back(label.box);
  }
}

double SelfTraining::mark_doubtful_points(std::span<const std::int64_t> frames,
                                          const PerFrame<Prediction>& suspects,
                                          const ClassValues& thresholds) {
  struct Marks {
    PointMask mask;
    /// The scan's number of points, as a list that a process group can share. Empty for a fully labelled
    /// frame.
    std::vector<std::int64_t> points;
  };
  const ProcessGroup& group = context_->group;
  std::vector<Marks> marks(frames.size());
  for (std::size_t index = group.rank(); index < frames.size(); index += group.size()) {
    const Sample scene = read_scene(frames[index]);
    if (scene.label_status == LabelStatus::full) continue;
    marks[index] = {doubtful_points(scene.points, boxes_to_delete(suspects[index], thresholds),
                                    settled_boxes(scene, frames[index]), background_),
                    {scene.points.size()}};
  }
  group.share(marks, [](Marks& each) -> auto& { return each.mask.words; });
  group.share(marks, &Marks::points);

  for (MinedFrame& frame : record_.frames) frame.deleted = {};
  std::int64_t deleted = 0;
  std::int64_t points = 0;
  for (std::size_t index = 0; index < frames.size(); ++index) {
    deleted += marks[index].mask.count();
    for (const std::int64_t count : marks[index].points) points += count;
    record_.frames[frames[index]].deleted = std::move(marks[index].mask);
  }
  return static_cast<double>(deleted) / static_cast<double>(std::max<std::int64_t>(points, 1));
}

Sample SelfTraining::confident_scene(std::int64_t frame, RandomKey key) {
  Sample scene = read_scene(frame);
  if (scene.label_status == LabelStatus::full) return scene;
  const bool deletes_afresh = background_.enabled && background_.each_step;
  if (!deletes_afresh && !miner_->mines_each_step()) {
    delete_points(scene.points, record_.frames[frame].deleted);
    return scene;
  }

  TeacherPredictions found = teacher_.predict(scene, key);
  if (miner_->mines_each_step()) {
    MiningFrame seen = mining_frame(frame, key);
    seen.candidates = std::move(found.candidates);
    const std::vector<PseudoLabel> labels = miner_->mine_for_step(seen, record_.rounds.back());
    require_sound_labels(labels, seen, class_count());
    const std::vector<LabelledObject> rejected = context_->dataset.rejected(frame);
    for (const PseudoLabel& each : labels) {
      if (each.weight > 0 && !overlaps_any(each.box, known_objects(scene)) &&
          !is_rejected(each.box, rejected))
        scene.boxes.push_back({each.box, each.label, each.weight, each.velocity});
    }
  }
  // With the teacher's boxes at hand there is no reason to use the round's older marks, which would also
  // delete the ambiguous objects.
  delete_points(scene.points,
                doubtful_points(scene.points, boxes_to_delete(found.suspects, record_.rounds.back()),
                                settled_boxes(scene, frame), background_));
  return scene;
}

std::vector<Box> SelfTraining::settled_boxes(const Sample& scene, std::int64_t frame) const {
  std::vector<Box> boxes = known_objects(scene);
  std::ranges::transform(context_->dataset.rejected(frame), std::back_inserter(boxes), &LabelledObject::box);
  return boxes;
}

CutOuts SelfTraining::given_objects(const Stage& stage) const {
  // In streaming, objects leave the memory with their frames.
  return stream_.batch > 0 ? cut_out_objects(context_->dataset, frames_of(stage))
                           : cached_cut_outs(context_->dataset, context_->fingerprint);
}

CutOuts SelfTraining::objects_to_paste(const Stage& stage) const {
  // A track shows one object over and over, so a long drive needs no more of its boxes than a short one.
  constexpr std::int64_t kMostTracked = 2000;
  if (!context_->labelled.pastes()) return {};
  CutOuts cut_outs = given_objects(stage);
  std::vector<std::int64_t> tracked(class_count());
  for (const std::int64_t frame : frames_of(stage)) {
    for (const PseudoLabel& mined : record_.frames[frame].bank())
      tracked[mined.label] += mined.track != kNoTrack ? 1 : 0;
  }
  for (const std::int64_t frame : frames_of(stage)) {
    const std::vector<PseudoLabel> bank = record_.frames[frame].bank();
    if (!rounds_.paste_mined || bank.empty()) continue;
    const PointCloud points = context_->dataset.points(frame);
    const PointGrid grid(points);
    for (const PseudoLabel& mined : bank) {
      const bool is_due = mined.track == kNoTrack ||
                          (frame + mined.track) % divide_up(tracked[mined.label], kMostTracked) == 0;
      if (mined.weight >= 1 && is_due)
        cut_outs.add(grid, classes_.names[mined.label], mined.box, mined.velocity);
    }
  }
  return cut_outs;
}

std::unique_ptr<const SampleSource> SelfTraining::samples(const Stage& stage) {
  const auto read = [this](std::int64_t frame, RandomKey key) { return confident_scene(frame, key); };
  return std::make_unique<ChangedFrames>(frames_of(stage), read, context_->labelled, objects_to_paste(stage));
}

NamedTensors SelfTraining::state() const {
  NamedTensors tensors = with_prefix("teacher.", teacher_.state());
  tensors.merge(with_prefix("record.", record_.tensors()));
  return tensors;
}

void SelfTraining::load_state(const NamedTensors& tensors, std::string_view origin) {
  teacher_.load_state(without_prefix("teacher.", tensors), origin);
  record_ = MiningRecord::from(without_prefix("record.", tensors), context_->dataset.size(),
                               std::ssize(classes_.names), origin);
}

MinedFile SelfTraining::results(const std::string& recipe) const {
  return {record_, frame_names(context_->dataset), scan_digests_, recipe};
}

}  // namespace lode
