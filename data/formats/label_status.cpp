#include "data/label_status.h"

#include <lode/engine/log.h>

#include <algorithm>
#include <array>

#include "data/folders.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {
namespace {

constexpr int kFormat = 1;
/// In the order of LabelStatus.
constexpr std::array<std::string_view, 3> kWords = {"full", "partial", "none"};

}  // namespace

LabelStatuses read_label_statuses(const std::filesystem::path& path) {
  if (!is_present(path)) return {};
  TextTable table(path, TextKind::words);
  // Passed over, it would turn partly labelled frames into full ones without a word.
  require(!table.rows().empty(), "{}: the file is empty. List the frames in it, or remove it", path.string());
  table.drop_rows_before([](const TextTable::Row& row) {
    const auto is_last = [&](std::string_view word) { return same_name(word, row.fields.back()); };
    return std::ranges::any_of(kWords, is_last) || has_digit(row.fields[0]) ||
           same_name(row.fields[0], "format");
  });
  return parse_label_statuses(table);
}

LabelStatuses parse_label_statuses(const TextTable& table) {
  LabelStatuses statuses;
  for (const TextTable::Row& row : table.rows()) {
    if (row.fields.size() < 2) table.fail_at(row, "expected a frame's name, then full, partial or none");
    const std::string name = join(std::span(row.fields).first(row.fields.size() - 1), " ");
    const std::string& word = row.fields.back();
    if (same_name(name, "format") && parse_number(word)) {
      if (parse_number(word) == kFormat) continue;
      table.fail_at(row,
                    fmt::format("the format is {}, but this Lode reads {}. Use a newer Lode", word, kFormat));
    }
    const auto known =
        std::ranges::find_if(kWords, [&](std::string_view each) { return same_name(each, word); });
    if (known == kWords.end())
      table.fail_at(row, fmt::format("the status is '{:.40}', but must be full, partial or none", word));
    if (!statuses.emplace(name, static_cast<LabelStatus>(known - kWords.begin())).second)
      table.fail_at(row, fmt::format("the frame {} is listed twice. Remove one", name));
  }
  return statuses;
}

void warn_of_unknown_frames(const LabelStatuses& statuses, const std::filesystem::path& path,
                            const std::function<bool(const std::string&)>& is_frame) {
  std::vector<std::string> unknown;
  for (const auto& [name, status] : statuses) {
    if (!is_frame(name)) unknown.push_back(name);
  }
  if (unknown.empty()) return;
  warn(fmt::format(
      "{}: {} of its names are no frames of this dataset, the first being '{:.80}'. A frame that was meant "
      "does not get its status",
      path.string(), unknown.size(), unknown.front()));
}

void require_no_labels_if_unlabelled(LabelStatus status, bool has_labels, const std::filesystem::path& file) {
  require(status != LabelStatus::none || !has_labels,
          "{}: it holds labels, but {} gives the frame the status none. Change that to partial or full",
          file.native(), kLabelStatusFile);
}

std::string format_label_statuses(const LabelStatuses& statuses) {
  std::string text = fmt::format(
      "# full: every object is labelled. partial: some may not be. none: the frame is unlabelled.\nformat "
      "{}\n",
      kFormat);
  for (const auto& [name, status] : statuses)
    text += fmt::format("{} {}\n", quoted_field(name), kWords.at(static_cast<std::size_t>(status)));
  return text;
}

}  // namespace lode
