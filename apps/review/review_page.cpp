#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/digest.h"
#include "mining/html.h"
#include "pages/page.h"
#include "review/cards.h"

namespace lode {
namespace {

/// As decisions.json has it.
Json decision_json(const Decision& decision) {
  Json boxes = Json::array();
  for (const auto& [frame, scan, box] : decision.boxes)
    boxes.push_back({{"frame", frame}, {"scan", scan}, {"box", box_numbers(box)}});
  return {{"verdict", decision.is_accepted ? "accept" : "reject"},
          {"class", decision.class_name},
          {"track", decision.track},
          {"boxes", boxes}};
}

Json card_json(const Card& card) {
  const Box& box = card.decision.boxes[card.shown].box;
  const double reach = std::max({box.length, box.width, box.height}) / 2 + surroundings_of(box);
  // A byte is enough for a picture of some 200 pixels.
  std::vector<std::int8_t> steps;
  steps.reserve(card.points.size());
  for (const float value : card.points)
    steps.push_back(static_cast<std::int8_t>(std::lround(std::clamp(value / reach, -1.0, 1.0) * INT8_MAX)));
  return {{"decision", decision_json(card.decision)},
          {"score", rounded(card.score, 2)},
          {"shown", card.shown},
          {"reach", rounded(reach, 4)},
          {"points", base64(bytes_of(steps))}};
}

}  // namespace

std::string review_page(std::span<const Card> cards, std::span<const Decision> earlier,
                        std::span<const std::string> classes, std::string_view title) {
  Json content = {
      {"title", title}, {"classes", classes}, {"earlier", Json::array()}, {"cards", Json::array()}};
  for (const Decision& decision : earlier) content["earlier"].push_back(decision_json(decision));
  for (const Card& card : cards) content["cards"].push_back(card_json(card));
  // The browser keeps the decisions under this name, so another page's do not mix with them.
  content["key"] = fmt::format("lode-review-{:016x}", digest(json_text(content)));
  return interactive_page("review", std::move(content));
}

}  // namespace lode
