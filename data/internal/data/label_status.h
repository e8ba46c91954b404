#pragma once

// label_status.txt, which lies beside a dataset's folder of labels and says how completely each frame is
// labelled.

#include <lode/data/sample.h>

#include <functional>
#include <map>
#include <string>
#include <string_view>

#include "data/text_table.h"

namespace lode {

inline constexpr std::string_view kLabelStatusFile = "label_status.txt";

/// By the frame's name.
using LabelStatuses = std::map<std::string, LabelStatus>;

/// Empty if there is no such file.
LabelStatuses read_label_statuses(const std::filesystem::path& path);
LabelStatuses parse_label_statuses(const TextTable& table);
std::string format_label_statuses(const LabelStatuses& statuses);

/// Such labels would be passed over without a word.
void require_no_labels_if_unlabelled(LabelStatus status, bool has_labels, const std::filesystem::path& file);

/// A misspelt name would leave its frame fully labelled without a word.
void warn_of_unknown_frames(const LabelStatuses& statuses, const std::filesystem::path& path,
                            const std::function<bool(const std::string&)>& is_frame);

}  // namespace lode
