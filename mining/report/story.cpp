#include "report/story.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/spelling.h"
#include "mining/html.h"

namespace lode {
namespace {

std::string card(std::string_view style, std::string_view title, std::string_view headline,
                 std::string_view text) {
  return fmt::format(
      R"(<div class="card"><b class="key {}">{}</b><div class="headline">{}</div><small>{}</small></div>)",
      style, title, headline, text);
}

std::string boxes_text(std::int64_t count) {
  return fmt::format("{} box{}", count, count == 1 ? "" : "es");
}

std::string given_card(const GivenLabels& given) {
  const std::string frames = given.labelled_frames == given.frames
                                 ? fmt::format("the {}", given.frames)
                                 : fmt::format("{} of the {}", given.labelled_frames, given.frames);
  return card(
      "true", "Given", given.boxes ? boxes_text(*given.boxes) : "Labels",
      fmt::format("{} {} training frames.",
                  given.boxes == given.labelled_frames ? "That is one label in each of" : "They lie in",
                  frames));
}

std::string mined_card(std::span<const MinedClass> classes) {
  std::int64_t boxes = 0;
  std::vector<std::string> lines;
  for (const MinedClass& mined : classes) {
    boxes += mined.boxes;
    lines.push_back(fmt::format("{}: {}", escaped(mined.name), mined.boxes));
    if (mined.precision) lines.back() += fmt::format(", of which {:.0f}% are right", *mined.precision);
    if (mined.point_recall)
      lines.back() +=
          fmt::format(". {:.0f}% of the withheld objects' points were mined or deleted", *mined.point_recall);
  }
  return card("mined", "Mined", boxes_text(boxes),
              "The model labelled these itself.<br>" + join(lines, "<br>"));
}

std::string gained_card(const Scores& scores, const std::optional<Scores>& baseline) {
  const Headlines after = headlines_of(scores);
  const Headlines before = baseline ? headlines_of(*baseline) : Headlines();
  const int decimals = scores.rows.empty() ? 3 : 1;
  std::string first;
  std::vector<std::string> lines;
  for (const Headline& score : after.list) {
    const auto earlier = std::ranges::find(before.list, score.name, &Headline::name);
    std::string change = fmt::format("{:.{}f}", score.value, decimals);
    if (earlier != before.list.end())
      change = fmt::format("{:.{}f} &rarr; {}", earlier->value, decimals, change);
    if (first.empty())
      first = fmt::format("{} <small>{}</small>", change, escaped(score.name));
    else
      lines.push_back(fmt::format("<br>{}: {}", escaped(score.name), change));
  }
  return card("found", baseline ? "Gained" : "Reached", first,
              fmt::format("{} on {} val frames{}.{}", escaped(after.measure), scores.frames,
                          baseline ? ", without and with mining" : "", join(lines, "")));
}

}  // namespace

std::string story_html(const ReportContent& content) {
  return fmt::format("<div class=\"grid\">{}{}{}</div>\n", given_card(content.given),
                     mined_card(content.mined),
                     content.scores ? gained_card(*content.scores, content.baseline) : "");
}

}  // namespace lode
