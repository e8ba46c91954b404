// Tensors of more than 2^31 elements. Pages that nothing touches take no memory, so these tests are cheap.

#include <lode/engine/ops.h>

#include "engine/backend.h"
#include "support/errors.h"
#include "support/paths.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

constexpr std::int64_t kRows = 11'200'000;
constexpr std::int64_t kChannels = 192;
static_assert(kRows * kChannels > std::int64_t{1} << 31);

// AddressSanitizer would fill a gigabyte of shadow memory for the block.
TEST_CASE("offsets beyond 2^31 elements reach the right rows, forward and backward" *
          doctest::skip(test::skips(kSanitized, "under the sanitizers", "offsets beyond 2^31"))) {
  Tensor huge;
  try {
    huge = Tensor::empty({kRows, kChannels});
  } catch (const Error&) {
    test::skips(true, "this system will not reserve 8.6 GB of addresses", "offsets beyond 2^31");
    return;
  }
  const Tensor row = counting({1, kChannels});
  slice(huge, 0, kRows - 1, kRows).copy_from(row);
  const Tensor last = Tensor::full({1}, kRows - 1, DType::int32);
  CHECK_EQ(values(gather_rows(huge, last)), values(row));
  CHECK_EQ(values(slice(permute(huge, {1, 0}), 1, kRows - 1, kRows) + 0), values(row));

  // The three kernels of a sparse convolution, on a table that reads only the last row.
  Backend& kernels = backend({});
  const Tensor table = reshape(last, {1, 1});
  const double total = kChannels * (kChannels - 1) / 2.0;
  CHECK_EQ(kernels.gathered_matmul(huge, Tensor::full({1, kChannels, 1}, 1), table, WeightUse::plain).item(),
           total);
  CHECK_EQ(
      kernels.gathered_matmul(huge, Tensor::full({1, 1, kChannels}, 1), table, WeightUse::transposed).item(),
      total);
  CHECK_EQ(values(kernels.gathered_weight_gradient(huge, Tensor::full({1, 1}, 1), table)), values(row));
}

TEST_CASE("more rows than int32 can number are refused before any work") {
  constexpr std::int64_t kTooMany = std::int64_t{1} << 40;
  const Tensor one = floats({1});
  const Tensor column = broadcast_to(one, {kTooMany, 1});
  CHECK_EQ(column.count(), kTooMany);
  CHECK_EQ(slice(column, 0, kTooMany - 1, kTooMany).item(), 1);
  check_error([&] { matmul(column, reshape(one, {1, 1})); },
              {"matmul", "1099511627776 rows", "smaller batch"});
  check_error([&] { conv2d(broadcast_to(one, {1, 1 << 20, 1 << 20, 1}), reshape(one, {1, 1, 1, 1})); },
              {"conv2d", "limit"});
  check_error([&] { top_k(column, 1); }, {"top_k", "limit"});
  check_error([&] { max(column, 0); }, {"max", "limit"});
  check_error([&] { gather_rows(one, broadcast_to(one.to(DType::int32), {kTooMany})); },
              {"gather_rows", "limit"});
}

TEST_CASE("running out of memory names the size" *
          doctest::skip(test::skips(kSanitized, "under the sanitizers", "running out of memory"))) {
  check_error([] { Tensor::empty({250'000'000'000'000}); },
              {"out of memory", "1000000000 MB", "smaller batch"});
}

}  // namespace
}  // namespace lode::test
