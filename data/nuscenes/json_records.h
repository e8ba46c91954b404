#pragma once

// Reads the flat objects of a JSON file one at a time, since nuScenes' tables are gigabytes.

#include <cstdint>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace lode {

/// Each value is a list of numbers or of texts. A single one is a list of one, and a truth value is 0 or 1.
/// Errors do not name the file or the record: for_each_record adds them.
struct JsonRecord {
  struct Member {
    std::string key;
    std::vector<double> numbers;
    std::vector<std::string> texts;
  };

  std::vector<Member> members;
  /// The key of the list that holds the record, if it has one.
  std::string list;

  const Member& at(std::string_view key) const;
  const std::string& text(std::string_view key) const;
  std::span<const double> numbers(std::string_view key, std::size_t count) const;
  double number(std::string_view key) const { return numbers(key, 1)[0]; }
};

/// Visits the objects of all lists that lie `depth` deep: 1 for a table, which is one list.
void for_each_record(const std::filesystem::path& path, int depth,
                     const std::function<void(const JsonRecord&)>& visit);

}  // namespace lode
