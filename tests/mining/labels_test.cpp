// Budgets of labels, and the record of what was mined.

#include <doctest/doctest.h>

#include <set>

#include "mining/budget.h"
#include "record/diagnostics.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode {
namespace {

using Indexes = std::vector<std::int64_t>;

Box box_at(float x) {
  return {x, 0, 0, 4, 2, 2, 0};
}

/// Each frame has cars at x = 10, 20 and 40 with 2, 3 and 1 points, and a van at 30 with 4.
test::MemoryDataset street(int frames) {
  test::MemoryDataset dataset;
  dataset.frames.resize(frames);
  for (auto& frame : dataset.frames) {
    frame.objects = {{"Car", box_at(10)}, {"Car", box_at(20)}, {"Van", box_at(30)}, {"Car", box_at(40)}};
    for (const float x : {10.F, 10.F, 20.F, 20.F, 20.F, 30.F, 30.F, 30.F, 30.F, 40.F})
      frame.points.values.insert(frame.points.values.end(), {x, 0, 0, 0});
  }
  return dataset;
}

TEST_CASE("a budget keeps objects of the trained classes, chosen as asked") {
  const test::MemoryDataset dataset = street(60);
  const ClassList cars = {{"Car"}};
  CHECK(choose_labels(dataset, {cars, 1, ObjectChoice::most_points})[0].objects == Indexes{1});
  CHECK(choose_labels(dataset, {cars, 2, ObjectChoice::fewest_points})[0].objects == Indexes{0, 3});
  CHECK(choose_labels(dataset, {cars, 9})[0].objects == Indexes{0, 1, 3});
  std::set<Indexes> drawn;
  for (const KeptLabels& kept : choose_labels(dataset, {cars})) {
    CHECK(kept.status == LabelStatus::partial);
    drawn.insert(kept.objects);
  }
  CHECK(drawn == std::set<Indexes>{{0}, {1}, {3}});
}

TEST_CASE("a share or a list says which frames stay labelled") {
  const test::MemoryDataset dataset = street(40);
  const auto labelled = [&](LabelBudget budget) {
    budget.per_frame.reset();
    const std::vector<KeptLabels> kept = choose_labels(dataset, budget);
    Indexes frames;
    for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
      CHECK(kept[frame].objects.size() == (kept[frame].status == LabelStatus::full ? 4 : 0));
      if (kept[frame].status != LabelStatus::none) frames.push_back(frame);
    }
    return frames;
  };
  CHECK(labelled({.frame_share = 0.1}).size() == 4);
  CHECK(labelled({.frame_share = 0.001}).size() == 1);
  CHECK(std::ranges::includes(labelled({.frame_share = 0.5}), labelled({.frame_share = 0.1})));
  CHECK(labelled({.frame_share = 0.1, .seed = 1}) != labelled({.frame_share = 0.1}));
  CHECK(labelled({.frames = {{"frame7", "frame2"}}}) == Indexes{2, 7});
}

TEST_CASE("precision and recall count each withheld object once, in the rounds that held the box") {
  const test::MemoryDataset truth = street(1);
  test::MemoryDataset given = truth;
  given.frames[0].objects.resize(1);
  const WithheldLabels withheld(given, truth, {{"Car"}});
  // Two boxes on one car. The third, 1 m off, has the IoU 0.6. The fourth is on the van.
  const std::vector<MinedFrame> frames = {{.boxes = {{{{box_at(20), 0, 1}}, 0},
                                                     {{{box_at(20.1F), 0, 1}}, 0},
                                                     {{{box_at(41), 0, 1}}, 1},
                                                     {{{box_at(30), 0, 1}}, 0, 1}}}};
  const MiningScore first = withheld.score(frames, 0, std::array{0.7}).at(0);
  CHECK(first.precision() == doctest::Approx(1.0 / 3));
  CHECK(first.recall() == 0.5);
  CHECK(withheld.score(frames, 1, std::array{0.7}).at(0).right == 1);
  CHECK(withheld.score(frames, 1, std::array{0.5}).at(0).right == 2);
  test::check_error([&] { WithheldLabels(street(2), truth, {{"Car"}}); }, {"no fully labelled frame frame1"});
}

TEST_CASE("a record survives as tensors, and damaged ones are refused") {
  MiningRecord record = {.frames = std::vector<MinedFrame>(2), .rounds = {{{"limit", {0.25, 0.5}}}, {}}};
  record.frames[1] = {{{{{box_at(5), 1, 0.75F}}, 0, 1}}, {{5, -1}}};
  NamedTensors tensors = record.tensors();
  const MiningRecord read = MiningRecord::from(tensors, 2, 2, "file");
  CHECK(read.rounds == record.rounds);
  CHECK(read.frames[1].deleted.count() == 2 + 32);
  CHECK(read.frames[1].bank_in(0).at(0).box.x == 5);
  CHECK(read.frames[1].bank_in(0).at(0).score == 0.75F);
  CHECK(read.frames[1].bank().empty());

  test::check_error([&] { MiningRecord::from(tensors, 1, 2, "file"); }, {"file", "'entries'", "damaged"});
  test::check_error([&] { MiningRecord::from(tensors, 2, 1, "file"); }, {"'entries'"});
  tensors["deleted_words"] = Tensor::from(std::vector<std::int32_t>{0, 3}, {2});
  test::check_error([&] { MiningRecord::from(tensors, 2, 2, "file"); }, {"'deleted_words'"});
}

}  // namespace
}  // namespace lode
