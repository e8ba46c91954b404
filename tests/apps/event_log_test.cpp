#include <doctest/doctest.h>

#include "apps/tiny_run.h"
#include "data/waymo_format.h"
#include "detection/metrics_log.h"
#include "engine/files.h"

namespace lode::test {
namespace {

TEST_CASE("TensorBoard's file has each step once, also after a kill tore it and the run resumed") {
  const TemporaryFolder folder;
  const std::filesystem::path run = copy_of(tiny_run(), folder / "run");
  const std::filesystem::path events = run / "events.out.tfevents.lode";
  const std::string whole = content_of(events);
  write_file(events, whole.substr(0, whole.size() - 7));
  std::filesystem::remove(run / "checkpoint-000000012.safetensors");
  std::filesystem::remove(run / "model.safetensors");
  lode_succeeds(tiny_training(run) + Arguments{"--resume"});

  const std::vector<RecordPlace> places = index_records(events);
  REQUIRE(places.size() == 1 + kTinySteps);
  CHECK(read_record(events, places[0])
            .ends_with("\x1a\x0d"
                       "brain.Event:2"));
  for (const StepResult& step : read_metrics_log(run / "metrics.jsonl")) {
    // A time of 8 bytes, and then the step, each after a byte for the field's number and type.
    const std::string event = read_record(events, places.at(step.step));
    CHECK(event.substr(9, 2) == std::string{'\x10', static_cast<char>(step.step)});
    const std::string tag = "loss/total\x15";
    REQUIRE(event.find(tag) != std::string::npos);
    float loss = 0;
    event.copy(reinterpret_cast<char*>(&loss), sizeof loss, event.find(tag) + tag.size());
    CHECK(loss == doctest::Approx(step.loss));
  }
}

}  // namespace
}  // namespace lode::test
