// That mining helps, on simulated scenes. The floors lie well under what three seeds gave.

#include <doctest/doctest.h>
#include <lode/detection/evaluate.h>
#include <lode/mining/train.h>

#include "mining/few_labels.h"
#include "record/diagnostics.h"

namespace lode::test {
namespace {

TEST_CASE("from one car in each scene, the methods mine the other cars and improve their first model" *
          doctest::skip(skips(kSanitized, "under the sanitizers", "the gain from mining"))) {
  const TemporaryCache cache;
  const WarningText warnings;
  const TemporaryFolder folder;
  const ClassList cars = {{"Car"}};
  write_simulated_dataset(folder / "full", {.train_frames = 60, .val_frames = 30, .max_distance = 24});
  const auto full = open_dataset(folder / "full", "train");
  write_with_fewer_labels(folder / "full", *full, choose_labels(*full, {.classes = cars}), folder / "few");
  const WithheldLabels withheld(*open_dataset(folder / "few", "train"), *full, cars);

  TrainOptions options = {.model = "demo",
                          .data = folder / "few",
                          .out = folder / "baseline",
                          .overrides = {"data.classes=[Car]", "data.aliases={}", "augment.paste.counts=[4]",
                                        "data.range=[0, -19.2, -3, 25.6, 19.2, 1]", "train.epochs=8"}};
  const auto ap_of = [](const TrainResult& result) {
    return result.scores.value_or(Scores()).curve("Car", "3d", "moderate").r40();
  };
  const TrainResult baseline = train(options);
  options.init = baseline.model;
  for (const std::string method : {"lode", "ss3d++", "hssda"}) {
    CAPTURE(method);
    options.method = method;
    options.out = folder / method;
    const TrainResult result = train(options);
    const MiningRecord record = read_mined_file(options.out / kMinedFile).record;
    const MiningScore mined =
        withheld.score(record.frames, std::ssize(record.rounds) - 1, std::array{0.5}).front();
    CHECK(mined.precision() > 0.85);
    CHECK(mined.recall() > 0.3);
    CHECK(ap_of(result) > ap_of(baseline) + 3);
  }
}

}  // namespace
}  // namespace lode::test
