// A comparison as text, as JSON and as a page.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "data/json.h"
#include "engine/spelling.h"
#include "mining/comparison.h"
#include "mining/html.h"
#include "report/chart.h"

namespace lode {
namespace {

using Row = std::vector<std::string>;

constexpr std::string_view kExplanation =
    "The spread is the standard deviation over the seeds. The intervals hold the gain with 95% confidence: "
    "one pairs the runs by seed, and one asks what other val frames might have given.";

/// nuScenes' figures lie between 0 and 1.
int decimals_for(std::span<const RunGroup> groups) {
  return groups.front().runs.front().headlines.measure.starts_with("3D AP") ? 1 : 3;
}

/// The first is the header. Columns that would be empty are left out.
std::vector<Row> rows_of(const RunGroup& group, int decimals) {
  const auto number = [&](const std::optional<double>& value) {
    return value ? fmt::format("{:.{}f}", *value, decimals) : "";
  };
  const auto interval = [&](double mean, const std::optional<double>& margin) {
    return margin ? fmt::format("{1:+.{0}f} to {2:+.{0}f}", decimals, mean - *margin, mean + *margin) : "";
  };
  std::vector<Row> rows = {
      {"", "mean", "spread", "gain", "over seeds", "over frames", "mined", "right, %", "recall, %"}};
  for (const GroupScore& score : group.scores) {
    const Gain gain = score.gain.value_or(Gain());
    const auto found = std::ranges::find(group.mined, score.name, &MinedClass::name);
    const MinedClass mined = found == group.mined.end() ? MinedClass() : *found;
    rows.push_back({score.name, number(score.mean), number(score.spread),
                    score.gain ? fmt::format("{:+.{}f}", gain.mean, decimals) : "",
                    interval(gain.mean, gain.margin_of_seeds), interval(gain.mean, gain.margin_of_frames),
                    mined.name.empty() ? "" : std::to_string(mined.boxes), number(mined.precision),
                    number(mined.recall)});
  }
  for (std::ptrdiff_t column = std::ssize(rows.front()) - 1; column > 0; --column) {
    if (std::any_of(rows.begin() + 1, rows.end(), [&](const Row& row) { return !row[column].empty(); }))
      continue;
    for (Row& row : rows) row.erase(row.begin() + column);
  }
  return rows;
}

std::string heading_of(const RunGroup& group) {
  std::vector<std::string> seeds;
  for (const RunResults& run : group.runs) seeds.push_back(std::to_string(run.seed));
  return fmt::format("{}{} (seed{} {})", group.is_baseline ? "Baseline: " : "", group.name(),
                     seeds.size() > 1 ? "s" : "", join(seeds));
}

std::vector<std::string> score_names(std::span<const RunGroup> groups) {
  std::vector<std::string> names;
  for (const RunGroup& group : groups) {
    for (const GroupScore& score : group.scores) {
      if (std::ranges::count(names, score.name) == 0) names.push_back(score.name);
    }
  }
  return names;
}

std::string fitted_chart(Chart chart) {
  chart.x.low = HUGE_VAL;
  chart.x.high = chart.y.high = 0;
  for (const ChartLine& line : chart.lines) {
    for (const auto& [x, y] : line.points) {
      chart.x.low = std::min(chart.x.low, x);
      chart.x.high = std::max(chart.x.high, x);
      chart.y.high = std::max(chart.y.high, 1.1 * y);
    }
  }
  return chart_html(chart);
}

std::string chart_by_seed(std::span<const RunGroup> groups, const std::string& name) {
  Chart chart = {.title = name, .x = {.title = "seed", .is_whole = true}, .has_dots = true};
  for (const RunGroup& group : groups) {
    ChartLine& line = chart.lines.emplace_back(ChartLine{line_style(chart.lines.size()), group.name()});
    const auto score = std::ranges::find(group.scores, name, &GroupScore::name);
    for (std::size_t run = 0; score != group.scores.end() && run < group.runs.size(); ++run)
      line.points.emplace_back(group.runs[run].seed, score->values[run]);
  }
  return fitted_chart(std::move(chart));
}

/// A line joins the groups that differ only in their labels. Empty if no two do.
std::string chart_by_boxes(std::span<const RunGroup> groups, const std::string& name) {
  std::map<std::string, ChartLine> lines;
  for (const RunGroup& group : groups) {
    const RunResults& run = group.runs.front();
    const auto score = std::ranges::find(group.scores, name, &GroupScore::name);
    if (score == group.scores.end() || run.given.boxes.value_or(0) <= 0) continue;
    ChartLine& line = lines[run.settings + run.start];
    line.name = fmt::format("{}, {}", run.model, run.method);
    line.points.emplace_back(run.given.boxes.value_or(0), score->mean);
  }
  if (std::ranges::none_of(lines, [](const auto& each) { return each.second.points.size() > 1; })) return "";
  Chart chart = {.title = name, .x = {.logarithmic = true, .title = "given boxes"}, .has_dots = true};
  for (auto& [key, line] : lines) {
    std::ranges::sort(line.points);
    line.style = line_style(chart.lines.size());
    chart.lines.push_back(std::move(line));
  }
  return fitted_chart(std::move(chart));
}

Json interval_json(double mean, const std::optional<double>& margin) {
  return margin ? Json::array({mean - *margin, mean + *margin}) : Json();
}

}  // namespace

std::string comparison_text(std::span<const RunGroup> groups) {
  std::string text = groups.front().runs.front().headlines.measure + "\n";
  for (const RunGroup& group : groups) {
    text += fmt::format("\n{}\n{}\n", heading_of(group), group.description());
    const std::vector<Row> rows = rows_of(group, decimals_for(groups));
    for (const Row& row : rows) {
      for (std::size_t column = 0; column < row.size(); ++column) {
        std::size_t width = 0;
        for (const Row& each : rows) width = std::max(width, each[column].size());
        text += column == 0 ? fmt::format("  {:<{}}", row[0], width)
                            : fmt::format("   {:>{}}", row[column], width);
      }
      text += '\n';
    }
  }
  return groups.front().is_baseline ? fmt::format("{}\n{}\n", text, kExplanation) : text;
}

std::string comparison_json(std::span<const RunGroup> groups) {
  Json json = {
      {"format", 1}, {"measure", groups.front().runs.front().headlines.measure}, {"groups", Json::array()}};
  for (const RunGroup& group : groups) {
    Json entry = {{"description", group.description()}, {"baseline", group.is_baseline}};
    for (std::size_t run = 0; run < group.runs.size(); ++run) {
      entry["runs"].push_back(group.paths[run].string());
      entry["seeds"].push_back(group.runs[run].seed);
    }
    for (const auto& [name, values, mean, spread, gain] : group.scores) {
      Json& score = entry["scores"][name] = {{"values", values}, {"mean", mean}, {"spread", or_null(spread)}};
      if (!gain) continue;
      score["gain"] = {{"mean", gain->mean},
                       {"over_seeds", interval_json(gain->mean, gain->margin_of_seeds)},
                       {"over_frames", interval_json(gain->mean, gain->margin_of_frames)}};
    }
    for (const auto& [name, boxes, precision, recall, point_recall] : group.mined)
      entry["mined"][name] = {
          {"boxes", boxes}, {"precision", or_null(precision)}, {"recall", or_null(recall)}};
    json["groups"].push_back(std::move(entry));
  }
  return json_text(json, 2) + "\n";
}

std::string comparison_html(std::span<const RunGroup> groups) {
  const RunResults& first = groups.front().runs.front();
  std::string tables;
  for (const RunGroup& group : groups) {
    tables += fmt::format(R"(<div class="card wide"><b>{}</b><p>{}</p><table class="plain">)",
                          escaped(heading_of(group)), escaped(group.description()));
    for (const Row& row : rows_of(group, decimals_for(groups))) {
      tables += fmt::format(R"(<tr><td class="left">{}</td>)", escaped(row[0]));
      for (const std::string& cell : std::span(row).subspan(1))
        tables += fmt::format("<{0}>{1}</{0}>", row[0].empty() ? "th" : "td", escaped(cell));
      tables += "</tr>\n";
    }
    tables += "</table></div>\n";
  }
  std::string by_seed, by_boxes;
  for (const std::string& name : score_names(groups)) {
    by_seed += chart_by_seed(groups, name);
    by_boxes += chart_by_boxes(groups, name);
  }
  const std::string measure = escaped(first.headlines.measure) + ".";
  return page_html("Comparison of runs", first.simulated,
                   section("Each run", measure, by_seed) +
                       section("By the number of labels", measure, by_boxes) +
                       section("Means over seeds", fmt::format("{} {}", measure, kExplanation), tables));
}

}  // namespace lode
