#include <doctest/doctest.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <sstream>

#include "apps/tiny_run.h"
#include "data/folders.h"
#include "data/image.h"
#include "support/datasets.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

constexpr const char* kChromium = "/usr/bin/chromium";
constexpr const char* kHostileName = "</script><b>x";

/// Two frames. The first has a given, a mined and two found boxes, and the second no point.
struct Scenes {
  Scenes() {
    write_file(folder / "a/one.csv", "20 0 -1\n21 1 0\n30 -4 -1\n");
    write_file(folder / "a/two.bin", "");
    write_file(folder / "b/one.txt",
               std::string("20 0 -1 4 2 1.5 0 \"") + kHostileName + "\"\n20 6 -1 4 2 1.5 0 Car 0.6\n");
    write_file(folder / "c/one.txt", "20 -6 -1 4 2 1.5 0 Car 0.8\n30 -4 -1 4 2 1.5 1 Car 0.1\n");
  }

  fs::path view(const std::string& name, const Arguments& more = {}) const {
    lode_succeeds(Arguments{"view", folder / "a", "--labels", folder / "b", "--results", folder / "c",
                            "--out", folder / name} +
                  more);
    return folder / name;
  }

  TemporaryFolder folder;
};

Json between(const std::string& text, const std::string& start, const std::string& end) {
  REQUIRE(text.find(start) != std::string::npos);
  const std::size_t first = text.find(start) + start.size();
  return Json::parse(text.substr(first, text.find(end, first) - first));
}

Json frames_in(const fs::path& page) {
  return between(content_of(page), R"(type="application/json">)", "</script>").at("frames");
}

/// Opens a page with a script appended, and gives what that returns. The console must stay empty.
Json in_browser(const fs::path& page, const std::string& script) {
  const TemporaryFolder folder;
  write_file(folder / "page.html", content_of(page) +
                                       "<script>document.title = 'result:' + JSON.stringify((() => {" +
                                       script + "})());</script>");
  const Outcome outcome =
      run_lode({"--headless", "--no-sandbox", "--use-angle=swiftshader", "--enable-unsafe-swiftshader",
                "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
                "--enable-logging=stderr", "--user-data-dir=" + (folder / "profile").string(),
                "--window-size=900,600", "--dump-dom", "file://" + (folder / "page.html").string()},
               {.program = kChromium});
  std::istringstream lines(outcome.err);
  for (std::string line; std::getline(lines, line);) {
    // The browser remarks on the test's own reading of pixels.
    if (line.find("GPU stall") == std::string::npos && line.find("getImageData") == std::string::npos)
      CHECK_MESSAGE(line.find("CONSOLE") == std::string::npos, line);
  }
  return between(outcome.out, "<title>result:", "</title>");
}

TEST_CASE_FIXTURE(Scenes, "view: a page has each kind of box, and names stay text") {
  const Json frames = frames_in(view("page.html"));
  REQUIRE(frames.size() == 2);
  std::vector<int> kinds;
  for (const Json& box : frames[0].at("boxes")) kinds.push_back(box.at("kind"));
  CHECK(kinds == std::vector{0, 1, 2, 2});
  CHECK(frames[0]["boxes"][0]["name"] == kHostileName);
  CHECK(frames[1]["points"].get<std::string>().empty());
  CHECK(frames_in(view("page.html", {"--frame", "two"})).size() == 1);
}

TEST_CASE_FIXTURE(Scenes, "view: a picture has the boxes where they lie, from a score on") {
  const Image image = read_image(view("picture.png"));
  const auto column_of = [&](Colour colour) {
    return (std::ranges::find(image.pixels, colour) - image.pixels.begin()) % image.width;
  };
  constexpr Colour kFound = {251, 146, 60};
  // Left is +y: the mined box, the given one, and the found one lie equally far apart.
  const auto given = column_of({74, 222, 128});
  CHECK(given - column_of({232, 121, 249}) > 100);
  CHECK(std::abs(2 * given - column_of({232, 121, 249}) - column_of(kFound)) <= 2);
  CHECK(std::ranges::count(read_image(view("picture.png", {"--min-score", "0.9"})).pixels, kFound) == 0);
}

TEST_CASE("view: KITTI's labels come into the scanner's frame, from a dataset or from loose files") {
  const TemporaryFolder folder;
  write_kitti_frame(folder / "kitti/training", "000000");
  const std::string page = folder / "page.html";
  for (const Arguments& source :
       {Arguments{folder / "kitti"}, Arguments{folder / "kitti/training/velodyne/000000.bin", "--labels",
                                               folder / "kitti/training/label_2"}}) {
    lode_succeeds(Arguments{"view", "--out", page} + source);
    const Json box = frames_in(page).at(0).at("boxes").at(0);
    CHECK(box["kind"] == 0);
    CHECK(box["box"][0].get<double>() == doctest::Approx(11));
    CHECK(box["box"][1].get<double>() == doctest::Approx(-2));
  }
  write_file(folder / "loose/scans/000000.bin", "");
  check_outcome(run_lode({"view", folder / "loose/scans/000000.bin", "--labels",
                          folder / "kitti/training/label_2", "--out", page}),
                1, {"000000.txt", "--calib"});
  check_outcome(run_lode({"view", folder / "kitti", "--out", folder / "scan.bin"}), 2, {".html or .png"});
  check_outcome(run_lode({"view", folder / "kitti", "--out", page, "--frame", "7"}), 1, {"no frame '7'"});

  lode_succeeds({"view", tiny_dataset(), "--out", page, "--max-frames", "2", "--model", tiny_model(), "--set",
                 "decode.min_score=0"});
  CHECK(frames_in(page).at(1).at("name") == "000004");
  CHECK(frames_in(page).at(1).at("boxes").back().at("kind") == 2);
}

TEST_CASE_FIXTURE(Scenes,
                  "view: in a browser the points are drawn, the slider hides boxes, and the frames step" *
                      doctest::skip(skips(!is_present(kChromium), "no Chromium",
                                          "the viewer in a browser"))) {
  const Json result = in_browser(view("page.html"), R"(
    const orange = () => {
      const {data} = pen.getImageData(0, 0, pen.canvas.width, pen.canvas.height);
      return data.filter((red, at) => at % 4 === 0 && red > 245 && data[at + 2] < 70).length;
    };
    const slide = (score) => {
      element('score').value = score;
      element('score').dispatchEvent(new Event('input'));
      return [orange(), element('kinds').textContent];
    };
    const lit = () => {
      const pixels = new Uint8Array(4 * gl.canvas.width * gl.canvas.height);
      gl.readPixels(0, 0, gl.canvas.width, gl.canvas.height, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
      return pixels.some((value) => value > 0);
    };
    const result = {all: slide(0), some: slide(0.7), none: slide(0.9), first: lit()};
    element('next').click();
    return {...result, second: lit(), name: element('frame').value, bold: document.querySelectorAll('b').length,
            requests: performance.getEntriesByType('resource').length};)");
  CHECK(result["all"][1] == "1 given1 mined2 found");
  CHECK(result["some"][1] == "1 given0 mined1 found");
  CHECK(result["all"][0].get<int>() > result["some"][0].get<int>());
  CHECK(result["some"][0].get<int>() > 100);
  CHECK(result["none"][0] == 0);
  CHECK(result["first"] == true);
  CHECK(result["second"] == false);
  CHECK(result["name"] == "two");
  CHECK(result["bold"] == 0);
  CHECK(result["requests"] == 0);
}

TEST_CASE("the report opens in a browser without an error or a request" *
          doctest::skip(skips(!is_present(kChromium), "no Chromium", "the report in a browser"))) {
  // The report forbids scripts, so the rule that says so makes way for the test's own.
  std::string page = content_of(tiny_run() / "report.html");
  if (const std::size_t rule = page.find("Content-Security-Policy"); rule != std::string::npos)
    page[rule] = 'X';
  const TemporaryFolder folder;
  write_file(folder / "report.html", page);
  const Json result = in_browser(folder / "report.html", R"(
    return {scenes: [...document.querySelectorAll('svg.scene')].filter((scene) => scene.clientWidth > 100).length,
            requests: performance.getEntriesByType('resource').length};)");
  CHECK(result["scenes"] == 2);
  CHECK(result["requests"] == 0);
}

}  // namespace
}  // namespace lode::test
