#pragma once

// CoIn within a training step: which cells its equations apply to, and how it eases the targets.

#include <lode/data/sample.h>
#include <lode/detection/detector.h>

#include <array>
#include <span>
#include <vector>

#include "hooks/contrast.h"

namespace lode {

struct CoinSettings {
  /// The weights of the two losses. 0 turns one off.
  float mccont = 0.5F;
  float lpcont = 0.5F;
  float temperature = 0.07F;
  /// For each class, how many of the best unlabelled cells are LPcont's keys.
  std::vector<int> keys = {20, 10};
  /// A key also needs this score. Most frames have no object of a rare class, and their best cells are
  /// clutter.
  float key_score = 0;

  bool inf_mining = true;
  float similarity = 0.9F;
  float eta = 0.7F;
  /// The share of the steps after which cells and RoIs are mined. Untrained features all look alike.
  float start = 0.1F;

  bool pseudo_rois = true;
  /// An RoI that matches no label is ignored from the first score of its proposal, and an object from the
  /// second.
  std::array<float, 2> roi_scores = {0.3F, 0.6F};

  EquationForm form = EquationForm::bounded;
  /// Whether it goes on after the burn-in.
  bool in_rounds = true;
};

CoinSettings read_coin_settings(const Section& section);

/// Changes the targets of the frames that are not fully labelled, and gives CoIn's own terms. `progress` is
/// the share of the training that is done. `labelled` has each frame's boxes of any class.
std::vector<LossTerm> apply_coin(const CoinSettings& settings, std::span<const LabelStatus> statuses,
                                 std::int64_t classes, double progress, const Outputs& outputs,
                                 Targets& targets, const PerFrame<Box>& labelled = {});

struct MinedCells {
  std::int64_t all = 0;
  /// Those within the peak of a withheld object of their class.
  std::int64_t on_withheld = 0;
};

/// What InF-Mining takes in a batch of one frame.
MinedCells count_mined_cells(const CoinSettings& settings, std::int64_t classes, const Outputs& outputs,
                             const Targets& given, const Targets& withheld);

}  // namespace lode
