#include "report/report.h"

#include <doctest/doctest.h>

#include <cmath>

namespace lode::test {
namespace {

int occurrences(const std::string& page, std::string_view part) {
  int count = 0;
  for (std::size_t at = 0; (at = page.find(part, at)) != std::string::npos; at += part.size()) ++count;
  return count;
}

/// The page without its pictures, whose base64 could spell anything.
std::string text_of(const ReportContent& content) {
  std::string page = report_html(content);
  for (std::size_t at = 0; (at = page.find("base64,", at)) != std::string::npos;)
    page.erase(at, page.find('"', at) - at);
  return page;
}

ReportContent full_content(const std::string& text) {
  const PrecisionCurve curve{std::vector(41, 61.25), 100};
  const Box car{10, 2, -1, 4, 2, 1.5F, 0};
  const Sample sample{
      .name = text, .points = {.values = {10, 2, -1, 0.5F, 20, -5, -1.7F, 0.1F}}, .boxes = {{car, 0}}};
  return {
      .title = text,
      .facts = {{text, text}},
      .losses = {{text, {{1, 30}, {2, 4}, {3, 1.5}}}},
      .scores = Scores{text,
                       {text},
                       5,
                       {{text, "3d", 0.7, {curve}}, {text, "bev", 0.7, {curve}}, {text, text, 0.5, {curve}}}},
      .classes = {text},
      .frames = {{sample, {{car, 0, 0.9F}, {car, 0, 0.1F}}}},
      .recipe = text};
}

TEST_CASE("the report shows losses, scores, curves and pictures, and needs no other file") {
  const std::string page = report_html(full_content("Car"));
  CHECK(occurrences(page, "<td>61.25</td>") == 6);
  CHECK(occurrences(page, "ends at 1.5") == 1);
  CHECK(occurrences(page, "<svg class=\"chart\"") == 2);
  CHECK(occurrences(page, "<path class=\"true\"") == 1);
  CHECK(occurrences(page, "<path class=\"found\"") == 1);
  // The signature of a PNG file in base64.
  CHECK(occurrences(page, "href=\"data:image/png;base64,iVBORw0KGgo") == 1);
  CHECK(occurrences(page, "href=") == 1);
  CHECK(occurrences(page, "src=") == 0);
  CHECK(occurrences(page, "simulated") == 0);
  CHECK(occurrences(report_html({.simulated = true}), "This data is simulated") == 1);
}

TEST_CASE("a picture has forward up and left on the left") {
  ReportContent content = full_content("Car");
  content.frames[0].sample.points = {};
  content.frames[0].found.clear();
  // The view is 38 m across 640 pixels, with x = 36 at the top and y = 20 on the left. The front left corner
  // is at (12, 3).
  CHECK(occurrences(report_html(content), "<path class=\"true\" d=\"M286.3 404.2L") == 1);
}

TEST_CASE("the user's text stays text everywhere in the report") {
  const std::string page = report_html(full_content("<i>\"'&x"));
  for (const char* markup : {"<i>", "\"'", "&x"}) CHECK(occurrences(page, markup) == 0);
  CHECK(occurrences(page, "<h1>&#60;i&#62;&#34;&#39;&#38;x</h1>") == 1);
}

TEST_CASE("the report copes with no detections, no points, no objects and broken losses") {
  ReportContent content = full_content("Car");
  content.frames = {{}};
  content.scores = Scores{"lidar", {"all"}, 1, {{"Car", "3d", 0.7, {{}}}, {"Car", "bev", 0.7, {{}}}}};
  content.losses = {{"empty"},
                    {"single", {{0, 0}}},
                    {"flat", {{1, 2}, {2, 2}}},
                    {"broken", {{1, -1}, {2, NAN}, {3, INFINITY}, {4, 1e30}}}};
  const std::string page = text_of(content);
  CHECK(occurrences(page, "0 labelled, 0 found") == 1);
  CHECK(occurrences(page, "ends at") == 3);
  CHECK(occurrences(page, "nan") + occurrences(page, "inf") == 0);
}

TEST_CASE("a round that mined nothing shows no precision, and one whose boxes are all wrong shows 0") {
  ReportContent content{.classes = {"Car"}};
  content.mining.rounds = {{{kBankSize, {0}}, {kPrecision, {0}}}, {{kBankSize, {7}}, {kPrecision, {0}}}};
  const std::string page = report_html(content);
  CHECK(occurrences(page, "<td>0</td><td>7</td>") == 1);
  CHECK(occurrences(page, "<td>&ndash;</td><td>0</td>") == 1);
}

TEST_CASE("a long run does not make a long report") {
  ReportContent content{.losses = {{"total"}}};
  for (int step = 0; step < 200'000; ++step) content.losses[0].points.emplace_back(step, 1 + step % 7);
  CHECK(report_html(content).size() < 30'000);
}

}  // namespace
}  // namespace lode::test
