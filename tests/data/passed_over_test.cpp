#include "data/dataset_check.h"
#include "data/files.h"
#include "support/datasets.h"
#include "support/errors.h"

namespace lode::test {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kPoint = "10 -2 0.5\n";

TEST_CASE_FIXTURE(Files, "scans in subfolders are named, and other subfolders are not") {
  const WarningText warnings;
  with("a.xyz", kPoint);
  with("labels/a.csv", "");
  with("notes/log.csv", "");
  with("notes/read me.txt", "");
  CHECK(open_dataset(root(), "all")->size() == 1);
  CHECK(warnings.text().empty());

  with("day 2/a.xyz", kPoint);
  with("day.3/front/b.PCD", "");
  SUBCASE("in a dataset") {
    CHECK(open_dataset(root(), "all")->size() == 1);
  }
  SUBCASE("in a folder of scans") {
    CHECK(find_scans(root()).size() == 1);
  }
  CHECK_MESSAGE(warnings.has("subfolders are not read: day 2, day.3. "), warnings.text());
}

TEST_CASE_FIXTURE(Files, "scans beside a dataset's folder of scans are named") {
  const WarningText warnings;
  with("scans/a.xyz", kPoint);
  with("classes.csv", "");
  open_dataset(root(), "all");
  CHECK(warnings.text().empty());
  with("b.xyz", kPoint);
  CHECK(frame_names(*open_dataset(root(), "all")) == std::vector<std::string>{"a"});
  CHECK_MESSAGE(warnings.has("not read: 1, the first being b.xyz"), warnings.text());
}

TEST_CASE_FIXTURE(Files, "a dangling link is an error in place of labels or lists, and otherwise a warning") {
  with("plain/scans/a.xyz", kPoint);
  write_kitti_frame(root() / "kitti/training", "000000");
  fs::remove_all(root() / "kitti/training/label_2");
  for (const auto& [dataset, link] : {std::pair("plain", "plain/labels"),
                                      {"plain", "plain/ImageSets"},
                                      {"kitti", "kitti/training/label_2"},
                                      {"kitti/training", "kitti/ImageSets"}}) {
    const fs::path folder = root() / dataset;
    fs::create_symlink("unmounted", root() / link);
    check_error([&] { open_dataset(folder, "all"); },
                {fs::path(link).filename().native(), "a link to unmounted"});
    fs::remove(root() / link);
  }
  const WarningText warnings;
  fs::create_symlink("unmounted", root() / "kitti/training/image_2");
  CHECK(open_dataset(root() / "kitti", "all")->size() == 1);
  CHECK(warnings.has("image_2: it is a link to unmounted"));
}

}  // namespace
}  // namespace lode::test
