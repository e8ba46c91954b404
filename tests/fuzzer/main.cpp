// libFuzzer's way in: `lode_fuzzer --parser=NAME CORPUS [libFuzzer's options]`. It puts the parser's samples
// into the folder CORPUS first.

#include <lode/engine/log.h>

#include <cstdlib>

#include "engine/check.h"
#include "engine/files.h"
#include "fuzz/parsers.h"

namespace {

const lode::test::Parser* chosen = nullptr;

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer calls these by name.
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  for (const lode::test::Parser& parser : lode::test::parsers()) {
    if (*count > 2 && (*arguments)[1] == "--parser=" + parser.name) chosen = &parser;
  }
  if (chosen == nullptr) {
    for (const lode::test::Parser& parser : lode::test::parsers()) fmt::print("{}\n", parser.name);
    std::exit(*count > 1 ? 2 : 0);
  }
  const std::filesystem::path corpus = (*arguments)[2];
  for (std::size_t seed = 0; seed < chosen->seeds.size() && !std::filesystem::is_regular_file(corpus); ++seed)
    lode::write_file(corpus / fmt::format("seed-{}", seed), chosen->seeds[seed]);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  const lode::WarningScope silence([](std::string_view /*message*/) {});
  try {
    chosen->parse({bytes, size});
  } catch (const lode::Error&) {
    return 0;
  }
  return 0;
}
// NOLINTEND(readability-identifier-naming)
