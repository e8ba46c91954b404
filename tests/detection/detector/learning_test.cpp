#include <doctest/doctest.h>

#include "detection/detector/overfit.h"

namespace lode::test {
namespace {

TEST_CASE("a small CenterPoint learns two frames by heart, with the same bits on any number of threads") {
  check_learns_by_heart({.model = tiny_centers()});
  check_same_bits({.model = tiny_centers()});
}

TEST_CASE("a small SECOND learns two frames by heart, with the same bits on any number of threads") {
  check_learns_by_heart({.model = tiny_anchors()});
  check_same_bits({.model = tiny_anchors()});
}

TEST_CASE("a small PointPillars learns two frames by heart, with the same bits on any number of threads") {
  check_learns_by_heart({.model = tiny_pillars()});
  check_same_bits({.model = tiny_pillars()});
}

}  // namespace
}  // namespace lode::test
