#pragma once

#include <sstream>
#include <string>
#include <vector>

#include "cli/command.h"
#include "data/text_table.h"

namespace lode {

/// --distances 20,40
class DistanceOption {
 public:
  void declare(Options& options) {
    options.add("--distances M,M", text_,
                "Also score by distance, in bands that meet at these metres, as in 20,40");
  }

  std::vector<double> metres() const {
    std::vector<double> borders;
    std::istringstream parts(text_);
    for (std::string part; std::getline(parts, part, ',');) {
      const double border = parse_number(part).value_or(0);
      if (border <= (borders.empty() ? 0 : borders.back()))
        throw UsageError("--distances " + text_ +
                         ": expected rising positive numbers between commas, as in 20,40");
      borders.push_back(border);
    }
    return borders;
  }

 private:
  std::string text_;
};

}  // namespace lode
