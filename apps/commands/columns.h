#pragma once

#include <string>
#include <vector>

#include "cli/command.h"
#include "data/scan_formats.h"

namespace lode {

/// --columns NAMES, which stands for the recipe's data.columns.
class ColumnsOption {
 public:
  void declare(Options& options) {
    options.add("--columns NAMES", text_, "Those of a text, .bin or .npy scan, as in time,x,y,z,_,intensity");
  }

  std::vector<std::string> names(const std::vector<std::string>& of_recipe = {}) const {
    return text_.empty() ? of_recipe : column_list(text_);
  }

 private:
  std::string text_;
};

}  // namespace lode
