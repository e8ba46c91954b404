// Work that the CPU does in long loops takes a GPU a few launches and no wait, and gives the CPU's bits. The
// sizes are those of the models.

#include <lode/engine/ops.h>
#include <lode/engine/random.h>

#include <cmath>

#include "cuda/emulated.h"
#include "cuda/top_k.h"
#include "detection/candidates.h"
#include "sparse/neighbours.h"

namespace lode::test {
namespace {

/// What the GPU is asked for, once its result is seen to equal the CPU's.
template <class Operation>
emulator::Counters calls_for_same_result(const Tensor& input, const Operation& operation) {
  const Tensor on_gpu = input.to(kGpu);
  Tensor result;
  const emulator::Counters calls = count_calls([&] { result = operation(on_gpu); });
  CHECK(calls.synchronizations == 0);
  const Tensor expected = operation(input);
  CHECK(result.to_vector<double>() == expected.to_vector<double>());
  return calls;
}

Tensor uniform(const Dims& shape, double low, double high) {
  RandomStream random{RandomKey(shape.count())};
  std::vector<float> values(shape.count());
  for (float& value : values) value = static_cast<float>(random.uniform(low, high));
  return Tensor::from(values, shape);
}

emulator::Counters top_k_calls(const Tensor& x, std::int64_t k) {
  return calls_for_same_result(x, [k](const Tensor& rows) { return top_k(rows, k).indices; });
}

TEST_CASE("top-k selects from a whole map in five launches, without a sort") {
  const Tensor map = uniform({2, 200 * 176 * 3}, -8, 2);
  // An empty part of a scene gives many cells one value.
  for (const Tensor& x : {map, minimum(map, -4), map * 0}) {
    const emulator::Counters calls = top_k_calls(x, 500);
    CHECK(calls.launches <= 5);
    CHECK(calls.sorts == 0);
  }
  CHECK(top_k_calls(reshape(map, {1, -1}), 4096).launches <= 5);
}

TEST_CASE("top-k on a GPU orders NaN, infinities and zeros as the CPU does, also where it sorts") {
  const std::vector<float> special = {NAN, -0.0F, -INFINITY, 1e-40F, 0, -NAN, INFINITY, -1e-40F, 1};
  std::vector<float> values(cuda::kMostSelected + 100);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = special[i % special.size()];
  const Tensor x = Tensor::from(values, {1, std::ssize(values)});
  for (const std::int64_t k : {1, 4, 9, 13, 17}) top_k_calls(slice(x, 1, 0, 18), k);
  CHECK(top_k_calls(x, 4000).sorts == 0);
  CHECK(top_k_calls(x, cuda::kMostSelected + 1).sorts == 1);
}

/// One frame of turned boxes that crowd around 60 objects.
Tensor proposals(std::int64_t count) {
  RandomStream random{RandomKey(count)};
  const auto near = [&](double middle, double reach) {
    return static_cast<float>(random.uniform(middle - reach, middle + reach));
  };
  std::vector<ScoredBox> list;
  for (std::int64_t rank = 0; rank < count; ++rank) {
    const std::int64_t object = rank % 60;
    const auto turn = static_cast<double>(object);
    list.push_back({{near(turn, 0.3), near(static_cast<double>(object % 7) * 5, 0.3), 0, near(4, 0.3),
                     near(1.7, 0.2), 1, near(turn, 0.1)},
                    rank % 7 < 4 ? 0.0F : 1.0F,
                    1 - static_cast<float>(rank) / static_cast<float>(count),
                    0});
  }
  return Tensor::from_bytes(std::as_bytes(std::span(list)), {1, count, ScoredBox::kFields}, DType::float32);
}

TEST_CASE("suppressing 9000 proposals takes nine launches, and voting one more") {
  const auto calls = [](std::int64_t count, float overlap, float vote_overlap) {
    return calls_for_same_result(
        proposals(count), [=](const Tensor& list) { return suppress(list, overlap, vote_overlap, 512); });
  };
  CHECK(calls(9000, 0.8F, 1).launches <= 9);
  // Here so few stay that every band is needed.
  CHECK(calls(9000, 0.6F, 0.7F).launches <= 10);
  CHECK(calls(500, 0.1F, 1).launches <= 5);
}

TEST_CASE("dropping the boxes of empty frames sorts nothing") {
  const Tensor list = broadcast_to(proposals(40), {4, 40, ScoredBox::kFields}).contiguous();
  // Frames 0 and 2 have no voxel, and frames -1 and 4 do not exist.
  std::vector<std::int32_t> frames(1000, 3);
  frames[128] = -1;
  frames[500] = 4;
  frames.back() = 1;
  const emulator::Counters calls = calls_for_same_result(list, [&](const Tensor& boxes) {
    return drop_unfit(boxes, Tensor::from(frames, {1000}, boxes.device()), 0.5F);
  });
  CHECK(calls.launches <= 3);
  CHECK(calls.sorts == 0);
}

TEST_CASE("sampling a scan takes as many launches for any number of samples") {
  const Tensor scan = uniform({1, 20'000, 3}, -30, 30);
  const auto launches = [&](std::int64_t count) {
    return calls_for_same_result(
               scan, [=](const Tensor& points) { return farthest_points(PointSet::of(points), count); })
        .launches;
  };
  CHECK(launches(400) == launches(2));
}

TEST_CASE("the gradient of a long maximum goes to the first of equals, in whichever chunk") {
  std::vector<float> line(20'000, 1);
  for (const int place : {300, 301, 500, 19'999}) line[place] = 2;
  std::vector<float> expected(line.size());
  expected[300] = 1;
  for (const Device device : {Device(), kGpu}) {
    const Tensor x = Tensor::from(line, {20'000}, device).as_leaf();
    backward(sum(max(x, 0)));
    CHECK(x.grad().to_vector<float>() == expected);
  }
}

}  // namespace
}  // namespace lode::test
