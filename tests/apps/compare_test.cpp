#include <doctest/doctest.h>

#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"
#include "engine/files.h"

namespace lode::test {
namespace {

using nlohmann::json;

json results_of(const std::filesystem::path& run) {
  return json::parse(content_of(run / "results.json"));
}

/// The tiny run's results, with these changes.
std::string made_up(const std::filesystem::path& run, const char* settings, int seed, double score,
                    const json& more = json::object()) {
  json results = results_of(tiny_run());
  results.update({{"settings", settings}, {"seed", seed}, {"headlines", {{"Car", score}}}});
  results.erase("halves");
  results.update(more);
  write_file(run / "results.json", results.dump());
  return run;
}

json compared(const Arguments& arguments) {
  return json::parse(lode_succeeds(Arguments{"compare", "--json"} + arguments).out).at("groups");
}

TEST_CASE("a run writes the scores that eval gives, and its seeds form a group") {
  const json results = results_of(tiny_run());
  const json scores =
      json::parse(lode_succeeds({"eval", tiny_model(), "--data", tiny_dataset(), "--json"}).out);
  CHECK(results.at("scores").at("Car").at("bev_loose") == scores.at("Car").at("bev_loose"));
  CHECK(results.at("given").at("labelled_frames") == 6);
  CHECK(results.at("start") == "none");

  const TemporaryFolder folder;
  lode_succeeds(tiny_training(folder / "seed") + Arguments{"--seed", "7"});
  lode_succeeds(tiny_training(folder / "other") + Arguments{"--seed", "8", "--set", "train.max_steps=1"});
  const json groups = compared({folder / "seed", folder / "other", tiny_run()});
  REQUIRE(groups.size() == 2);
  CHECK(groups[0].at("seeds") == json{results.at("seed"), 7});
  CHECK(groups[1].at("seeds") == json{8});
}

TEST_CASE("compare gives the paired t interval of Student's sleep data") {
  // The published test: a mean difference of 1.58, from 0.7001 to 2.4599.
  const std::array first = {0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0};
  const std::array second = {1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4};
  const TemporaryFolder folder;
  Arguments runs;
  Arguments baseline = {"--baseline"};
  for (int seed = 0; seed < 10; ++seed) {
    baseline.push_back(made_up(folder / ("a" + std::to_string(seed)), "a", seed, first.at(seed)));
    runs.insert(runs.begin(), made_up(folder / ("b" + std::to_string(seed)), "b", seed, second.at(seed)));
  }
  const json score = compared(runs + baseline).at(1).at("scores").at("Car");
  CHECK(score.at("mean").get<double>() == doctest::Approx(2.33));
  CHECK(score.at("spread").get<double>() == doctest::Approx(2.002249));
  CHECK(score.at("gain").at("over_seeds").at(0).get<double>() == doctest::Approx(0.7001).epsilon(1e-3));
  CHECK(score.at("gain").at("over_seeds").at(1).get<double>() == doctest::Approx(2.4599).epsilon(1e-3));

  runs.pop_back();
  CHECK(compared(runs + baseline).at(1).at("scores").at("Car").at("gain").at("over_seeds").is_null());
}

TEST_CASE("the interval over frames is, for a plain mean, the usual one") {
  // Four blocks that gain 1, 2, 3 and 6, in pairs: the standard error is sqrt(14/12), and t is 3.182.
  const TemporaryFolder folder;
  const json gain =
      compared({made_up(folder / "b", "b", 0, 13, {{"halves", {{"Car", {11.5, 14.5, 12, 14, 13.5, 12.5}}}}}),
                "--baseline",
                made_up(folder / "a", "a", 0, 10, {{"halves", {{"Car", {10, 10, 10, 10, 10, 10}}}}})})
          .at(1)
          .at("scores")
          .at("Car")
          .at("gain");
  CHECK(gain.at("over_frames").at(1).get<double>() == doctest::Approx(3 + 3.437).epsilon(1e-3));
}

TEST_CASE("compare refuses what cannot be compared, and its page keeps names as text") {
  const TemporaryFolder folder;
  const std::string run = made_up(folder / "<i>", "a", 0, 1, {{"model", "<script>"}});
  check_outcome(run_lode({"compare", run, made_up(folder / "val", "a", 1, 1, {{"val_frames", "0"}})}), 1,
                {"same frames"});
  check_outcome(run_lode({"compare", run, "--baseline", run, made_up(folder / "b", "b", 1, 1)}), 1,
                {"nothing else"});
  check_outcome(run_lode({"compare", folder.path()}), 1, {"no results.json", "--resume"});
  check_outcome(run_lode({"compare", made_up(folder / "new", "a", 0, 1, {{"format", 2}})}), 1, {"format 2"});
  check_outcome(run_lode({"compare", made_up(folder / "bad", "a", 0, 1, {{"given", 1}})}), 1,
                {"bad/results.json"});

  lode_succeeds({"compare", run, "--out", folder / "page.html"});
  const std::string page = content_of(folder / "page.html");
  CHECK(page.find("&#60;script&#62;") != std::string::npos);
  CHECK(page.find("<script>") == std::string::npos);
  CHECK(page.find("<i>") == std::string::npos);
}

}  // namespace
}  // namespace lode::test
