#include "support/paths.h"

#include <cstdio>
#include <cstdlib>
#include <string>

#include "engine/check.h"

namespace lode::test {

std::filesystem::path source_folder() {
  return LODE_SOURCE_DIR;
}

std::filesystem::path real_data(std::string_view relative) {
  const char* const chosen = std::getenv("LODE_TEST_DATA");
  return (chosen != nullptr ? std::filesystem::path(chosen) : source_folder() / "../shared/data") / relative;
}

bool skips(bool is_skipped, const char* why, const char* tests) noexcept {
  if (is_skipped) std::printf("SKIPPED (%s): %s\n", why, tests);
  return is_skipped;
}

bool lacks_real_data(const char* relative, const char* test_name) noexcept {
  std::error_code ignored;
  if (std::filesystem::exists(real_data(relative), ignored)) return false;
  std::printf("SKIPPED (no %s in LODE_TEST_DATA): %s\n", relative, test_name);
  return true;
}

TemporaryFolder::TemporaryFolder() {
  std::string pattern = (std::filesystem::temp_directory_path() / "lode-test-XXXXXX").string();
  require(mkdtemp(pattern.data()) != nullptr, "cannot create {}", pattern);
  path_ = pattern;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace lode::test
