#pragma once

#include <lode/engine/log.h>

#include <string>
#include <vector>

#include "data/box_folder.h"
#include "data/decisions.h"

namespace lode {

/// One model-labelled object: a box, or a whole track.
struct Card {
  /// With the verdict still open.
  Decision decision;
  float score = 0;
  /// The one of its boxes that is shown, which holds the most points.
  std::size_t shown = 0;
  /// In that box's frame, as x, y and z for each.
  std::vector<float> points;
};

/// Those in `labels` that nobody has decided on, the ones where a decision matters most first.
std::vector<Card> cards_for(const Dataset& dataset, const BoxFolder& labels, const Ledger& ledger,
                            std::span<const Decision> earlier, const Reporter& reporter);

/// How far around its box a card shows the scan, in metres.
double surroundings_of(const Box& box);

/// One HTML page that needs nothing else. The file that it saves holds the earlier decisions too.
std::string review_page(std::span<const Card> cards, std::span<const Decision> earlier,
                        std::span<const std::string> classes, std::string_view title);

}  // namespace lode
