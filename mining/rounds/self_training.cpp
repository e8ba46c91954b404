#include "rounds/self_training.h"

#include <algorithm>

#include "data/dataset_check.h"
#include "data/geometry.h"
#include "data/paste_database.h"
#include "data/point_grid.h"
#include "engine/check.h"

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
  return rounds;
}

StreamSettings read_stream_settings(const Section& section) {
  StreamSettings stream;
  section.read("batch", stream.batch, kNotNegative);
  section.read("memory", stream.memory, kNotNegative);
  section.read("rounds", stream.rounds, {1, 1000});
  return stream;
}

constexpr const char* kMinScoreToDelete = "least score to delete";

std::vector<Box> suspects_in(const Survey& survey, const Figures& limits) {
  std::vector<Box> boxes;
  for (const Prediction& suspect : survey.suspects) {
    if (suspect.score >= limits.at(kMinScoreToDelete).at(suspect.label)) boxes.push_back(suspect.box);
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

std::vector<Box> known_objects(const Sample& scene) {
  std::vector<Box> known = scene.other_boxes;
  std::ranges::transform(scene.boxes, std::back_inserter(known), &TargetBox::box);
  return known;
}

SelfTraining::SelfTraining(const Section& recipe, const Pipeline& student)
    : classes_(student.data().training_set.classes),
      rounds_(read_round_settings(recipe.section("method").section("rounds"))),
      stream_(read_stream_settings(recipe.section("method").section("stream"))),
      background_(read_background_settings(recipe.section("method").section("background"))),
      miner_(make_miner(recipe.section("method").section("miner"), classes_.names)),
      teacher_(recipe, student, read_teacher_settings(recipe), background_) {}

std::vector<Stage> SelfTraining::plan(const Course& course) {
  course_ = std::make_unique<Course>(course);
  record_.frames.resize(course.dataset.size());
  std::vector<std::int64_t> present;
  std::vector<std::int64_t> arriving;
  for (std::int64_t frame = 0; frame < course.dataset.size(); ++frame) {
    scan_digests_.push_back(scan_digest(course.dataset.points(frame)));
    const bool is_labelled = course.dataset.label_status(frame) != LabelStatus::none;
    if (is_labelled || rounds_.unlabelled)
      (is_labelled || stream_.batch == 0 ? present : arriving).push_back(frame);
  }
  require(stream_.batch == 0 || !arriving.empty(),
          "method.stream.batch is {}, but no unlabelled frame takes part, so there is nothing to stream",
          stream_.batch);
  tasks_ = stream_tasks(present, arriving, stream_, RandomKey(course.train.seed).fork("memory"));

  std::vector<Stage> stages;
  for (const std::vector<std::int64_t>& frames : tasks_) {
    const std::int64_t rounds = stages.empty() ? rounds_.count : stream_.rounds;
    const double length = rounds_.length * static_cast<double>(rounds) / static_cast<double>(rounds_.count);
    stages.push_back(
        {.number = std::ssize(stages) + 1,
         .frames = std::ssize(frames),
         .steps = course.train.steps(std::ssize(frames), length),
         .rounds = rounds,
         .rate = rounds_.rate,
         .prefetch = !miner_->has_ambiguous_level() && !(background_.enabled && background_.each_step)});
  }
  return stages;
}

Sample SelfTraining::read_scene(std::int64_t frame) const {
  Sample scene = read_sample(course_->dataset, frame, classes_);
  for (const Detection& mined : record_.frames[frame].bank())
    scene.boxes.push_back({mined.box, mined.label, 1, mined.velocity});
  return scene;
}

std::vector<SurveyedFrame> SelfTraining::survey(std::span<const std::int64_t> frames, RandomKey key,
                                                const std::function<void(double)>& progress) {
  const Team& team = course_->team;
  std::vector<SurveyedFrame> surveyed(frames.size());
  for (std::int64_t index = 0; index < std::ssize(frames); ++index) {
    if (index % team.size() == 0) progress(static_cast<double>(index) / static_cast<double>(frames.size()));
    if (!team.owns(index)) continue;
    const std::int64_t frame = frames[index];
    const Sample scene = read_scene(frame);
    surveyed[index] = {known_objects(scene), teacher_.survey(scene, key.fork(frame)), scene.boxes};
    // The bank's boxes come last.
    surveyed[index].given.resize(scene.boxes.size() - record_.frames[frame].bank().size());
  }
  team.share(surveyed, &SurveyedFrame::known);
  team.share(surveyed, &SurveyedFrame::given);
  team.share(surveyed, [](SurveyedFrame& frame) -> auto& { return frame.survey.sightings; });
  team.share(surveyed, [](SurveyedFrame& frame) -> auto& { return frame.survey.suspects; });
  return surveyed;
}

void SelfTraining::begin_round(const Stage& stage, const std::function<void(double)>& progress) {
  const std::vector<std::int64_t>& frames = frames_of(stage);
  const std::int64_t round = std::ssize(record_.rounds);
  const std::vector<SurveyedFrame> surveyed =
      survey(frames, RandomKey(course_->train.seed).fork("survey").fork(round), progress);
  const RoundSurvey whole = {surveyed, record_.rounds,
                             static_cast<double>(round) / static_cast<double>(rounds_.count)};
  Figures figures = miner_->set_limits(whole);
  for (int label = 0; background_.enabled && label < std::ssize(classes_.names); ++label) {
    figures[kMinScoreToDelete].push_back(
        std::max<double>(background_.min_score, background_.min_share * typical_score(whole, label)));
  }
  for (std::size_t index = 0; rounds_.mine && round >= rounds_.wait && index < frames.size(); ++index)
    add_to_bank(frames[index], surveyed[index].survey, figures);
  if (background_.enabled) figures[kDeletedShare] = {mark_doubtful_points(frames, surveyed, figures)};
  record_.rounds.push_back(std::move(figures));
}

void SelfTraining::add_to_bank(std::int64_t frame, const Survey& survey, const Figures& limits) {
  if (course_->dataset.label_status(frame) == LabelStatus::full) return;
  const auto round = static_cast<std::int32_t>(record_.rounds.size());
  std::vector<MinedBox>& bank = record_.frames[frame].boxes;
  std::vector<Box> known;
  std::ranges::transform(course_->dataset.objects(frame), std::back_inserter(known), &LabelledObject::box);
  for (MinedBox& mined : bank) {
    if (rounds_.renew) mined.removed = std::min(mined.removed, round);
    if (mined.removed == MinedBox::kNever) known.push_back(mined.box);
  }
  for (const Sighting& sighting : survey.sightings) {
    if (!miner_->accepts(sighting, limits) || overlaps_any(sighting.box, known)) continue;
    bank.push_back({{sighting.box, sighting.label, sighting.score, sighting.velocity}, round});
    known.push_back(sighting.box);
  }
}

double SelfTraining::mark_doubtful_points(std::span<const std::int64_t> frames,
                                          std::span<const SurveyedFrame> surveyed, const Figures& limits) {
  struct Marks {
    PointMask mask;
    /// The scan's number of points, as a list that a team can share. Empty for a fully labelled frame.
    std::vector<std::int64_t> points;
  };
  const Team& team = course_->team;
  std::vector<Marks> marks(frames.size());
  for (std::size_t index = team.rank(); index < frames.size(); index += team.size()) {
    const Sample scene = read_scene(frames[index]);
    if (scene.label_status == LabelStatus::full) continue;
    marks[index] = {doubtful_points(scene.points, suspects_in(surveyed[index].survey, limits),
                                    known_objects(scene), background_),
                    {scene.points.size()}};
  }
  team.share(marks, [](Marks& each) -> auto& { return each.mask.words; });
  team.share(marks, &Marks::points);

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
  if (!deletes_afresh && !miner_->has_ambiguous_level()) {
    delete_points(scene.points, record_.frames[frame].deleted);
    return scene;
  }

  const Survey survey = teacher_.survey(scene, key);
  for (const Sighting& sighting : survey.sightings) {
    const float weight =
        miner_->has_ambiguous_level() ? miner_->ambiguous_weight(sighting, record_.rounds.back()) : 0;
    if (weight > 0 && !overlaps_any(sighting.box, known_objects(scene)))
      scene.boxes.push_back({sighting.box, sighting.label, weight, sighting.velocity});
  }
  // With the teacher's boxes at hand there is no reason to use the round's older marks, which would also
  // delete the ambiguous objects.
  delete_points(scene.points, doubtful_points(scene.points, suspects_in(survey, record_.rounds.back()),
                                              known_objects(scene), background_));
  return scene;
}

CutOuts SelfTraining::objects_to_paste(const Stage& stage) const {
  if (!course_->labelled.pastes()) return {};
  CutOuts cut_outs = cached_cut_outs(course_->dataset, course_->fingerprint);
  for (const std::int64_t frame : frames_of(stage)) {
    const std::vector<Detection> bank = record_.frames[frame].bank();
    if (!rounds_.paste_mined || bank.empty()) continue;
    const PointCloud points = course_->dataset.points(frame);
    const PointGrid grid(points);
    for (const Detection& mined : bank)
      cut_outs.add(grid, classes_.names[mined.label], mined.box, mined.velocity);
  }
  return cut_outs;
}

std::unique_ptr<const SampleSource> SelfTraining::samples(const Stage& stage) {
  const auto read = [this](std::int64_t frame, RandomKey key) { return confident_scene(frame, key); };
  return std::make_unique<ChangedFrames>(frames_of(stage), read, course_->labelled, objects_to_paste(stage));
}

NamedTensors SelfTraining::state() const {
  NamedTensors tensors = with_prefix("teacher.", teacher_.state());
  tensors.merge(with_prefix("record.", record_.tensors()));
  return tensors;
}

void SelfTraining::load_state(const NamedTensors& tensors, std::string_view origin) {
  teacher_.load_state(without_prefix("teacher.", tensors), origin);
  record_ = MiningRecord::from(without_prefix("record.", tensors), course_->dataset.size(),
                               std::ssize(classes_.names), origin);
}

MinedFile SelfTraining::results(const std::string& recipe) const {
  return {record_, frame_names(course_->dataset), scan_digests_, recipe};
}

}  // namespace lode
