#pragma once

#include <filesystem>
#include <string_view>

namespace lode::test {

/// The root of the source tree.
std::filesystem::path source_folder();

/// A path below LODE_TEST_DATA, or else below ../shared/data.
std::filesystem::path real_data(std::string_view relative);

#if defined(__SANITIZE_ADDRESS__)
inline constexpr bool kSanitized = true;
#elif defined(__has_feature)
inline constexpr bool kSanitized = __has_feature(address_sanitizer);
#else
inline constexpr bool kSanitized = false;
#endif

/// Gives `is_skipped`. If that is true, prints a line that `./run test` repeats in its summary.
bool skips(bool is_skipped, const char* why, const char* tests) noexcept;

/// Whether that path is absent. If so, prints that the named test is skipped.
bool lacks_real_data(const char* relative, const char* test_name) noexcept;

/// A new empty folder, removed with its content at the end of the scope.
class TemporaryFolder {
 public:
  TemporaryFolder();
  ~TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(const std::filesystem::path& relative) const { return path_ / relative; }

 private:
  std::filesystem::path path_;
};

}  // namespace lode::test

/// A test case that needs real_data(relative).
// NOLINTBEGIN(bugprone-macro-parentheses): doctest chains the name and its decorators with `*`.
#define REAL_DATA_TEST_CASE(name, relative) \
  TEST_CASE(name* doctest::skip(lode::test::lacks_real_data(relative, name)))
// NOLINTEND(bugprone-macro-parentheses)
