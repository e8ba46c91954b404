#include "report/mining.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "mining/html.h"
#include "report/chart.h"
#include "report/picture.h"

namespace lode {
namespace {

/// The outcome first, and then the limits that led to it.
std::vector<std::string> figure_names(const ClassValues& round) {
  std::vector<std::string> names;
  for (const char* name : {kBankSize, kPrecision, kRecall, kLoosePrecision, kLooseRecall}) {
    if (round.contains(name)) names.emplace_back(name);
  }
  for (const auto& [name, values] : round) {
    if (std::ranges::count(names, name) == 0) names.push_back(name);
  }
  return names;
}

/// A class with no mined box has no precision.
bool is_defined(const ClassValues& round, const std::string& name, std::size_t label) {
  if ((name == kPrecision || name == kLoosePrecision) && round.at(kBankSize).at(label) == 0) return false;
  return std::isfinite(round.at(name).at(label));
}

std::string figure_chart(const std::string& name, std::span<const ClassValues> rounds,
                         std::span<const std::string> classes) {
  Chart chart = {.title = name,
                 .x = {0, static_cast<double>(rounds.size()), false, "round", /*is_whole=*/true},
                 .y = {0, 0}};
  const std::size_t lines = rounds.front().at(name).size();
  for (std::size_t label = 0; label < lines; ++label) {
    ChartLine line = {line_style(label), name == kDeletedShare ? "" : classes[label]};
    for (std::size_t round = 0; round < rounds.size(); ++round) {
      const double value = rounds[round].at(name).at(label);
      if (!is_defined(rounds[round], name, label)) continue;
      line.points.emplace_back(round + 1, value);
      chart.y.high = std::max(chart.y.high, value);
    }
    chart.lines.push_back(std::move(line));
  }
  if (name.ends_with('%')) chart.y.high = 100;
  return chart_html(chart);
}

std::string figure_table(std::span<const std::string> names, std::span<const ClassValues> rounds,
                         std::span<const std::string> classes) {
  std::string html = R"(<div class="card wide"><table><thead><tr><td></td><th class="left">Round</th>)";
  for (std::size_t round = 1; round <= rounds.size(); ++round) html += fmt::format("<th>{}</th>", round);
  html += "</tr></thead>";
  for (const std::string& name : names) {
    html += "\n<tbody>";
    for (std::size_t label = 0; label < rounds.front().at(name).size(); ++label) {
      html +=
          fmt::format(R"(<tr><th class="left">{}</th><td class="left">{}</td>)",
                      label == 0 ? escaped(name) : "", name == kDeletedShare ? "" : escaped(classes[label]));
      for (const ClassValues& round : rounds) {
        const double value = round.at(name).at(label);
        const int digits = value >= 2 || value == std::floor(value) ? 0 : 2;
        html += is_defined(round, name, label) ? fmt::format("<td>{:.{}f}</td>", value, digits)
                                               : "<td>&ndash;</td>";
      }
      html += "</tr>";
    }
    html += "</tbody>";
  }
  return html + "</table></div>\n";
}

std::string pictures(std::span<const ReportFrame> frames, std::span<const std::string> classes) {
  std::string html;
  for (const ReportFrame& frame : frames) html += picture_html(frame, classes, 0);
  return html;
}

std::string legend_of(const ReportMining& mining) {
  return std::string(
             R"(<span class="key true">given</span><span class="key mined">mined, so model-labelled</span>)") +
         (mining.rounds.front().contains(kPrecision) ? R"(<span class="key withheld dashed">withheld</span>)"
                                                     : "");
}

}  // namespace

std::string mined_pictures(const ReportMining& mining, std::span<const std::string> classes) {
  return section("What was mined",
                 legend_of(mining) + " Evenly spaced training frames, after the last round.",
                 pictures(mining.last_round, classes), "pictures");
}

std::string mining_sections(const ReportMining& mining, std::span<const std::string> classes) {
  if (mining.rounds.empty()) return "";
  const bool is_judged = mining.rounds.front().contains(kPrecision);
  const std::vector<std::string> names = figure_names(mining.rounds.front());
  std::string charts;
  for (const std::string& name : names) charts += figure_chart(name, mining.rounds, classes);
  return section(
             "Mining",
             std::string("The boxes that each round trained on besides the given ones, and the limits that "
                         "chose them. ") +
                 (is_judged
                      ? "Precision and recall compare them with the withheld labels, which training never "
                        "saw, at the strict and the loose 3D IoU of scoring."
                      : "With --truth DIR, their precision and recall are shown too."),
             charts + figure_table(names, mining.rounds, classes)) +
         section("One frame, round by round",
                 legend_of(mining) + " The training frame with the most mined boxes.",
                 pictures(mining.one_frame, classes), "pictures");
}

}  // namespace lode
