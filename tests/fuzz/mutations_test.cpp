#include <doctest/doctest.h>
#include <lode/engine/error.h>
#include <lode/engine/log.h>
#include <lode/engine/random.h>

#include <array>

#include "fuzz/parsers.h"

namespace lode::test {
namespace {

std::string mutated(std::string bytes, RandomStream& random) {
  constexpr std::array<std::string_view, 8> kSnippets = {
      "99999999999999999999", "-1", "1e38", "nan", "\"", "\n", "\xff\xff\xff\x7f", "[{"};
  for (std::int64_t left = 1 + random.below(3); left > 0 && !bytes.empty(); --left) {
    // Headers come first, and decide the most.
    const std::int64_t place =
        random.below(random.chance(0.5) ? std::ssize(bytes) : std::min<std::int64_t>(std::ssize(bytes), 300));
    const std::string_view snippet = kSnippets.at(random.below(kSnippets.size()));
    switch (random.below(5)) {
      case 0:
        bytes[place] = static_cast<char>(random.below(256));
        break;
      case 1:
        bytes.erase(place, 1 + random.below(8));
        break;
      case 2:
        bytes.insert(place, snippet);
        break;
      case 3:
        bytes.replace(place, snippet.size(), snippet);
        break;
      default:
        bytes.resize(random.chance(0.3) ? place : bytes.size());
    }
  }
  return bytes;
}

TEST_CASE("every parser takes its samples, and refuses damaged ones with an Error and nothing worse") {
  constexpr int kTrials = 300;
  const WarningScope silence([](std::string_view /*message*/) {});
  for (const Parser& parser : parsers()) {
    CAPTURE(parser.name);
    REQUIRE(!parser.seeds.empty());
    for (const std::string& seed : parser.seeds) CHECK_NOTHROW(parser.parse(seed));
    RandomStream random(RandomKey(0).fork(parser.name));
    int refused = 0;
    for (int trial = 0; trial < kTrials; ++trial) {
      try {
        parser.parse(mutated(parser.seeds[trial % parser.seeds.size()], random));
      } catch (const Error&) {
        ++refused;
      }
    }
    CHECK(refused > kTrials / 10);
  }
}

}  // namespace
}  // namespace lode::test
