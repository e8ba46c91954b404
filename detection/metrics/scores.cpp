#include <algorithm>

#include "detection/metrics.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

using Average = double (PrecisionCurve::*)() const;

/// At the recalls first / parts, (first + 1) / parts, ..., 1.
double mean_at_recalls(const std::vector<double>& precision, std::size_t first, std::size_t parts) {
  if (precision.empty()) return 0;
  double sum = 0;
  for (std::size_t i = first; i <= parts; ++i)
    sum += precision[(i * (precision.size() - 1) + parts - 1) / parts];
  return sum / static_cast<double>(parts + 1 - first);
}

std::string table_cells(const ScoreRow& row, Average average) {
  std::string cells;
  for (const PrecisionCurve& curve : row.curves) {
    cells += curve.objects == 0 ? fmt::format("{:>10}", "-") : fmt::format("{:10.2f}", (curve.*average)());
  }
  return cells;
}

std::string band_table(const Scores& scores, std::size_t width, const std::string& level_names) {
  std::string text = fmt::format("\n{:{}}{:>{}}  {:>{}}\n", "By distance", width + 22, "R40",
                                 level_names.size(), "objects", level_names.size());
  text +=
      fmt::format("{:{}}  {:8}{:12}{}  {}\n", "class", width, "measure", "metres", level_names, level_names);
  for (std::size_t index = 0; index < scores.bands.front().rows.size(); ++index) {
    for (const auto& [from, to, rows] : scores.bands) {
      const ScoreRow& row = rows[index];
      text +=
          fmt::format("{:{}}  {:8}{:12}{}  ", row.class_name, width, row.measure,
                      std::isinf(to) ? fmt::format("from {:g}", from) : fmt::format("{:g} to {:g}", from, to),
                      table_cells(row, &PrecisionCurve::r40));
      for (const PrecisionCurve& curve : row.curves) text += fmt::format("{:10}", curve.objects);
      text += '\n';
    }
  }
  return text;
}

std::string figure_text(const Scores& scores) {
  const FigureTable table(scores.figures);
  std::size_t width = 0;
  for (const std::string& subject : table.subjects) width = std::max(width, subject.size());
  const auto cell = [&](std::size_t column, const std::string& content) {
    return fmt::format("  {:>{}}", content, std::max<std::size_t>(table.measures[column].size(), 6));
  };
  std::string text = fmt::format("{}\n\n{:{}}", scores.note, "", width);
  for (std::size_t column = 0; column < table.measures.size(); ++column)
    text += cell(column, table.measures[column]);
  for (std::size_t row = 0; row < table.subjects.size(); ++row) {
    text += fmt::format("\n{:{}}", table.subjects[row], width);
    for (std::size_t column = 0; column < table.measures.size(); ++column)
      text += cell(column, figure_digits(table.values[row][column], scores.protocol));
  }
  return text + "\n";
}

}  // namespace

FigureTable::FigureTable(std::span<const ScoreFigure> figures) {
  const auto place_in = [](std::vector<std::string>& names, const std::string& name) {
    if (std::ranges::count(names, name) == 0) names.push_back(name);
    return std::ranges::find(names, name) - names.begin();
  };
  for (const ScoreFigure& figure : figures) place_in(measures, figure.measure);
  for (const auto& [subject, measure, value] : figures) {
    const std::int64_t row = place_in(subjects, subject);
    values.resize(subjects.size(), std::vector<double>(measures.size(), NAN));
    values[row][place_in(measures, measure)] = value;
  }
}

std::string figure_digits(double value, std::string_view protocol) {
  return std::isnan(value) ? "-" : fmt::format("{:.{}f}", value, protocol == "lidar" ? 2 : 4);
}

double Scores::figure(std::string_view subject, std::string_view measure) const {
  for (const ScoreFigure& each : figures) {
    if (same_name(each.subject, subject) && each.measure == measure) return each.value;
  }
  fail("the {} scores have no '{}' of '{}'", protocol, measure, subject);
}

std::vector<DistanceBand> empty_bands(std::span<const double> distances) {
  if (distances.empty()) return {};
  std::vector<DistanceBand> bands = {any_distance()};
  for (const double distance : distances) {
    require(distance > bands.back().from && std::isfinite(distance),
            "the distances to score by must be positive and rising, but {} follows {}", distance,
            bands.back().from);
    bands.back().to = distance;
    bands.push_back({distance, HUGE_VAL, {}});
  }
  return bands;
}

void take_envelope(PrecisionCurve& curve) {
  auto& slots = curve.precision;
  for (std::size_t i = slots.size(); i-- > 1;) slots[i - 1] = std::max(slots[i - 1], slots[i]);
}

double PrecisionCurve::r40() const {
  return mean_at_recalls(precision, 1, 40);
}

double PrecisionCurve::r11() const {
  return mean_at_recalls(precision, 0, 10);
}

const PrecisionCurve& Scores::curve(std::string_view class_name, std::string_view measure,
                                    std::string_view level) const {
  const auto column = std::ranges::find(levels, level);
  for (const ScoreRow& row : rows) {
    if (same_name(row.class_name, class_name) && row.measure == measure && column != levels.end()) {
      return row.curves.at(column - levels.begin());
    }
  }
  fail("the {} scores have no '{}' of the class '{}' at the level '{}'", protocol, measure, class_name,
       level);
}

std::string Scores::table() const {
  if (rows.empty() && !figures.empty()) return figure_text(*this);
  std::size_t width = 5;
  for (const ScoreRow& row : rows) width = std::max(width, row.class_name.size());
  std::string level_names;
  for (const std::string& level : levels) level_names += fmt::format("{:>10}", level);

  std::string text = fmt::format("Average precision in percent: {} protocol, {} frame{}\n\n", protocol,
                                 frames, frames == 1 ? "" : "s");
  text += fmt::format("{:{}}{:>{}}  {:>{}}\n", "", width + 17, "R40", level_names.size(), "R11",
                      level_names.size());
  text += fmt::format("{:{}}  {:10}  IoU{}  {}\n", "class", width, "measure", level_names, level_names);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const ScoreRow& row = rows[i];
    text += fmt::format("{:{}}  {:10} {:.2f}{}  {}\n", row.class_name, width, row.measure, row.min_overlap,
                        table_cells(row, &PrecisionCurve::r40), table_cells(row, &PrecisionCurve::r11));
    if (i + 1 < rows.size() && rows[i + 1].class_name == row.class_name) continue;
    text += fmt::format("{:{}}  {:15}", row.class_name, width, "objects");
    for (const PrecisionCurve& curve : row.curves) text += fmt::format("{:10}", curve.objects);
    text += i + 1 < rows.size() ? "\n\n" : "\n";
  }
  if (!bands.empty()) text += band_table(*this, width, level_names);
  return figures.empty() ? text : text + "\n" + figure_text(*this);
}

}  // namespace lode
