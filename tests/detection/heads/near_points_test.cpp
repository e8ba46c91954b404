#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <string>

#include "detection/detector/detectors.h"
#include "support/devices.h"

namespace lode::test {
namespace {

/// A map of 8 rows and 7 columns of 0.8 m with blocks of 2 cells, and in it a # for each cell that may
/// propose a box.
std::string open_cells(const std::vector<float>& points, Device device, bool is_training = false) {
  const auto detector = build_detector(source_folder() / "tests/detection/detector/plain_detector.yaml",
                                       three_classes({0, -3.2F, -3}, {5.6F, 3.2F, 1}),
                                       {"model.second_stage={type: voxel-rcnn, pooling: {grid: [1, 1, 1], "
                                        "levels: [2], radii: [1], reaches: [1]}}",
                                        "model.proposals.near_points=2"});
  detector->initialize(RandomKey(0));
  detector->to(device);
  detector->set_training(is_training);
  const Tensor cloud = Tensor::from(points, {std::ssize(points) / 4, 4}, device);
  const Tensor logits = detector->forward({.clouds = {cloud}, .boxes = {{}}}).heatmap_logits;
  std::string picture;
  for (const float best : max(logits, 3).to_vector<float>()) {
    picture += best > -100 ? '#' : '.';
    if (picture.size() % 8 == 7) picture += ' ';
  }
  return picture;
}

TEST_CASE("with near_points, boxes are proposed in a point's block and the blocks before it") {
  for (const Device device : available_devices()) {
    // Row 4 and column 2.
    CHECK(open_cells({2, 0.1F, 0, 0}, device) ==
          "....... ....... ####... ####... ####... ####... ....... ....... ");
    // The first row of blocks reaches round to the last rows, and column 6 counts towards the block of 4
    // and 5.
    CHECK(open_cells({5.5F, -3, 0, 0}, device) ==
          "..####. ..####. ....... ....... ....... ....... ..####. ..####. ");
    CHECK(open_cells({5.7F, 0, 0, 0, 2, -3.3F, 0, 0}, device).find('#') == std::string::npos);
    CHECK(open_cells({}, device).find('#') == std::string::npos);
    CHECK(open_cells({2, 0.1F, 0, 0}, device, true).find('.') == std::string::npos);
  }
}

}  // namespace
}  // namespace lode::test
