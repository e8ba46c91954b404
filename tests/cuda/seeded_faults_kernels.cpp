// The emulator is worth only as much as it can catch. Each test seeds one fault, beside its correct twin.

#include <cublas_v2.h>
#include <cuda_pipeline_primitives.h>
#include <lode/engine/parallel_for.h>
#include <lode/engine/tensor.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <vector>

#include "cuda/emulated.h"
#include "cuda/tiles.h"
#include "support/errors.h"

namespace lode {
namespace {

using test::check_error;
using test::kGpu;

void check_fault(const char* part) {
  const std::string fault = emulator::take_fault();
  CHECK_MESSAGE(fault.find(part) != std::string::npos, "the fault is '", fault, "'");
}

void check_no_fault() {
  CHECK(emulator::take_fault() == "");
}

bool reading_segfaults(const volatile float* place) {
  const pid_t child = fork();
  if (child == 0) {
    const rlimit no_core = {0, 0};
    setrlimit(RLIMIT_CORE, &no_core);
    std::signal(SIGSEGV, SIG_DFL);
    _exit(*place == 0 ? 0 : 1);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFSIGNALED(status) && WTERMSIG(status) == SIGSEGV;
}

Tensor ones(std::int64_t count, Device device = kGpu) {
  return Tensor::full({count}, 1, DType::float32, device);
}

struct CopyFloats {
  const float* source;
  float* target;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const { target[index] = source[index]; }
};

TEST_CASE("the emulator catches an access one element out of bounds, even within a pooled block") {
  const Tensor large = ones(11);
  const Tensor small = ones(10);
  parallel_for(kGpu, 10, CopyFloats{large.data<float>(), small.data<float>()});
  check_no_fault();
  parallel_for(kGpu, 11, CopyFloats{large.data<float>(), small.data<float>()});
  check_error([] { synchronize(kGpu); }, {"cuda:0", "a write out of bounds", "CopyFloats", "thread 10"});
  check_fault("a write out of bounds");
  parallel_for(kGpu, 1, CopyFloats{large.data<float>(), small.data<float>() - 1});
  check_fault("a write out of bounds");
  parallel_for(kGpu, 11, CopyFloats{small.data<float>(), large.data<float>()});
  check_fault("a read out of bounds");
}

TEST_CASE("the emulator catches a read of uninitialised or released memory") {
  const Tensor target = ones(10);
  const float* const released = ones(10).data<float>();
  parallel_for(kGpu, 10, CopyFloats{released, target.data<float>()});
  check_fault("a read out of bounds");
  const Tensor reused = Tensor::empty({10}, DType::float32, kGpu);
  CHECK(reused.data<float>() == released);
  parallel_for(kGpu, 10, CopyFloats{reused.data<float>(), target.data<float>()});
  check_fault("a read of uninitialised memory");
  check_error([&] { reused.to_vector<float>(); }, {"uninitialised", "a copy to the host"});
  check_fault("uninitialised");
}

TEST_CASE("the emulator catches a kernel that reads the host's memory or another GPU's") {
  const Tensor target = ones(4);
  for (const Device device : {Device(), test::kSecondGpu}) {
    const Tensor source = ones(4, device);
    parallel_for(kGpu, 4, CopyFloats{source.data<float>(), target.data<float>()});
    check_fault("outside this GPU's memory");
  }
}

struct LoadQuad {
  const float* source;
  float* target;

  __device__ void operator()(std::int64_t /*index*/) const { cuda::Quad::load(source).store(target); }
};

TEST_CASE("the emulator catches a misaligned vector load") {
  const Tensor x = ones(12);
  cuda::launch_each(kGpu, 1, LoadQuad{x.data<float>() + 4, x.data<float>()});
  check_no_fault();
  cuda::launch_each(kGpu, 1, LoadQuad{x.data<float>() + 5, x.data<float>()});
  check_fault("misaligned");
}

/// Each thread takes the number of the next, through shared memory.
struct PassAlong {
  static constexpr int kThreads = 64;
  struct Shared {
    std::int32_t values[kThreads];
  };
  enum class Barrier : std::uint8_t { whole, missing, partial, split } barrier;
  std::int32_t* result;

  __device__ void operator()() const {
    auto& values = cuda::shared<Shared>().values;
    values[threadIdx.x] = -1;
    __syncthreads();
    values[threadIdx.x] = static_cast<std::int32_t>(threadIdx.x);
    if (barrier == Barrier::whole || (barrier != Barrier::missing && threadIdx.x < 32)) __syncthreads();
    if (barrier == Barrier::split && threadIdx.x >= 32) __syncthreads();
    if (barrier != Barrier::partial) result[threadIdx.x] = values[(threadIdx.x + 1) % kThreads];
  }
};

Tensor pass_along(PassAlong::Barrier barrier) {
  Tensor result = Tensor::empty({PassAlong::kThreads}, DType::int32, kGpu);
  cuda::launch(kGpu, 1, PassAlong{barrier, result.data<std::int32_t>()});
  return result;
}

TEST_CASE("the emulator catches a missing barrier, as a race and as a result that changes with the order") {
  const auto in_order = [](emulator::Order order, PassAlong::Barrier barrier) {
    const emulator::SettingsScope scope({.order = order, .reports_races = false});
    return pass_along(barrier).to_vector<std::int32_t>();
  };
  using enum emulator::Order;
  using enum PassAlong::Barrier;
  CHECK(pass_along(whole).to_vector<std::int32_t>()[5] == 6);
  CHECK(in_order(rising, whole) == in_order(falling, whole));
  CHECK(in_order(rising, missing) != in_order(falling, missing));
  pass_along(missing);
  check_fault("a race");
}

struct CopyAhead {
  static constexpr int kThreads = 2;
  struct Shared {
    cuda::Quad quads[kThreads];
  };
  const float* source;
  float* target;
  int groups_left;
  bool has_barrier;

  __device__ void operator()() const {
    auto& quads = cuda::shared<Shared>().quads;
    __pipeline_memcpy_async(&quads[threadIdx.x], source + 4 * threadIdx.x, 16);
    __pipeline_commit();
    __pipeline_wait_prior(groups_left);
    if (has_barrier) __syncthreads();
    quads[1 - threadIdx.x].store(target + 4 * threadIdx.x);
  }
};

TEST_CASE(
    "the emulator catches a read of an asynchronous copy before its wait, or before the barrier after that") {
  const Tensor source = ones(9);
  const Tensor target = Tensor::zeros({8}, DType::float32, kGpu);
  cuda::launch(kGpu, 1, CopyAhead{source.data<float>(), target.data<float>(), 0, true});
  CHECK(target.to_vector<float>() == std::vector(8, 1.0F));
  cuda::launch(kGpu, 1, CopyAhead{source.data<float>(), target.data<float>(), 1, true});
  check_fault("uninitialised");
  cuda::launch(kGpu, 1, CopyAhead{source.data<float>(), target.data<float>(), 0, false});
  check_fault("uninitialised");
  cuda::launch(kGpu, 1, CopyAhead{source.data<float>() + 1, target.data<float>(), 0, true});
  check_fault("misaligned");
}

TEST_CASE("the emulator catches barrier divergence") {
  pass_along(PassAlong::Barrier::partial);
  check_fault("never reach the barrier");
  pass_along(PassAlong::Barrier::split);
  check_fault("different barriers");
}

struct WriteOnePlace {
  float* place;

  LODE_HOST_DEVICE void operator()(std::int64_t index) const {
    if (index % 128 == 0) *place = static_cast<float>(index);
  }
};

TEST_CASE("the emulator catches a race between blocks") {
  const Tensor x = ones(1);
  parallel_for(kGpu, 128, WriteOnePlace{x.data<float>()});
  check_no_fault();
  parallel_for(kGpu, 129, WriteOnePlace{x.data<float>()});
  check_fault("a race");
}

template <int kBlock, int kSharedBytes>
struct Idle {
  static constexpr int kThreads = kBlock;
  struct Shared {
    char bytes[kSharedBytes];
  };

  __device__ void operator()() const {}
};

TEST_CASE("the emulator enforces the launch limits, and the error names the kernel") {
  cuda::launch(kGpu, 1, Idle<1024, 48 << 10>{});
  check_error([] { cuda::launch(kGpu, 0, Idle<32, 4>{}); },
              {"cuda:0", "Idle<32, 4>", "cudaErrorInvalidConfiguration"});
  check_error([] { cuda::launch(kGpu, dim3(1, 65536), Idle<32, 4>{}); }, {"cudaErrorInvalidConfiguration"});
  check_error([] { cuda::launch(kGpu, 1, Idle<1025, 4>{}); }, {"cudaErrorInvalidConfiguration"});
  check_error([] { cuda::launch(kGpu, 1, Idle<32, (48 << 10) + 1>{}); }, {"cudaErrorInvalidValue"});
  check_no_fault();
}

TEST_CASE("the emulator catches a host read of device memory") {
  const Tensor x = ones(4);
  synchronize(kGpu);
  CHECK_FALSE(reading_segfaults(ones(4, {}).data<float>()));
  CHECK(reading_segfaults(x.data<float>()));
}

TEST_CASE("the emulator catches host code that does not wait for an asynchronous copy") {
  const Tensor x = ones(4);
  cudaStream_t stream = cuda::compute_stream(kGpu);
  void* pinned = nullptr;
  REQUIRE(cudaHostAlloc(&pinned, 16, cudaHostAllocDefault) == cudaSuccess);
  auto* const first = static_cast<volatile float*>(pinned);

  REQUIRE(cudaMemcpyAsync(pinned, x.data<float>(), 16, cudaMemcpyDeviceToHost, stream) == cudaSuccess);
  CHECK(reading_segfaults(first));
  synchronize(kGpu);
  CHECK(float{*first} == 1);

  REQUIRE(cudaMemcpyAsync(x.data<float>(), pinned, 16, cudaMemcpyHostToDevice, stream) == cudaSuccess);
  *first = 2;
  check_fault("changed the source");
  cudaFreeHost(pinned);
}

TEST_CASE("the emulator catches a wrong leading dimension") {
  const Tensor a = ones(3 * 5);
  const Tensor b = ones(5 * 2);
  const Tensor c = ones(3 * 2);
  cublasHandle_t handle = nullptr;
  cublasCreate(&handle);
  cublasSetStream(handle, cuda::compute_stream(kGpu));
  const auto multiply = [&](int lda) {
    const float one = 1;
    return cublasSgemm(handle, CUBLAS_OP_N, CUBLAS_OP_N, 3, 2, 5, &one, a.data<float>(), lda, b.data<float>(),
                       5, &one, c.data<float>(), 3);
  };
  CHECK(multiply(3) == CUBLAS_STATUS_SUCCESS);
  CHECK(c.to_vector<float>() == std::vector<float>(6, 6));
  CHECK(multiply(2) == CUBLAS_STATUS_INVALID_VALUE);
  CHECK(multiply(5) == CUBLAS_STATUS_SUCCESS);
  check_fault("a read out of bounds in cuBLAS");
  cublasDestroy(handle);
}

}  // namespace
}  // namespace lode
