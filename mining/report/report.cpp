#include "report/report.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "detection/metrics.h"
#include "mining/html.h"
#include "report/chart.h"
#include "report/distances.h"
#include "report/mining.h"
#include "report/picture.h"
#include "report/story.h"

namespace lode {
namespace {

using Points = std::vector<std::pair<double, double>>;

/// The means of at most `most` runs of neighbouring points.
Points averaged(const Points& points, std::size_t most) {
  const std::size_t runs = std::min(points.size(), most);
  Points means(runs);
  for (std::size_t run = 0; run < runs; ++run) {
    const std::size_t first = run * points.size() / runs;
    const std::size_t end = (run + 1) * points.size() / runs;
    for (std::size_t i = first; i < end; ++i) {
      means[run].first += points[i].first / static_cast<double>(end - first);
      means[run].second += points[i].second / static_cast<double>(end - first);
    }
  }
  return means;
}

std::string loss_chart(ReportCurve curve, bool wide) {
  std::erase_if(curve.points, [](const auto& point) { return !std::isfinite(point.first + point.second); });
  if (curve.points.empty()) return "";
  const Points rough = averaged(curve.points, wide ? 1000 : 300);
  const Points smooth = averaged(curve.points, wide ? 120 : 60);
  const auto [lowest, highest] = std::ranges::minmax(rough, {}, &Points::value_type::second);
  const bool logarithmic = lowest.second > 1e-12 && highest.second > 8 * lowest.second;
  return chart_html(
      {curve.name,
       fmt::format("ends at {:.3g}", smooth.back().second),
       {std::min(rough.front().first, 0.0), curve.points.back().first, false, "step"},
       {logarithmic ? lowest.second : std::min(lowest.second, 0.0), highest.second, logarithmic},
       {{"blue faint", "", rough}, {"blue", "", smooth}},
       wide});
}

/// The rows of each class in turn.
std::vector<std::span<const ScoreRow>> rows_by_class(const Scores& scores) {
  std::vector<std::span<const ScoreRow>> groups;
  for (auto first = scores.rows.begin(); first != scores.rows.end();) {
    const auto end = std::find_if(first, scores.rows.end(),
                                  [&](const ScoreRow& row) { return row.class_name != first->class_name; });
    groups.emplace_back(first, end);
    first = end;
  }
  return groups;
}

/// KITTI ranks by the middle one of its levels.
const std::string& main_level(const Scores& scores) {
  return scores.levels.at(scores.levels.size() / 2);
}

std::string percent(const PrecisionCurve& curve, double value, int decimals) {
  return curve.objects == 0 ? "&ndash;" : fmt::format("{:.{}f}", value, decimals);
}

std::string headlines(const Scores& scores, const std::optional<Scores>& baseline) {
  std::string cards;
  for (const std::span<const ScoreRow> rows : rows_by_class(scores)) {
    const PrecisionCurve& curve = scores.curve(rows[0].class_name, "3d", main_level(scores));
    const bool is_capped = scores.protocol == "kitti" && curve.objects > 0 && curve.objects <= 40;
    std::string before;
    if (baseline) {
      const double value = baseline->curve(rows[0].class_name, "3d", main_level(scores)).r40();
      before = fmt::format(" <small>baseline: <b>{}</b></small>", percent(curve, value, 1));
    }
    cards += fmt::format(
        R"(<div class="card"><b>{}</b><div class="headline">{}</div><small>3D AP (R40), {}: {} objects{}</small></div>)",
        escaped(rows[0].class_name), percent(curve, curve.r40(), 1) + before, escaped(main_level(scores)),
        curve.objects,
        is_capped ? fmt::format(", so at most {:.1f}", 2.5 * static_cast<double>(curve.objects - 1)) : "");
  }
  return fmt::format("<div class=\"grid\">{}</div>\n", cards);
}

std::string measure_title(const std::string& measure) {
  constexpr std::pair<std::string_view, const char*> kTitles[] = {{"3d", "3D"},
                                                                  {"bev", "Bird's-eye"},
                                                                  {"2d", "Image box"},
                                                                  {"aos", "Orientation (AOS)"},
                                                                  {"3d_loose", "3D, loose"},
                                                                  {"bev_loose", "Bird's-eye, loose"}};
  for (const auto& [key, title] : kTitles) {
    if (key == measure) return title;
  }
  return measure;
}

std::string score_table(const Scores& scores) {
  std::string levels;
  for (const std::string& level : scores.levels) levels += "<th>" + escaped(level) + "</th>";
  std::string html = fmt::format(
      R"(<div class="card wide"><table><thead><tr><td></td><td></td><td></td><th colspan="{0}">40 recall points</th>)"
      R"(<td></td><th colspan="{0}">11 recall points</th></tr><tr><th class="left">Class</th>)"
      R"(<th class="left">Measure</th><th>IoU</th>{1}<td></td>{1}</tr></thead>)",
      scores.levels.size(), levels);
  for (const std::span<const ScoreRow> rows : rows_by_class(scores)) {
    html += "\n<tbody>";
    for (const ScoreRow& row : rows) {
      html += "<tr>";
      if (&row == rows.data())
        html += fmt::format(R"(<th class="left" rowspan="{}">{}</th>)", rows.size(), escaped(row.class_name));
      html += fmt::format(R"(<td class="left">{}</td><td>{:.2f}</td>)", escaped(measure_title(row.measure)),
                          row.min_overlap);
      for (const PrecisionCurve& curve : row.curves)
        html += "<td>" + percent(curve, curve.r40(), 2) + "</td>";
      html += "<td></td>";
      for (const PrecisionCurve& curve : row.curves)
        html += "<td>" + percent(curve, curve.r11(), 2) + "</td>";
      html += "</tr>";
    }
    html += "</tbody>";
  }
  return html + "</table></div>\n";
}

Points against_recall(const PrecisionCurve& curve) {
  const double spacing = 100 / std::max(static_cast<double>(curve.precision.size()) - 1, 1.0);
  Points points;
  for (int slot = 0; curve.objects > 0 && slot < std::ssize(curve.precision); ++slot)
    points.emplace_back(slot * spacing, curve.precision[slot]);
  return points;
}

std::string precision_charts(const Scores& scores) {
  std::string html;
  for (const std::span<const ScoreRow> rows : rows_by_class(scores)) {
    const std::string& name = rows[0].class_name;
    Chart chart{name,
                fmt::format("IoU {:.2f}", rows[0].min_overlap),
                {0, 100, false, "recall, %"},
                {0, 100, false, "precision, %"}};
    for (std::size_t i = 0; i < scores.levels.size(); ++i) {
      chart.lines.push_back({scores.levels.size() == 1 ? "blue" : line_style(i), scores.levels[i],
                             against_recall(scores.curve(name, "3d", scores.levels[i]))});
    }
    chart.lines.push_back(
        {"blue dashed", "bird's-eye", against_recall(scores.curve(name, "bev", main_level(scores)))});
    html += chart_html(chart);
  }
  return html;
}

std::string figure_section(const Scores& scores) {
  if (scores.figures.empty()) return "";
  const FigureTable table(scores.figures);
  std::string html = R"(<div class="card wide"><table><thead><tr><td></td>)";
  for (const std::string& measure : table.measures) html += "<th>" + escaped(measure) + "</th>";
  html += "</tr></thead><tbody>";
  for (std::size_t row = 0; row < table.subjects.size(); ++row) {
    html += R"(<tr><th class="left">)" + escaped(table.subjects[row]) + "</th>";
    for (const double value : table.values[row])
      html += "<td>" + figure_digits(value, scores.protocol) + "</td>";
    html += "</tr>\n";
  }
  return section("Scores", escaped(scores.note) + ".", html + "</tbody></table></div>\n");
}

std::string score_sections(const Scores& scores) {
  if (scores.rows.empty()) return "";
  return section(
             "Average precision",
             fmt::format("In percent, by the {} protocol, on {} frames. A dash means that no object counts.",
                         escaped(scores.protocol), scores.frames),
             score_table(scores)) +
         section(
             "Precision and recall",
             fmt::format("Of 3D boxes at each level, and of their footprints at the level &ldquo;{}&rdquo;.",
                         escaped(main_level(scores))),
             precision_charts(scores)) +
         distance_section(scores, scores.levels.size() / 2);
}

std::string picture_section(const ReportContent& content) {
  constexpr std::ptrdiff_t kShownAtOnce = 2;
  std::string pictures;
  std::string more;
  for (const ReportFrame& frame : content.frames) {
    (&frame - content.frames.data() < kShownAtOnce ? pictures : more) +=
        picture_html(frame, content.classes, frame.min_score.value_or(content.min_score));
  }
  return section(
             "What the model finds",
             fmt::format(
                 R"(<span class="key true">labelled</span><span class="key found">found, with a score of {:g} or more</span>)"
                 R"(<span class="key other">other classes</span> Forward is up, brighter points are higher, and a stroke marks each box's front.)",
                 content.min_score),
             pictures, "pictures") +
         folded("More frames", more.empty() ? "" : R"(<div class="grid pictures">)" + more + "</div>");
}

}  // namespace

std::string report_html(const ReportContent& content) {
  const bool has_mined = !content.mining.rounds.empty();
  std::string body;
  if (has_mined) body += story_html(content) + mined_pictures(content.mining, content.classes);
  if (!has_mined && content.scores) body += headlines(*content.scores, content.baseline);
  if (!content.depth_scores.empty())
    body += "<h2>On the val frames</h2><pre>" + escaped(content.depth_scores) + "</pre>";
  body += picture_section(content);

  body += "<h2>The run</h2><dl class=\"facts\">";
  for (const auto& [name, value] : content.facts)
    body += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>", escaped(name), escaped(value));
  body += "</dl>\n";
  if (content.scores)
    body += folded("All scores", score_sections(*content.scores) + figure_section(*content.scores));
  body += folded("Mining, round by round", mining_sections(content.mining, content.classes));
  std::string losses;
  for (const ReportCurve& curve : content.losses) losses += loss_chart(curve, losses.empty());
  body += folded("Losses",
                 section("Loss", "During training. The strong line averages neighbouring steps.", losses));
  if (!content.recipe.empty()) body += folded("Recipe", "<pre>" + escaped(content.recipe) + "</pre>");
  return page_html(content.title, content.simulated, body);
}

}  // namespace lode
