#include <lode/detection/scores.h>

#include <cmath>

#include "data/json.h"

namespace lode {
namespace {

double to_places(double value, double steps_in_one) {
  return std::round(value * steps_in_one) / steps_in_one;
}

Json averages_of(const ScoreRow& row) {
  Json averages = {{"R40", Json::array()}, {"R11", Json::array()}};
  for (const PrecisionCurve& curve : row.curves) {
    averages["R40"].push_back(to_places(curve.r40(), 1e4));
    averages["R11"].push_back(to_places(curve.r11(), 1e4));
  }
  return averages;
}

/// What is not finite is written as null.
Json band_of(const DistanceBand& band, const std::string& class_name) {
  Json entry = {{"from", band.from}, {"to", band.to}, {"objects", Json::array()}};
  for (const ScoreRow& row : band.rows) {
    if (row.class_name != class_name) continue;
    entry["objects"].clear();
    for (const PrecisionCurve& curve : row.curves) entry["objects"].push_back(curve.objects);
    entry[row.measure] = averages_of(row);
  }
  return entry;
}

}  // namespace

std::string Scores::json() const {
  Json all = Json::object();
  for (const ScoreRow& row : rows) all[row.class_name][row.measure] = averages_of(row);
  for (auto entry = all.begin(); entry != all.end(); ++entry) {
    for (const DistanceBand& band : bands) (*entry)["by_distance"].push_back(band_of(band, entry.key()));
  }
  for (const auto& [subject, measure, value] : figures) all[subject][measure] = to_places(value, 1e6);
  return json_text(all, 2) + "\n";
}

}  // namespace lode
