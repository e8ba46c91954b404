#include "data/frame_lists.h"

#include <lode/engine/log.h>

#include "data/folders.h"
#include "formats/problems.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

std::string key_of(std::string_view name) {
  // Spreadsheets strip leading zeros.
  const bool is_number = name.find_first_not_of("0123456789") == std::string_view::npos;
  while (is_number && name.size() > 1 && name.front() == '0') name.remove_prefix(1);
  return folded_name(name);
}

}  // namespace

NameIndex::NameIndex(std::span<const std::string> names) : names_(names.begin(), names.end()) {
  for (const std::string& name : names_) {
    const auto [entry, is_new] = by_key_.emplace(key_of(name), name);
    if (!is_new) entry->second.reset();
  }
}

std::optional<std::string> NameIndex::find(std::string_view written) const {
  for (const std::string_view name : {written, written.substr(0, written.rfind('.'))}) {
    if (names_.contains(name)) return std::string(name);
    if (const auto entry = by_key_.find(key_of(name)); entry != by_key_.end()) return entry->second;
  }
  return std::nullopt;
}

bool NameIndex::has_similar(std::string_view written) const {
  return nearest_name(written, std::vector(names_.begin(), names_.end())).has_value();
}

std::vector<std::string> read_name_list(const fs::path& path, const NameIndex& known, UnknownNames unknown) {
  TextTable table(path);
  const auto meant = [&](const TextTable::Row& row) {
    const std::optional<std::string> whole = known.find(join(row.fields, " "));
    return whole ? whole : known.find(row.fields[0]);
  };
  table.drop_rows_before([&](const TextTable::Row& row) {
    return meant(row) || has_digit(row.fields[0]) ||
           (row.fields.size() == 1 && known.has_similar(row.fields[0]));
  });

  std::vector<std::string> names;
  std::set<std::string> seen;
  Problems problems;
  for (const TextTable::Row& row : table.rows()) {
    problems.attempt([&] {
      const std::optional<std::string> name = meant(row);
      if (!name && unknown == UnknownNames::pass_over) return;
      if (!name)
        table.fail_at(row, fmt::format("the dataset has nothing called '{:.100}'", join(row.fields, " ")));
      if (!seen.insert(*name).second)
        table.fail_at(row, fmt::format("{} is listed twice. Remove one", *name));
      names.push_back(*name);
    });
  }
  problems.fail_if_any();
  require(!names.empty(), "{}: the list names nothing that is there. Put one name on each line",
          path.string());
  if (names.size() < table.rows().size())
    warn(fmt::format("{}: only {} of its {} entries are there", path.string(), names.size(),
                     table.rows().size()));
  return names;
}

std::string format_name_list(std::span<const std::string> names) {
  std::string text;
  for (const std::string& name : names) text += quoted_field(name) + "\n";
  return text;
}

std::optional<fs::path> own_split_list(const fs::path& folder, std::string_view split) {
  const fs::path list = in_any_case(folder / "ImageSets" / fmt::format("{}.txt", split));
  return is_present(list) ? std::optional(list) : std::nullopt;
}

LabelStatuses statuses_in(const fs::path& folder, const NameIndex& known) {
  LabelStatuses statuses;
  const fs::path path = folder / kLabelStatusFile;
  for (const auto& [name, status] : read_label_statuses(path)) {
    const std::optional<std::string> meant = known.find(name);
    require(meant.has_value(), "{}: the dataset has no scan called '{:.100}'. Correct or remove its line",
            path.string(), name);
    statuses.emplace(*meant, status);
  }
  return statuses;
}

}  // namespace lode
