#include "heads/query/matching.h"
#include "heads/query/queries.h"

#include <doctest/doctest.h>
#include <lode/engine/ops.h>

#include <algorithm>
#include <cmath>

#include "detection/detector/detectors.h"

namespace lode {
namespace {

using Matches = std::vector<std::int64_t>;

constexpr MapGeometry kMap = {0, -10, 0.5F, 0.5F, 40, 80};

/// For boxes of 2 x 2 m and yaw 0 on the ground, whose overlap is a product of three lengths.
double cost_of(const Box& query, double logit, const Box& box) {
  const double p = 1 / (1 + std::exp(-logit));
  const double as_positive = -0.25 * (1 - p) * (1 - p) * std::log(p);
  const double as_negative = -0.75 * p * p * std::log(1 - p);
  const double dx = std::abs(query.x - box.x);
  const double dy = std::abs(query.y - box.y);
  const double shared = std::max(2 - dx, 0.0) * std::max(2 - dy, 0.0) * std::min(query.height, box.height);
  return 0.15 * (as_positive - as_negative) + 0.25 * (dx / 40 + dy / 20) -
         0.25 * shared / (4.0 * (query.height + box.height) - shared);
}

TEST_CASE("the matching is the cheapest of all") {
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    RandomStream random{RandomKey(seed)};
    const auto drawn = [&](double low, double high) { return static_cast<float>(random.uniform(low, high)); };
    const auto draw_box = [&] { return Box{drawn(5, 9), drawn(0, 3), 0, 2, 2, drawn(1, 3), 0}; };
    std::vector<ScoredBox> queries(6);
    std::vector<float> logits(12);
    std::vector<TargetBox> boxes;
    for (ScoredBox& query : queries) query.box = draw_box();
    for (float& logit : logits) logit = drawn(-3, 3);
    for (int box = 0; box < 4; ++box) boxes.push_back({draw_box(), box % 2});

    Matches order = {-1, -1, 0, 1, 2, 3};
    Matches best;
    double least = HUGE_VAL;
    for (bool has_next = true; has_next; has_next = std::ranges::next_permutation(order).found) {
      double total = 0;
      for (std::size_t query = 0; query < order.size(); ++query) {
        if (order[query] >= 0)
          total += cost_of(queries[query].box, logits[2 * query + boxes[order[query]].label],
                           boxes[order[query]].box);
      }
      if (total < least) best = order;
      least = std::min(least, total);
    }
    CHECK(match_queries(queries, logits, boxes, kMap, {}) == best);
  }
}

TEST_CASE("the matching bears too many boxes, boxes off the map, and queries that are not finite") {
  const std::vector<ScoredBox> queries = {{{5, 0, 0, 2, 2, 2, 0}}, {{NAN, 0, 0, 2, 2, 2, 0}}};
  const std::vector<float> logits = {0, NAN};
  const TargetBox near = {{5, 0, 0, 2, 2, 2, 0}};
  const TargetBox far = {{30, 0, 0, 2, 2, 2, 0}};
  const TargetBox outside = {{-1, 0, 0, 2, 2, 2, 0}};
  CHECK(match_queries(queries, logits, std::vector{outside, far, near}, kMap, {}) == Matches{2, 1});
  CHECK(match_queries(std::span(queries).first(1), std::span(logits).first(1), std::vector{far, near, far},
                      kMap, {}) == Matches{1});
  CHECK(match_queries(queries, logits, std::vector{outside}, kMap, {}) == Matches{-1, -1});
}

TEST_CASE("TransFusion's losses on two queries and one box are as worked out by hand") {
  const auto detector =
      test::build_detector(test::source_folder() / "tests/detection/detector/tiny_transfusion.yaml",
                           test::three_classes({0, 0, -3}, {6.4F, 6.4F, 1}));
  // Cells are 0.8 m wide. The first query is at the box's cell (2, 3) and has its centre and size; its yaw is
  // 0.
  const std::vector<float> codes = {0.5F, 0.25F, -1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0};
  const Outputs outputs = {
      .heatmap_logits = Tensor::zeros({1, 8, 8, 3}),
      .extras = Extras::of(QueryOutputs{Tensor::from(std::vector{3 * 8 + 2, 63}, {2}),
                                        Tensor::zeros({2}, DType::int32), Tensor::full({2, 1}, 0.5),
                                        Tensor::zeros({2, 3}), Tensor::from(codes, {2, 8})})};
  const TargetBox box = {{2, 2.6F, -1, 1, 1, 1, static_cast<float>(math::kPi / 2)}, 1, 0.5F};
  const std::vector<LossTerm> terms = detector->loss(outputs, detector->assign(outputs, {{box}}));
  // At p = 1/2 the focal loss is ln 2 / 4, times 1/4 for a positive and 3/4 for a negative.
  REQUIRE(terms.at(1).name == "label");
  CHECK(terms[1].value.item() == doctest::Approx(std::log(2) / 4 * (0.5 * (0.25 + 2 * 0.75) + 3 * 0.75)));
  // The cosine and the sine are each off by 1, and weigh 0.5, as does the box.
  CHECK(terms.at(2).value.item() == doctest::Approx(2 * 0.5 * 0.5));
}

}  // namespace
}  // namespace lode
