#pragma once

// Lists of frames, as people and spreadsheets write them.

#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "data/label_status.h"

namespace lode {

/// Finds the name that a user means.
class NameIndex {
 public:
  explicit NameIndex(std::span<const std::string> names);

  /// The name itself, or else the only one that differs by letter case, an extension or leading zeros.
  std::optional<std::string> find(std::string_view written) const;
  /// Whether it could be a slip of the pen.
  bool has_similar(std::string_view written) const;

 private:
  std::set<std::string, std::less<>> names_;
  /// Empty where two names would fit.
  std::map<std::string, std::optional<std::string>> by_key_;
};

enum class UnknownNames : std::uint8_t { refuse, pass_over };

/// One name a line, perhaps below a title.
std::vector<std::string> read_name_list(const std::filesystem::path& path, const NameIndex& known,
                                        UnknownNames unknown = UnknownNames::refuse);
std::string format_name_list(std::span<const std::string> names);

/// FOLDER/ImageSets/SPLIT.txt, if there is one.
std::optional<std::filesystem::path> own_split_list(const std::filesystem::path& folder,
                                                    std::string_view split);

/// FOLDER/label_status.txt, with the names as they are known.
LabelStatuses statuses_in(const std::filesystem::path& folder, const NameIndex& known);

}  // namespace lode
