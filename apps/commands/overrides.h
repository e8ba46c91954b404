#pragma once

#include <string>
#include <vector>

#include "cli/command.h"

namespace lode {

/// --set KEY=VALUE, which may be repeated.
class Overrides {
 public:
  void declare(Options& options, const std::string& example) {
    options.add("--set KEY=VALUE", assignments_, "Change a key of the recipe, as in " + example);
  }

  void declare_views(Options& options) {
    options.add("--views", views_, "Also detect each scan mirrored and turned, and fuse the boxes");
  }

  /// For an option that is short for a key.
  void add(const std::string& key, const std::string& value) { assignments_.push_back(key + "=" + value); }

  std::vector<std::string> list() const {
    for (const std::string& assignment : assignments_) {
      if (assignment.find('=') != std::string::npos) continue;
      throw UsageError("--set " + assignment + ": expected KEY=VALUE, with no space around the equals sign");
    }
    std::vector<std::string> all;
    // Any key of that group turns it on. This one comes first, so that --set can change it.
    if (views_) all.emplace_back("decode.views.flip=true");
    all.insert(all.end(), assignments_.begin(), assignments_.end());
    return all;
  }

 private:
  std::vector<std::string> assignments_;
  bool views_ = false;
};

}  // namespace lode
