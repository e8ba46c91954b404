// Every case of every operation, through every check.

#include <doctest/doctest.h>

#include <set>
#include <string>

#include "driver/checks.h"
#include "engine/cpu_targets.h"
#include "support/devices.h"

namespace lode::selftest {
namespace {

TEST_CASE("operations match their references, and their gradients match finite differences") {
  const test::ThreadCountScope threads(1);
  for (const Case& description : all_cases()) {
    INFO(description.title());
    const Arrays expected = reference_results(description);
    for (const Device device : test::available_devices()) {
      INFO("on ", device.name());
      const Outcome usual = run(description, {device, DType::float32});
      CHECK_LE(difference(usual.results, expected), kFloat32Tolerance);
      if (!description.has_float64) {
        CHECK(usual.gradients.empty());
        continue;
      }
      const Outcome precise = run(description, {device, DType::float64});
      CHECK_LE(difference(precise.results, expected), kFloat64Tolerance);
      CHECK_LE(finite_difference_error(description, precise.gradients), kFiniteDifferenceTolerance);
      CHECK_LE(difference(usual.gradients, precise.gradients), kFloat32Tolerance);
    }
  }
}

TEST_CASE("operations give the same bits on strided views as on contiguous tensors") {
  const test::ThreadCountScope threads(1);
  for (const Case& description : all_cases()) {
    for (const Device device : test::available_devices()) {
      INFO(description.title(), " on ", device.name());
      CHECK(same_bits(run(description, {.device = device, .strided = true}),
                      run(description, {.device = device})));
    }
  }
}

TEST_CASE("operations give the same bits with any number of threads and on every instruction set") {
  const test::ThreadCountScope one_thread(1);
  for (const Case& description : all_cases()) {
    for (const DType type : {DType::float32, DType::float64}) {
      if (type == DType::float64 && !description.has_float64) continue;
      INFO(description.title(), " in ", std::string(name_of(type)));
      const Outcome first = run(description, {.type = type});
      for (const int count : {2, 3}) {
        const test::ThreadCountScope threads(count);
        CHECK_MESSAGE(same_bits(run(description, {.type = type}), first), count, " threads");
      }
      for (const std::string& name : cpu_targets()) {
        const CpuTargetScope target(name);
        CHECK_MESSAGE(same_bits(run(description, {.type = type}), first), name);
      }
    }
  }
}

TEST_CASE("each case has a title of its own") {
  std::set<std::string> titles;
  for (const Case& description : all_cases())
    CHECK_MESSAGE(titles.insert(description.title()).second, description.title());
}

}  // namespace
}  // namespace lode::selftest
