#include <algorithm>

#include "data/cvat.h"
#include "data/decisions.h"
#include "data/folders.h"
#include "data/label_status.h"
#include "data/virtual_points.h"
#include "datasets/forwarding_dataset.h"
#include "engine/check.h"
#include "engine/digest.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// An edited box still overlaps the one that it was by this much.
constexpr float kSameObject = 0.1F;

struct Verdicts {
  std::vector<NamedBox> written;
  std::vector<LabelledObject> accepted;
  std::vector<LabelledObject> rejected;
  /// The ledger alone makes a frame partly labelled, unless the user has said otherwise.
  bool is_declared_full = false;
};

struct Outcome {
  std::vector<LabelledObject> objects;
  std::vector<LabelledObject> rejected;
  /// Of the written boxes.
  std::int64_t moved = 0;
  std::int64_t deleted = 0;
};

auto overlapping(std::vector<LabelledObject>& objects, const Box& box) {
  return std::ranges::find_if(
      objects, [&](const LabelledObject& each) { return bev_iou(each.box, box) > kSameObject; });
}

/// The ledger outranks a score in a file, which one tool drops and another keeps on a box that was moved.
void apply_ledger(std::span<const NamedBox> written, Outcome& outcome) {
  std::vector<const NamedBox*> changed;
  std::vector<bool> is_as_written(outcome.objects.size());
  for (const NamedBox& box : written) {
    const auto same = std::ranges::find_if(outcome.objects, [&](const LabelledObject& each) {
      return is_unchanged(box, each.class_name, each.box);
    });
    if (same == outcome.objects.end()) {
      changed.push_back(&box);
    } else {
      same->is_model_labelled = is_as_written[same - outcome.objects.begin()] = true;
    }
  }
  for (const NamedBox* box : changed) {
    bool was_moved = false;
    for (std::size_t index = 0; index < outcome.objects.size(); ++index) {
      if (is_as_written[index] || bev_iou(outcome.objects[index].box, box->box) == 0) continue;
      outcome.objects[index].is_model_labelled = false;
      was_moved = true;
    }
    ++(was_moved ? outcome.moved : outcome.deleted);
    if (!was_moved)
      outcome.rejected.push_back({.class_name = box->class_name, .box = box->box, .track = box->track});
  }
}

Outcome outcome_of(std::vector<LabelledObject> own, const Verdicts& verdicts) {
  Outcome outcome = {std::move(own)};
  apply_ledger(verdicts.written, outcome);
  for (const LabelledObject& box : verdicts.rejected) {
    std::erase_if(outcome.objects, [&](const LabelledObject& each) {
      return each.is_model_labelled && bev_iou(each.box, box.box) > kSameObject;
    });
    outcome.rejected.push_back(box);
  }
  for (const LabelledObject& box : verdicts.accepted) {
    const auto there = overlapping(outcome.objects, box.box);
    if (there != outcome.objects.end()) {
      if (there->is_model_labelled) *there = box;
    } else if (overlapping(outcome.rejected, box.box) == outcome.rejected.end()) {
      outcome.objects.push_back(box);
    }
  }
  return outcome;
}

class DecidedDataset final : public ForwardingDataset<> {
 public:
  DecidedDataset(std::unique_ptr<Dataset> frames, const fs::path& folder, const Ledger& ledger)
      : ForwardingDataset(std::move(frames)), folder_(folder), verdicts_(inner().size()) {
    LabelStatuses recorded = read_label_statuses(unpacked(folder) / kLabelStatusFile);
    recorded.merge(read_label_statuses(folder / "training" / kLabelStatusFile));
    for (std::int64_t frame = 0; frame < inner().size(); ++frame) {
      const std::string name = inner().name(frame);
      places_[name] = frame;
      if (const auto written = ledger.find(name); written != ledger.end())
        verdicts_[frame].written = written->second;
      verdicts_[frame].is_declared_full = recorded.contains(name) && recorded[name] == LabelStatus::full;
    }
  }

  void take(std::span<const Decision> decisions, const Dataset& reviewed) {
    std::map<std::string, std::int64_t> frames;
    for (std::int64_t frame = 0; frame < reviewed.size(); ++frame) frames[reviewed.name(frame)] = frame;
    for (std::size_t index = 0; index < decisions.size(); ++index) {
      const Decision& decision = decisions[index];
      if (const std::string fault = fault_of(decision, reviewed, frames); !fault.empty()) {
        misfits_.push_back(fmt::format("decision {}: {}", index + 1, fault));
        continue;
      }
      ++(decision.is_accepted ? accepted_ : rejected_);
      for (const DecidedBox& each : decision.boxes) {
        const auto place = places_.find(each.frame);
        if (place == places_.end()) continue;
        Verdicts& verdicts = verdicts_[place->second];
        (decision.is_accepted ? verdicts.accepted : verdicts.rejected)
            .push_back({.class_name = decision.class_name, .box = each.box, .track = decision.track});
      }
    }
  }

  std::vector<LabelledObject> objects(std::int64_t frame) const override { return outcome(frame).objects; }
  std::vector<LabelledObject> rejected(std::int64_t frame) const override { return outcome(frame).rejected; }
  const StoredDataset* stored() const override { return inner().stored(); }

  LabelStatus label_status(std::int64_t frame) const override {
    const LabelStatus own = inner().label_status(frame);
    const Verdicts& verdicts = verdicts_.at(frame);
    const bool is_partial = own == LabelStatus::none
                                ? !verdicts.accepted.empty()
                                : !verdicts.written.empty() && !verdicts.is_declared_full;
    return is_partial ? LabelStatus::partial : own;
  }

  std::string place_of(std::int64_t frame, std::int64_t object) const override {
    const Box box = objects(frame).at(object).box;
    std::vector<LabelledObject> own = inner().objects(frame);
    const auto there = overlapping(own, box);
    return there != own.end() ? inner().place_of(frame, there - own.begin())
                              : fmt::format("{}, frame {}", decisions_file(folder_).string(), name(frame));
  }

  std::vector<std::string> remarks() const override {
    std::vector<std::string> lines = inner().remarks();
    const std::string file = decisions_file(folder_);
    if (accepted_ + rejected_ > 0)
      lines.push_back(fmt::format("{}: {} accepted and {} rejected", file, accepted_, rejected_));
    if (!misfits_.empty()) {
      lines.push_back(fmt::format(
          "warning: {}: {} decisions no longer fit the dataset, and are not applied. The first is {}", file,
          misfits_.size(), misfits_.front()));
    }
    Outcome all;
    std::int64_t frames = 0;
    for (std::int64_t frame = 0; frame < size(); ++frame) {
      if (verdicts_[frame].written.empty() || !inner().file_errors(frame).empty()) continue;
      const Outcome own = outcome(frame);
      all.moved += own.moved;
      all.deleted += own.deleted;
      frames += verdicts_[frame].is_declared_full ? 0 : 1;
    }
    if (frames + all.moved + all.deleted == 0) return lines;
    lines.push_back(
        fmt::format("Of the boxes that `lode label` wrote, {} were moved and count as given, and {} were "
                    "deleted and count "
                    "as rejected. Its {} frames stay partly labelled unless {} says otherwise",
                    all.moved, all.deleted, frames, kLabelStatusFile));
    return lines;
  }

 private:
  Outcome outcome(std::int64_t frame) const {
    return outcome_of(inner().objects(frame), verdicts_.at(frame));
  }

  /// Empty if it fits.
  std::string fault_of(const Decision& decision, const Dataset& reviewed,
                       const std::map<std::string, std::int64_t>& frames) {
    for (const DecidedBox& each : decision.boxes) {
      const auto frame = frames.find(each.frame);
      if (frame == frames.end()) return fmt::format("there is no frame {}", each.frame);
      const auto place = places_.find(each.frame);
      if (place == places_.end()) continue;
      if (!digests_.contains(each.frame)) digests_[each.frame] = scan_digest(reviewed.points(frame->second));
      if (digests_[each.frame] != each.scan) return fmt::format("frame {} has another scan", each.frame);
      if (decision.is_accepted) continue;
      Outcome own = outcome_of(inner().objects(place->second), {verdicts_[place->second].written});
      const auto there = overlapping(own.objects, each.box);
      if (there != own.objects.end() && !there->is_model_labelled)
        return fmt::format("frame {} has a label where it rejects a box", each.frame);
    }
    return "";
  }

  fs::path folder_;
  std::map<std::string, std::int64_t> places_;
  std::map<std::string, std::int32_t> digests_;
  std::vector<Verdicts> verdicts_;
  std::int64_t accepted_ = 0;
  std::int64_t rejected_ = 0;
  std::vector<std::string> misfits_;
};

}  // namespace

std::int32_t scan_digest(const PointCloud& scan) {
  const PointCloud measured = measured_points(scan);
  std::vector<float> places;
  for (std::int64_t row = 0, count = measured.size(); row < count; ++row)
    places.insert(places.end(), measured.row(row), measured.row(row) + 3);
  return static_cast<std::int32_t>(digest(bytes_of(places)) >> 33U);
}

std::unique_ptr<Dataset> open_for_review(const fs::path& folder, const std::vector<std::string>& columns) {
  return open_dataset(folder, "all", {.labels = LabelStatus::partial, .sweeps = 1, .columns = columns});
}

std::unique_ptr<Dataset> open_with_decisions(const fs::path& folder, std::string_view split,
                                             const DatasetOptions& options) {
  std::unique_ptr<Dataset> frames = open_dataset(folder, split, options);
  const Ledger ledger = find_ledger(folder);
  const fs::path file = decisions_file(folder);
  if (ledger.empty() && !is_present(file)) return frames;
  auto decided = std::make_unique<DecidedDataset>(std::move(frames), folder, ledger);
  if (is_present(file))
    decided->take(parse_decisions(read_text(file), file), *open_for_review(folder, options.columns));
  return decided;
}

}  // namespace lode
