#include <doctest/doctest.h>
#include <lode/detection/c_api.h>
#include <lode/detection/model.h>

#include <array>
#include <future>
#include <span>

#include "apps/program.h"

namespace lode::test {
namespace {

using Floats = std::vector<float>;

std::string stored(const char* name) {
  return source_folder() / "tests/stored/1" / name;
}

std::string message_of(lode_error* error) {
  std::string message = lode_error_message(error);
  lode_error_free(error);
  return message;
}

void check_error(lode_error* error, std::string_view part) {
  const std::string message = message_of(error);
  CHECK_MESSAGE(message.find(part) != std::string::npos, message);
}

struct Loaded {
  Loaded() {
    lode_model* loaded = nullptr;
    REQUIRE(message_of(lode_model_load(stored("run/model.safetensors").c_str(), nullptr, nullptr, &loaded)) ==
            "");
    model.reset(loaded);
  }

  Floats detect(const Floats& points, std::size_t columns, const char* const* fields = nullptr) const {
    lode_box* boxes = nullptr;
    std::size_t count = 0;
    CHECK(message_of(lode_detect(model.get(), points.data(), points.size() / columns, columns, fields, &boxes,
                                 &count)) == "");
    Floats numbers;
    for (const lode_box& box : std::span(boxes, count))
      numbers.insert(numbers.end(),
                     {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw, box.score});
    lode_boxes_free(boxes);
    return numbers;
  }

  std::unique_ptr<lode_model, void (*)(lode_model*)> model = {nullptr, lode_model_free};
  PointCloud scan = read_scan(stored("data/scans/c.bin"));
};

TEST_CASE_FIXTURE(Loaded,
                  "the C API finds the boxes of the C++ class, in any thread and any order of columns") {
  Floats expected;
  for (const auto& [box, label, score, velocity] : Model(stored("run/model.safetensors")).detect(scan))
    expected.insert(expected.end(), {box.x, box.y, box.z, box.length, box.width, box.height, box.yaw, score});
  REQUIRE_FALSE(expected.empty());

  std::array<std::future<Floats>, 4> calls;
  for (auto& call : calls) call = std::async(std::launch::async, [&] { return detect(scan.values, 4); });
  for (auto& call : calls) CHECK(call.get() == expected);

  Floats wider;
  for (std::int64_t point = 0; point < scan.size(); ++point) {
    const float* const row = scan.row(point);
    wider.insert(wider.end(), {row[0], row[1], row[2], 7, row[3]});
  }
  CHECK(detect(wider, 5, std::array{"x", "y", "z", "ring", "intensity"}.data()) == expected);
  CHECK(detect({}, 4).empty());
  CHECK(lode_class_name(model.get(), 0) == std::string("crate"));
  CHECK(lode_class_name(model.get(), 1) == nullptr);
  CHECK(lode_class_name(model.get(), -1) == nullptr);
}

TEST_CASE_FIXTURE(Loaded, "the C API returns its errors, and no results with them") {
  const std::string file = stored("run/model.safetensors");
  lode_model* other = model.get();
  check_error(lode_model_load("absent", nullptr, nullptr, &other), "absent");
  CHECK(other == nullptr);
  check_error(lode_model_load(nullptr, nullptr, nullptr, &other), "file is NULL");
  check_error(lode_model_load(file.c_str(), nullptr, nullptr, nullptr), "model is NULL");
  check_error(lode_model_load(file.c_str(), "tpu", nullptr, &other), "tpu");
  const std::array<const char*, 2> overrides = {"decode.min_scor=1", nullptr};
  check_error(lode_model_load(file.c_str(), nullptr, overrides.data(), &other), "min_score");
  check_error(lode_set_thread_count(0), "threads");

  lode_box* boxes = nullptr;
  std::size_t count = 9;
  const float* const points = scan.values.data();
  check_error(lode_detect(model.get(), points, 1, 2, nullptr, &boxes, &count), "columns, not 2");
  CHECK(count == 0);
  check_error(lode_detect(model.get(), points, SIZE_MAX, 4, nullptr, &boxes, &count), "a scan may have");
  check_error(lode_detect(model.get(), nullptr, 1, 4, nullptr, &boxes, &count), "points is NULL");
  check_error(lode_detect(model.get(), points, 1, 3, std::array{"y", "x", "z"}.data(), &boxes, &count),
              "fields[0]");
  check_error(lode_detect(nullptr, points, 1, 4, nullptr, &boxes, &count), "is NULL");
}

TEST_CASE("the example in C prints what the one in C++ does") {
  const Arguments arguments = {stored("run/model.safetensors"), stored("data/scans/c.bin")};
  const Outcome outcome = run_lode(arguments, {.program = example_program().string() + "_in_c"});
  check_outcome(outcome, 0, {});
  CHECK(outcome.out.starts_with("crate "));
  CHECK(outcome.out == run_lode(arguments, {.program = example_program()}).out);
}

TEST_CASE("the example in Python prints the same through the shared library, and passes its errors on" *
          doctest::skip(lacks(LODE_PYTHON, "the example in Python"))) {
  const Arguments script = {source_folder() / "apps/examples/detect_scan.py", "--library", LODE_LIBRARY};
  const Arguments arguments = {stored("run/model.safetensors"), stored("data/scans/c.bin")};
  const Outcome outcome = run_lode(script + arguments, {.program = LODE_PYTHON});
  check_outcome(outcome, 0, {});
  CHECK(outcome.out.starts_with("crate "));
  CHECK(outcome.out == run_lode(arguments, {.program = example_program()}).out);
  check_outcome(run_lode(script + Arguments{"absent.safetensors", arguments[1]}, {.program = LODE_PYTHON}), 1,
                {"error: ", "absent.safetensors"});
}

TEST_CASE("Python's multiprocessing forks children that detect, after their parent has" *
          doctest::skip(lacks(LODE_PYTHON, "forking in Python"))) {
  const std::string script = R"(
import multiprocessing, os, sys
import numpy as np
os.environ["OMP_NUM_THREADS"] = "2"
sys.path.insert(0, sys.argv[1])
from detect_scan import Model
points = np.random.default_rng(0).uniform([0, -20, -2, 0], [40, 20, 0, 1], (20000, 4))
model = Model(sys.argv[2], sys.argv[3])
def detect(_):
    return model.detect(points).tobytes(), len(os.listdir("/proc/self/task"))
boxes, _ = detect(0)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(detect, range(4)).get(60) == [(boxes, 2)] * 4)
)";
  const Outcome outcome = run_lode({"-B", "-c", script, source_folder() / "apps/examples",
                                    source_folder() / "models/centerpoint-lite.safetensors", LODE_LIBRARY},
                                   {.program = LODE_PYTHON});
  check_outcome(outcome, 0, {});
  CHECK(outcome.out == "True\n");
}

}  // namespace
}  // namespace lode::test
