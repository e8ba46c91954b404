#include "report/chart.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "mining/html.h"

namespace lode {
namespace {

constexpr double kLeft = 44;
constexpr double kRight = 16;
constexpr double kTop = 8;
constexpr double kBottom = 38;

/// An axis laid along a stretch of the picture.
class Scale {
 public:
  Scale(ChartAxis axis, double start, double end) : axis_(std::move(axis)), start_(start), end_(end) {
    // A constant curve, or a single point, still needs some room.
    if (!(axis_.high - axis_.low > 1e-6 * std::fabs(axis_.high)))
      axis_.high = axis_.low + std::max(std::fabs(axis_.low), 1.0);
  }

  double operator()(double value) const {
    const double share = axis_.logarithmic ? std::log(value / axis_.low) / std::log(axis_.high / axis_.low)
                                           : (value - axis_.low) / (axis_.high - axis_.low);
    return start_ + share * (end_ - start_);
  }

  /// Round values: 1, 2 or 5 times a power of ten, or on a linear axis the multiples of one such.
  std::vector<double> ticks() const {
    std::vector<double> values = axis_.logarithmic ? logarithmic_ticks() : linear_ticks();
    const double slack = axis_.logarithmic ? 0 : 1e-9 * (axis_.high - axis_.low);
    std::erase_if(values,
                  [&](double value) { return !(value >= axis_.low - slack && value <= axis_.high + slack); });
    return values;
  }

 private:
  std::vector<double> linear_ticks() const {
    const double least_step = (axis_.high - axis_.low) / 6;
    const double power = std::pow(10, std::floor(std::log10(least_step)));
    double step = 10 * power;
    for (const double factor : {5, 2, 1}) {
      if (factor * power >= least_step) step = factor * power;
    }
    if (axis_.is_whole) step = std::max(step, 1.0);
    std::vector<double> values(8);
    for (int i = 0; i < std::ssize(values); ++i) values[i] = (std::floor(axis_.low / step) + i) * step;
    return values;
  }

  std::vector<double> logarithmic_ticks() const {
    const int first = static_cast<int>(std::floor(std::log10(axis_.low)));
    const int last = static_cast<int>(std::floor(std::log10(axis_.high)));
    std::vector<double> values;
    for (int exponent = first; exponent <= last; exponent += 1 + (last - first) / 8) {
      for (const double factor : {1, 2, 5}) {
        if (factor == 1 || last - first <= 3) values.push_back(factor * std::pow(10, exponent));
      }
    }
    return values;
  }

  ChartAxis axis_;
  double start_;
  double end_;
};

}  // namespace

std::string line_style(std::size_t index) {
  constexpr const char* kStyles[] = {"green",        "blue",        "orange",
                                     "green dashed", "blue dashed", "orange dashed"};
  return kStyles[index % std::size(kStyles)];
}

std::string chart_html(const Chart& chart) {
  const double width = chart.wide ? 1060 : 330;
  const double height = chart.wide ? 270 : 220;
  const Scale x(chart.x, kLeft, width - kRight);
  const Scale y(chart.y, height - kBottom, kTop);

  std::string svg;
  for (const double tick : y.ticks()) {
    svg += fmt::format(
        R"(<path class="rule" d="M{} {:.1f}H{}"/><text x="{}" y="{:.1f}" text-anchor="end">{:g}</text>)",
        kLeft, y(tick), width - kRight, kLeft - 6, y(tick) + 4, tick);
  }
  for (const double tick : x.ticks()) {
    svg += fmt::format(
        R"(<path class="rule" d="M{0:.1f} {1}V{2}"/><text x="{0:.1f}" y="{3}" text-anchor="middle">{4:g}</text>)",
        x(tick), kTop, height - kBottom, height - kBottom + 16, tick);
  }
  svg += fmt::format(R"(<text x="{}" y="{}" text-anchor="middle">{}</text>)", (kLeft + width - kRight) / 2,
                     height - 4, escaped(chart.x.title));
  svg += fmt::format(R"svg(<text transform="translate(10 {}) rotate(-90)" text-anchor="middle">{}</text>)svg",
                     (kTop + height - kBottom) / 2, escaped(chart.y.title));

  std::string legend;
  for (const ChartLine& line : chart.lines) {
    if (line.points.empty()) continue;
    std::string path;
    for (const auto& [across, up] : line.points)
      path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L', x(across), y(up));
    // The closing h0 makes a single point show as a dot.
    svg += fmt::format(R"(<path class="line {}" d="{}h0"/>)", line.style, path);
    std::string dots;
    for (const auto& [across, up] : line.points) dots += fmt::format("M{:.1f} {:.1f}h0", x(across), y(up));
    if (chart.has_dots) svg += fmt::format(R"(<path class="line dots {}" d="{}"/>)", line.style, dots);
    if (!line.name.empty())
      legend += fmt::format(R"(<span class="key {}">{}</span>)", line.style, escaped(line.name));
  }
  return fmt::format(
      R"(<figure class="card{0}"><figcaption><b>{1}</b><span>{2}</span></figcaption>)"
      R"(<svg class="chart" viewBox="0 0 {3} {4}" role="img" aria-label="{1}">{5}</svg><div class="legend">{6}</div></figure>)"
      "\n",
      chart.wide ? " wide" : "", escaped(chart.title), escaped(chart.note), width, height, svg, legend);
}

}  // namespace lode
