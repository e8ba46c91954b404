#include <dlfcn.h>
#include <lode/engine/detail/cuda_stream.h>
#include <lode/engine/ops.h>
#include <lode/engine/parallel_for.h>

#include <map>
#include <numeric>
#include <vector>

#include "cuda/blas.h"
#include "cuda/dnn.h"
#include "cuda/emulated.h"
#include "cuda/kernels.h"
#include "engine/gpu_links.h"
#include "support/errors.h"
#include "support/paths.h"
#include "support/tensors.h"

// NOLINTBEGIN(readability-identifier-naming): the linker's names for the functions that the emulator wraps.
extern "C" void* __real_dlopen(const char* file, int flags);
extern "C" void* __real_dlsym(void* library, const char* name);
// NOLINTEND(readability-identifier-naming)

namespace lode {
namespace {

using emulator::SettingsScope;
using test::check_error;
using test::count_calls;
using test::kGpu;
using test::kSecondGpu;

void check_refusal(const emulator::Settings& machine, std::initializer_list<std::string_view> parts) {
  const SettingsScope scope(machine);
  check_error(
      [] {
        const cuda::Gpu gpu(kGpu);
        const cuda::Blas blas(gpu);
        cuda::Factors factors(gpu);
        const cuda::Dnn dnn(gpu, factors);
      },
      parts);
}

TEST_CASE("a machine that cannot run CUDA is told what it lacks") {
  check_refusal({.driver_version = 0}, {"cuda:0", "driver (libcuda.so.1) is missing"});
  check_refusal({.driver_version = 11'040}, {"supports CUDA 11.4", "Update the driver"});
  check_refusal({.visible_gpus = 0}, {"finds no GPU", "CUDA_VISIBLE_DEVICES"});
  check_refusal({.missing_library = "cublas"}, {"cuBLAS is missing", "libcublas.so.", "LD_LIBRARY_PATH"});
  check_refusal({.missing_library = "cudnn"}, {"cuDNN is missing", "libcudnn.so.9"});
  check_refusal({.compiled_for = 90}, {"built for other GPUs", "CMAKE_CUDA_ARCHITECTURES"});
  check_error([] { require_available(Device::parse("cuda:2")); },
              {"cuda:2", "last GPU of this machine is cuda:1"});
}

TEST_CASE("NVIDIA's real libraries have every file name and symbol that the back end looks up") {
  require_available(kGpu);
  std::map<std::string, std::string> folders = {{"libcub", LODE_CUBLAS_FOLDER},
                                                {"libcud", LODE_CUDNN_FOLDER}};
#ifdef LODE_NCCL_FOLDER
  folders.emplace("libncc", LODE_NCCL_FOLDER);
  new_gpu_invitation();
#endif
  const auto imports = emulator::imported_symbols();
  CHECK(imports.size() >= 29);
  for (const auto& [file, symbol] : imports) {
    INFO(symbol, " of ", file);
    void* const library =
        __real_dlopen((folders.at(file.substr(0, 6)) + "/" + file).c_str(), RTLD_LAZY | RTLD_LOCAL);
    REQUIRE(library != nullptr);
    CHECK(__real_dlsym(library, symbol.c_str()) != nullptr);
  }
}

TEST_CASE("running out of GPU memory names the size, and leaves the GPU usable") {
  require_available(kGpu);
  check_error([] { Tensor::empty({750'000'000}, DType::float32, kGpu); },
              {"out of memory", "3000 MB", "cuda:0", "smaller batch"});
  CHECK(top_k(reshape(test::counting({5}).to(kGpu), {1, 5}), 1).values.item() == 4);
}

TEST_CASE("released GPU memory is reused without asking the driver or waiting") {
  const auto work = [] { sum(Tensor::full({300, 7}, 1, DType::float32, kGpu) * 2); };
  work();
  const emulator::Counters calls = count_calls(work);
  CHECK(calls.launches > 0);
  CHECK(calls.allocations == 0);
  CHECK(calls.synchronizations == 0);
}

TEST_CASE("idle GPU memory is given back only when there is no other") {
  const auto hold = [](std::int64_t megabytes) {
    Tensor::empty({megabytes << 18U}, DType::float32, kSecondGpu);
  };
  require_available(kSecondGpu);
  const SettingsScope small_gpu({.memory_bytes = 64 << 20});  // The upload ring takes 32 MB.
  CHECK_THROWS(hold(40));                                     // This empties the pool.
  CHECK(count_calls([&] {
          for (const int megabytes : {2, 3, 4, 5, 6, 7}) hold(megabytes);
        }).synchronizations == 0);
  CHECK(count_calls([&] { hold(12); }).allocations == 2);  // Refused, and then granted.
}

TEST_CASE("uploads do not wait for the GPU, and do not disturb kernels that still use their block") {
  for (const emulator::Order order : {emulator::Order::rising, emulator::Order::falling}) {
    const SettingsScope scope({.order = order});
    for (const std::int64_t count : {10, 20'000}) {  // On the compute stream, and on the second one.
      std::vector<Tensor> doubled;
      const emulator::Counters calls = count_calls([&] {
        for (const float value : {1.0F, 2.0F, 3.0F})
          doubled.push_back(Tensor::from(std::vector(count, value), {count}, kGpu) * 2);
      });
      CHECK(calls.synchronizations == 0);
      CHECK(calls.bytes_to_device == 3 * count * 4);
      for (int i = 0; i < 3; ++i)
        CHECK(doubled[i].to_vector<float>() == std::vector(count, 2.0F * static_cast<float>(i + 1)));
    }
  }
}

TEST_CASE("an upload larger than the staging ring arrives whole") {
  std::vector<std::int32_t> values(9'500'001);
  std::iota(values.begin(), values.end(), 0);
  for (const emulator::Order order : {emulator::Order::rising, emulator::Order::falling}) {
    const SettingsScope scope({.order = order});
    CHECK(Tensor::from(values, {std::ssize(values)}, kSecondGpu).to_vector<std::int32_t>() == values);
  }
}

TEST_CASE("operations run on their tensors' GPU, and mixed devices are named") {
  const auto compute = [](Device device) {
    const Tensor x = test::counting({1, 3, 3, 2}).to(device);
    const Tensor mixed =
        matmul(conv2d(x, test::counting({2, 2, 2, 3}).to(device)), test::counting({3, 2}).to(device));
    return top_k(reshape(mixed, {1, -1}), 3).values;
  };
  const Tensor first = compute(kGpu);
  const Tensor second = compute(kSecondGpu);
  CHECK(second.device() == kSecondGpu);
  CHECK(test::values(first + second.to(kGpu)) == test::values(compute({}) * 2));
  check_error([&] { first + second; }, {"cuda:0", "cuda:1"});
  check_error([&] { matmul(second, test::counting({3, 2})); }, {"cpu", "cuda:1"});
}

TEST_CASE("a kernel outside a *_kernels.cpp file fails on a GPU, and does not run on the host") {
  check_error([] { parallel_for(kGpu, 1, [](std::int64_t) {}); }, {"no code for cuda:0", "_kernels.cpp"});
}

TEST_CASE("a copy that fails in NCCL after it was queued ends the wait, with an error" *
          doctest::skip(test::skips(!has_gpu_links(), "no NCCL", "a copy that fails in NCCL"))) {
  const Tensor own = test::counting({4}).to(kGpu);
  const Tensor all = Tensor::empty({4}, DType::float32, kGpu);
  join_gpus(new_gpu_invitation(), 0, 1, kGpu)->all_gather(own, all);
  CHECK(test::values(all) == test::values(own));

  const SettingsScope scope({.network_is_down = true});
  const std::unique_ptr<GpuLinks> links = join_gpus(new_gpu_invitation(), 0, 1, kGpu);
  links->all_gather(own, all);
  check_error([&] { test::values(all); }, {"cuda:0", "failed in NCCL", "network error", "--resume"});
  check_error([&] { links->all_to_all(own, all); }, {"failed in NCCL"});
  cuda::declare_failed(kGpu, "");  // For the other tests.
  CHECK(emulator::take_fault() == "");
}

TEST_CASE("timing by events waits for the work") {
  const emulator::Counters calls = count_calls(
      [] { CHECK(backend(kGpu).seconds_for([] { Tensor::zeros({1000}, DType::float32, kGpu); }) > 0); });
  CHECK(calls.synchronizations == 1);
}

}  // namespace
}  // namespace lode
