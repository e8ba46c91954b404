#include "mining/comparison.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/check.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

double mean_of(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

double sum_of_squared_deviations(std::span<const double> values) {
  const double mean = mean_of(values);
  double sum = 0;
  for (const double value : values) sum += (value - mean) * (value - mean);
  return sum;
}

/// The 97.5th percentile of Student's t. From five degrees of freedom on, its series is right to 0.002.
double student_t(double freedom) {
  constexpr std::array kFirst = {12.706, 4.303, 3.182, 2.776};
  if (freedom <= kFirst.size()) return kFirst.at(static_cast<std::size_t>(freedom) - 1);
  return 1.95996 + (2.3723 + (2.8225 + (2.5558 + 1.5895 / freedom) / freedom) / freedom) / freedom;
}

const Headline* find_headline(const RunResults& run, const std::string& name) {
  const auto found = std::ranges::find(run.headlines.list, name, &Headline::name);
  return found == run.headlines.list.end() ? nullptr : &*found;
}

/// The mean over the runs, on each half of the val frames. Empty if a run has none.
std::vector<double> mean_halves(const RunGroup& group, const std::string& name) {
  std::vector<double> means(find_headline(group.runs.front(), name)->halves.size());
  for (const RunResults& run : group.runs) {
    const std::vector<double>& own = find_headline(run, name)->halves;
    if (own.size() != means.size()) return {};
    for (std::size_t half = 0; half < own.size(); ++half)
      means[half] += own[half] / static_cast<double>(group.runs.size());
  }
  return means;
}

std::vector<double> differences(std::vector<double> values, std::span<const double> others) {
  std::ranges::transform(values, others, values.begin(), std::minus());
  return values;
}

std::optional<Gain> gain_over(const RunGroup& baseline, const RunGroup& group, const GroupScore& score) {
  const auto before = std::ranges::find(baseline.scores, score.name, &GroupScore::name);
  if (before == baseline.scores.end()) return std::nullopt;
  Gain gain = {score.mean - before->mean};
  if (group.runs.size() > 1 &&
      std::ranges::equal(group.runs, baseline.runs, {}, &RunResults::seed, &RunResults::seed)) {
    const auto seeds = static_cast<double>(group.runs.size());
    const double squares = sum_of_squared_deviations(differences(score.values, before->values));
    gain.margin_of_seeds = student_t(seeds - 1) * std::sqrt(squares / (seeds - 1) / seeds);
  }
  const std::vector<double> own = mean_halves(group, score.name);
  const std::vector<double> other = mean_halves(baseline, score.name);
  if (own.size() > 1 && own.size() == other.size()) {
    // A half and the rest of the frames have one degree of freedom between them.
    const auto halves = static_cast<double>(own.size());
    const double squares = sum_of_squared_deviations(differences(own, other));
    gain.margin_of_frames = student_t(halves / 2) * std::sqrt(squares / halves);
  }
  return gain;
}

void add_scores(RunGroup& group) {
  for (const Headline& first : group.runs.front().headlines.list) {
    GroupScore score = {first.name};
    for (const RunResults& run : group.runs) {
      if (const Headline* own = find_headline(run, first.name)) score.values.push_back(own->value);
    }
    // With few labels of their own, some seeds may have drawn none of a class.
    if (score.values.size() < group.runs.size()) continue;
    score.mean = mean_of(score.values);
    if (score.values.size() > 1)
      score.spread =
          std::sqrt(sum_of_squared_deviations(score.values) / static_cast<double>(score.values.size() - 1));
    group.scores.push_back(std::move(score));
  }
}

void add_mining(RunGroup& group) {
  for (const MinedClass& first : group.runs.front().mined) {
    std::vector<double> boxes, precisions, recalls;
    for (const RunResults& run : group.runs) {
      const auto own = std::ranges::find(run.mined, first.name, &MinedClass::name);
      boxes.push_back(own == run.mined.end() ? 0 : static_cast<double>(own->boxes));
      if (own != run.mined.end() && own->precision) precisions.push_back(*own->precision);
      if (own != run.mined.end() && own->recall) recalls.push_back(*own->recall);
    }
    const auto mean_if_any = [](const std::vector<double>& values) {
      return values.empty() ? std::nullopt : std::optional(mean_of(values));
    };
    group.mined.push_back(
        {first.name, std::llround(mean_of(boxes)), mean_if_any(precisions), mean_if_any(recalls)});
  }
}

/// A seed may also draw the labels, so the boxes themselves need not be the same.
bool is_another_seed_of(const RunGroup& group, const RunResults& run) {
  const RunResults& first = group.runs.front();
  return run.settings == first.settings && run.start == first.start &&
         run.given.frames == first.given.frames && run.given.labelled_frames == first.given.labelled_frames &&
         std::ranges::count(group.runs, run.seed, &RunResults::seed) == 0;
}

std::vector<RunGroup> grouped(std::span<const fs::path> paths) {
  std::vector<RunGroup> groups;
  for (const fs::path& path : paths) {
    RunResults run = read_run_results(path);
    require(!run.headlines.list.empty(),
            "{}: the run has no scores, since its dataset has no labelled val frames", path.string());
    auto group =
        std::ranges::find_if(groups, [&](const RunGroup& each) { return is_another_seed_of(each, run); });
    if (group == groups.end()) group = groups.emplace(group);
    const auto place = std::ranges::upper_bound(group->runs, run.seed, {}, &RunResults::seed);
    group->paths.insert(group->paths.begin() + (place - group->runs.begin()), path);
    group->runs.insert(place, std::move(run));
  }
  return groups;
}

}  // namespace

std::string RunGroup::name() const {
  return paths.front().string() + (paths.size() > 1 ? fmt::format(" and {} more", paths.size() - 1) : "");
}

std::string RunGroup::description() const {
  const RunResults& run = runs.front();
  std::string boxes;
  if (run.given.boxes) {
    const auto [fewest, most] =
        std::ranges::minmax(runs, {}, [](const RunResults& each) { return each.given.boxes; });
    boxes = fmt::format(
        "{}{} boxes in ", fewest.given.boxes.value_or(0),
        fewest.given.boxes == most.given.boxes ? "" : fmt::format(" to {}", most.given.boxes.value_or(0)));
  }
  return fmt::format("{}, method {}, {}, {}{} of {} {}frames", run.model, run.method,
                     run.start == "none" ? "from scratch" : "from " + run.start, boxes,
                     run.given.labelled_frames, run.given.frames, run.simulated ? "simulated " : "");
}

std::vector<RunGroup> compare_runs(std::span<const fs::path> runs, std::span<const fs::path> baseline) {
  // A pattern such as runs/* names the baseline's runs too.
  std::vector<fs::path> others;
  for (const fs::path& path : runs) {
    const auto is_same = [&](const fs::path& other) {
      return fs::weakly_canonical(path / "") == fs::weakly_canonical(other / "");
    };
    if (std::ranges::none_of(baseline, is_same) && std::ranges::none_of(others, is_same))
      others.push_back(path);
  }
  std::vector<RunGroup> groups = grouped(baseline);
  if (groups.size() > 1) {
    fail("the baseline's runs must differ in their seeds and in nothing else, which {} and {} do not",
         groups[0].paths.front().string(), groups[1].paths.front().string());
  }
  if (!groups.empty()) groups.front().is_baseline = true;
  std::ranges::move(grouped(others), std::back_inserter(groups));
  require(!groups.empty(), "there is no run to compare");

  const RunGroup& first = groups.front();
  for (RunGroup& group : groups) {
    for (std::size_t index = 0; index < group.runs.size(); ++index) {
      const RunResults& run = group.runs[index];
      require(
          run.val_frames == first.runs.front().val_frames &&
              run.headlines.measure == first.runs.front().headlines.measure,
          "{} and {} were not scored on the same frames in the same way, so their scores cannot be compared",
          first.paths.front().string(), group.paths[index].string());
    }
    add_scores(group);
    add_mining(group);
    for (GroupScore& score : group.scores) {
      if (first.is_baseline && !group.is_baseline) score.gain = gain_over(first, group, score);
    }
  }
  return groups;
}

}  // namespace lode
