// An error names the operation, what it wanted and what it got.

#include <lode/engine/ops.h>

#include "support/devices.h"
#include "support/errors.h"
#include "support/paths.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

TEST_CASE("impossible tensors are refused") {
  check_error([] { Tensor::empty({2, -3}); }, {"[2, -3]", "negative"});
  check_error([] { Tensor::empty({1LL << 40, 1LL << 40}); }, {"too large"});
  check_error([] { Tensor::empty({0, 1LL << 40, 1LL << 40}); }, {"too large"});
  check_error([] { Tensor::empty({1, 1, 1, 1, 1, 1, 1}); }, {"at most 6 axes"});
  check_error([] { Tensor::from(std::vector<float>(5), {2, 3}); }, {"[2, 3]", "6 values"});
  check_error([] { Tensor::full({1}, 0.5, DType::int32); }, {"0.5", "int32"});
}

TEST_CASE("elements are not read in the wrong way") {
  const Tensor x = counting({2, 3});
  check_error([&] { x.item(); }, {"item", "[2, 3]"});
  check_error([&] { x.size(2); }, {"[2, 3]", "no axis 2"});
  check_error([&] { x.data<double>(); }, {"float64", "float32"});
  check_error([&] { permute(x, {1, 0}).data<float>(); }, {"not contiguous"});
  check_error([&] { x.copy_from(counting({3, 2})); }, {"copy_from", "[2, 3]", "[3, 2]"});
  check_error([&] { broadcast_to(counting({3}), {2, 3}).copy_from(x); }, {"copy_from", "broadcast"});
  check_error([] { Tensor().to_vector<float>(); }, {"undefined"});
}

TEST_CASE("element-wise operands must agree") {
  const Tensor x = counting({2, 3});
  check_error([&] { x + counting({2}); }, {"add", "[2, 3]", "[2]"});
  check_error([&] { x* x.to(DType::float64); }, {"multiply", "float32", "float64"});
  check_error([&] { x - Tensor(); }, {"subtract", "undefined"});
  check_error([&] { exp(x.to(DType::int32)); }, {"exp", "int32"});
  check_error([&] { x.to(DType::int32) * 0.5; }, {"multiply", "0.5", "int32"});
  check_error([&] { clamp(x, 2, 1); }, {"clamp", "above"});
}

TEST_CASE("views must fit") {
  const Tensor x = counting({2, 3});
  check_error([&] { reshape(x, {4, -1}); }, {"reshape", "[2, 3]", "[4, -1]"});
  check_error([&] { reshape(x, {-1, -1}); }, {"-1"});
  check_error([&] { reshape(counting({0, 3}), {0, -1}); }, {"reshape", "any size"});
  check_error([&] { permute(x, {0, 0}); }, {"permute", "[0, 0]"});
  check_error([&] { permute(x, {1, 0, 2}); }, {"permute", "[1, 0, 2]"});
  check_error([&] { slice(x, 1, 2, 4); }, {"slice", "[2, 4)", "[2, 3]"});
  check_error([&] { broadcast_to(x, {3}); }, {"broadcast_to", "[2, 3]", "[3]"});
  check_error([&] { concatenate({x, counting({2, 4})}, 0); }, {"concatenate", "[any, 3]", "[2, 4]"});
  check_error([&] { concatenate({}, 0); }, {"concatenate", "at least one"});
}

TEST_CASE("products, norms and row operations check their arguments") {
  const Tensor x = counting({2, 3});
  const Tensor map = counting({1, 2, 2, 3});
  const Tensor rows = Tensor::zeros({5}, DType::int32);
  check_error([&] { matmul(x, x); }, {"matmul", "weight", "[3, any]", "[2, 3]"});
  check_error([&] { conv2d(map, counting({1, 1, 4, 2})); }, {"conv2d", "weight", "[1, 1, 4, 2]"});
  check_error([&] { conv2d(map, counting({3, 3, 3, 2})); }, {"conv2d", "does not fit"});
  check_error([&] { conv2d(map, counting({1, 1, 3, 2}), {.stride = 0}); }, {"conv2d", "stride"});
  check_error([&] { conv_transpose2d(map, counting({1, 1, 3, 2}), {.padding = 2}); },
              {"conv_transpose2d", "padding"});
  check_error([&] { batch_norm(x, {x, x, x, x}, {}); }, {"batch_norm", "[3]", "[2, 3]"});
  check_error([&] { sum(x, -3); }, {"sum", "no axis -3"});
  check_error([&] { max(counting({0, 3}), 0); }, {"max", "empty"});
  check_error([&] { gather_rows(x, counting({2})); }, {"gather_rows", "int32", "float32"});
  check_error([&] { scatter_rows(x, rows, 4); }, {"scatter_rows", "[2]", "[5]"});
  check_error([&] { top_k(x, -1); }, {"top_k", "negative"});
}

TEST_CASE("a device that is not there is named") {
  check_error([] { Tensor::zeros({1}, DType::float32, Device::parse("cuda:999")); }, {"cuda:999"});
  check_error([] { set_thread_count(0); }, {"threads", "not 0"});
}

TEST_CASE("tensors on different devices give an error that names both" *
          doctest::skip(skips(available_devices().size() < 2, "no GPU", "tensors on different devices"))) {
  const Tensor here = counting({2, 2});
  const Tensor there = here.to(available_devices().back());
  check_error([&] { here + there; }, {"add", "cpu", "cuda:0"});
  check_error([&] { matmul(there, here); }, {"matmul", "cpu", "cuda:0"});
  check_error([&] { conv2d(reshape(there, {1, 1, 2, 2}), reshape(here, {1, 1, 2, 2})); },
              {"conv2d", "cpu", "cuda:0"});
  check_error([&] { gather_rows(there, Tensor::zeros({1}, DType::int32)); },
              {"gather_rows", "cpu", "cuda:0"});
  check_error([&] { concatenate({here, there}, 0); }, {"concatenate", "cpu", "cuda:0"});
}

}  // namespace
}  // namespace lode::test
