#pragma once

// A command declares its options as plain data, and apps/cli turns them into a parser.

#include <lode/engine/error.h>

#include <cstdint>
#include <deque>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace lode {

struct Option {
  /// What the target holds beforehand is the default. A bool is a flag, and a vector may be repeated.
  using Target =
      std::variant<bool*, std::int64_t*, double*, std::optional<std::int64_t>*, std::optional<double>*,
                   std::string*, std::filesystem::path*, std::vector<std::string>*>;

  /// "--out DIR", "--json", or "MODEL" for a positional argument.
  std::string usage;
  Target target;
  std::string help;
  bool is_required = false;
  std::vector<std::string> allowed;
  std::optional<std::pair<double, double>> bounds;
  /// For a vector: whether it takes all the words that follow it, as a pattern of the shell gives them.
  bool is_greedy = false;

  Option& takes_several() {
    is_greedy = true;
    return *this;
  }
  Option& required() {
    is_required = true;
    return *this;
  }
  Option& one_of(std::vector<std::string> names) {
    allowed = std::move(names);
    return *this;
  }
  Option& between(double low, double high) {
    bounds = {low, high};
    return *this;
  }
};

class Options {
 public:
  /// `options.add("--out DIR", out_, "Where to write").required();`
  template <class T>
  Option& add(std::string usage, T& target, std::string help) {
    return list_.emplace_back(Option{std::move(usage), &target, std::move(help)});
  }

  const std::deque<Option>& list() const { return list_; }

 private:
  std::deque<Option> list_;
};

class Command {
 public:
  virtual ~Command() = default;

  virtual void declare(Options& options) = 0;
  /// Called once the options are filled in. It fails by throwing.
  virtual void run() = 0;
};

/// Writes a result to stdout, ending it with a newline if it has none. Fails if it cannot be written.
void print_result(std::string_view text);

/// Writes a line about the work in hand to stderr, above any progress bar.
void print_status(std::string_view line);

}  // namespace lode
