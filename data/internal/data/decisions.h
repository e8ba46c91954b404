#pragma once

// What a person has made of a model's boxes. It comes from two files: decisions.json, which the review page
// saves, and the ledger, in which `lode label` lists the boxes that it wrote, so that later edits show.

#include <lode/data/dataset.h>

#include <filesystem>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "data/box_files.h"

namespace lode {

/// By the frame's name.
using Ledger = std::map<std::string, std::vector<NamedBox>>;

/// In the dataset, among its labels, or beside its zip. Empty if there is none.
Ledger find_ledger(const std::filesystem::path& dataset);
Ledger parse_ledger(std::string_view text, const std::string& source);
std::string format_ledger(const Ledger& ledger);

/// Whether a box is still the one that was written, but for the rounding of labelling tools.
bool is_unchanged(const NamedBox& written, const std::string& class_name, const Box& box);

struct DecidedBox {
  std::string frame;
  /// Of the frame's scan: see scan_digest and open_for_review.
  std::int32_t scan = 0;
  Box box{};
};

/// On one box, or on a whole track.
struct Decision {
  bool is_accepted = false;
  std::string class_name;
  std::int64_t track = kNoTrack;
  std::vector<DecidedBox> boxes;
};

/// Where a dataset has its decisions.json.
std::filesystem::path decisions_file(const std::filesystem::path& dataset);
std::vector<Decision> parse_decisions(std::string_view text, const std::string& source);

/// Of the places of the measured points.
std::int32_t scan_digest(const PointCloud& scan);
/// A dataset's frames for a review: those of all splits, read in one way whatever the model.
std::unique_ptr<Dataset> open_for_review(const std::filesystem::path& folder,
                                         const std::vector<std::string>& columns);

/// A split for training or labelling. Accepted and moved boxes are given ones, rejected and deleted ones are
/// Dataset::rejected, and a frame that a model completed stays partly labelled. Its remarks say what was
/// applied and what no longer fits.
std::unique_ptr<Dataset> open_with_decisions(const std::filesystem::path& folder, std::string_view split,
                                             const DatasetOptions& options);

}  // namespace lode
