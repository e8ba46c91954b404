#pragma once

// Every parser of Lode's own, for the quick test in this folder and for libFuzzer.

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace lode::test {

struct Parser {
  std::string name;
  /// Sound inputs to start from.
  std::vector<std::string> seeds;
  /// It may throw a lode::Error, and nothing else. It aborts if what it read breaks a promise.
  std::function<void(std::string_view bytes)> parse;
};

const std::vector<Parser>& parsers();

}  // namespace lode::test
