#pragma once

#include <string>
#include <utility>
#include <vector>

namespace lode {

struct ChartAxis {
  double low = 0;
  double high = 1;
  bool logarithmic = false;
  std::string title;
  /// Whether only whole numbers get a tick.
  bool is_whole = false;
};

struct ChartLine {
  /// CSS classes, which give the colour and the dashes.
  std::string style;
  /// For the legend. A line without a name is left out of it.
  std::string name;
  /// Finite, and within the axes.
  std::vector<std::pair<double, double>> points;
};

struct Chart {
  std::string title;
  /// Set beside the title.
  std::string note;
  ChartAxis x;
  ChartAxis y;
  std::vector<ChartLine> lines;
  /// Fills a row of the page, not a third of one.
  bool wide = false;
  /// Marks each point.
  bool has_dots = false;
};

/// A style of its own for each of the first six lines of a chart.
std::string line_style(std::size_t index);

/// A <figure> with an inline SVG.
std::string chart_html(const Chart& chart);

}  // namespace lode
