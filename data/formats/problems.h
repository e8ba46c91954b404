#pragma once

#include <lode/engine/error.h>

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "data/text_table.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {

/// Gathers errors, so that a user can correct them all before trying again. Each is one line.
class Problems {
 public:
  template <class Action>
  void attempt(const Action& action) {
    if (list_.size() > kMost) return;
    try {
      action();
    } catch (const Error& error) {
      for (const std::string_view line : lines_of(error.what())) {
        if (std::ranges::find(list_, line) == list_.end()) list_.emplace_back(line);
      }
    }
  }

  const std::vector<std::string>& list() const { return list_; }

  void fail_if_any() const {
    if (!list_.empty())
      fail("{}{}", join(list_, "\n"), list_.size() > kMost ? ". The rest was not read" : "");
  }

 private:
  /// A file of another kind has a problem on every line.
  static constexpr std::size_t kMost = 50;

  std::vector<std::string> list_;
};

/// Runs a reader whose errors do not name their file, and adds the name.
template <class Read>
auto naming_errors(std::string_view source, const Read& read) {
  try {
    return read();
  } catch (const Error& error) {
    const std::string_view message = error.what();
    fail("{}{} {}", source, message.starts_with("line ") ? "," : ":", message);
  }
}

}  // namespace lode
