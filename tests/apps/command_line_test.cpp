#include <doctest/doctest.h>

#include "apps/program.h"
#include "cli/progress.h"
#include "engine/reporting.h"

namespace lode::test {
namespace {

TEST_CASE("help and the version go to stdout") {
  CHECK(lode_succeeds({"--version"}).out.starts_with("lode 0."));
  CHECK(lode_succeeds({"--help"}).out.find("detect") != std::string::npos);
  const Outcome help = lode_succeeds({"train", "--help"});
  CHECK(help.out.find("lode train") != std::string::npos);
  CHECK(help.out.find("--resume") != std::string::npos);
  CHECK(help.err.empty());
}

TEST_CASE("wrong usage exits with 2 and says what was wrong") {
  const Arguments train = {"train", "centerpoint-lite", "--data", "nowhere", "--out", "nowhere"};
  check_outcome(run_lode({}), 2, {"no command", "train"});
  check_outcome(run_lode({"trian"}), 2, {"Did you mean 'train'?"});
  check_outcome(run_lode({"train", "centerpoint-lite", "--data", "nowhere"}), 2,
                {"--out", "lode train --help"});
  check_outcome(run_lode(train + Arguments{"--resum"}), 2, {"Did you mean '--resume'?"});
  check_outcome(run_lode(train + Arguments{"surplus"}), 2, {"'surplus'"});
  check_outcome(run_lode(train + Arguments{"--threads", "0"}), 2, {"--threads", "between 1 and"});
  check_outcome(run_lode(train + Arguments{"--seed", "1.5"}), 2, {"--seed", "whole number"});
  check_outcome(run_lode(train + Arguments{"--device", "gpu"}), 2, {"--device", "gpu"});
  check_outcome(run_lode(train + Arguments{"--labels", "some"}), 2, {"full, partial"});
  check_outcome(run_lode(train + Arguments{"--set", "train.epochs"}), 2, {"KEY=VALUE"});
  check_outcome(run_lode(train + Arguments{"--resume", "--overwrite"}), 2, {"exclude each other"});
  check_outcome(run_lode({"detect", "m", "s", "--out", "o", "--min-score", "nan"}), 2, {"--min-score"});
  check_outcome(run_lode({"detect", "m", "s", "--out", ""}), 2, {"--out"});
}

TEST_CASE("work that fails exits with 1, and writes nothing to stdout") {
  const Outcome outcome =
      run_lode({"train", "centerpoint-lite", "--data", "no\x1b[2Jwhere", "--out", "nowhere"});
  check_outcome(outcome, 1, {"error: ", "no\\x1b[2Jwhere"});
  CHECK(outcome.out.empty());
  check_outcome(run_lode({"eval", "centerpoint-lite", "--data", "nowhere", "--device", "cuda:99"}), 1,
                {"cuda:99"});
}

TEST_CASE("a result that cannot be written is a failure") {
  CHECK(run_lode({"info"}, {.max_file_bytes = 10}).exit_code == 1);
}

TEST_CASE("durations read well") {
  CHECK(duration_text(59.4) == "59 s");
  CHECK(duration_text(59.6) == "1 min 0 s");
  CHECK(duration_text(3 * 3600 + 20 * 60 + 5) == "3 h 20 min");
}

}  // namespace
}  // namespace lode::test
