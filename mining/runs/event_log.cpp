// The file is a run of TFRecords, each with an Event message of TensorFlow's:
//
//     Event { 1 wall_time; 2 step; 3 file_version; 5 Summary { repeated 1 Value { 1 tag; 2 simple_value } } }

#include "runs/event_log.h"

#include <lode/engine/log.h>

#include <chrono>
#include <cmath>
#include <protozero/pbf_reader.hpp>
#include <protozero/pbf_writer.hpp>

#include "data/binary_table.h"
#include "data/byte_reader.h"
#include "data/waymo_format.h"
#include "engine/check.h"
#include "engine/digest.h"
#include "engine/files.h"

namespace lode {
namespace {

enum Field : std::uint8_t { wall_time = 1, step_number = 2, file_version = 3, summary = 5 };

std::string checked(std::string_view bytes) {
  return std::string(bytes).append(bytes_of(std::vector{record_check(bytes)}));
}

std::string as_record(std::string_view event) {
  return checked(bytes_of(std::vector<std::uint64_t>{event.size()})) + checked(event);
}

std::string event_at(std::int64_t step) {
  std::string event;
  protozero::pbf_writer writer(event);
  writer.add_double(
      wall_time, std::chrono::duration<double>(std::chrono::system_clock::now().time_since_epoch()).count());
  writer.add_int64(step_number, step);
  return event;
}

/// The whole records at the start of a file, up to a step.
std::string records_up_to(const std::filesystem::path& path, std::int64_t last_step) {
  std::string kept;
  try {
    const std::string bytes = read_file(path, std::int64_t{4} << 30);
    for (ByteReader reader(bytes); !reader.rest().empty();) {
      const std::string_view rest = reader.rest();
      const std::uint64_t length = reader.number(8);
      reader.take(4);
      const std::string_view event = reader.take(length);
      reader.take(4);
      const std::string record = as_record(event);
      protozero::pbf_reader fields(event.data(), event.size());
      if (!rest.starts_with(record) ||
          (fields.next(step_number, protozero::pbf_wire_type::varint) && fields.get_int64() > last_step))
        break;
      kept += record;
    }
  } catch (const std::exception&) {
    return kept;  // The file is missing, or a kill has torn its last record.
  }
  return kept;
}

}  // namespace

EventLog::EventLog(const std::filesystem::path& folder, std::int64_t steps_taken)
    : path_(folder / "events.out.tfevents.lode") {
  std::string kept = steps_taken > 0 ? records_up_to(path_, steps_taken) : "";
  if (kept.empty()) {
    std::string first = event_at(0);
    protozero::pbf_writer(first).add_string(file_version, "brain.Event:2");
    kept = as_record(first);
  }
  try {
    write_file(path_, kept);
    file_.open(path_, std::ios::binary | std::ios::app);
  } catch (const Error& error) {
    warn(fmt::format("{}. TensorBoard will lack this run's curves", error.what()));
    has_failed_ = true;
  }
}

void EventLog::add_step(const StepResult& result) {
  Scalars scalars = {{"loss/total", result.loss},
                     {"train/learning_rate", result.learning_rate},
                     {"train/gradient_norm", result.gradient_norm}};
  for (const auto& [name, value] : result.terms) scalars.emplace_back("loss/" + name, value);
  for (const auto& [name, value] : result.logged) scalars.emplace_back("method/" + name, value);
  add(result.step, scalars);
}

void EventLog::add_scores(std::int64_t step, const Scores& scores) {
  Scalars scalars;
  for (const ScoreRow& row : scores.rows) {
    for (std::size_t level = 0; level < row.curves.size(); ++level)
      scalars.emplace_back(fmt::format("val_{}/{}/{}", row.measure, row.class_name, scores.levels[level]),
                           row.curves[level].r40());
  }
  for (const auto& [subject, measure, value] : scores.figures) {
    if (!std::isnan(value)) scalars.emplace_back(fmt::format("val_{}/{}", measure, subject), value);
  }
  add(step, scalars);
}

void EventLog::add(std::int64_t step, const Scalars& scalars) {
  if (has_failed_) return;
  std::string values;
  for (const auto& [tag, number] : scalars) {
    std::string value;
    protozero::pbf_writer writer(value);
    writer.add_string(1, tag);
    writer.add_float(2, narrowed(number));
    protozero::pbf_writer(values).add_message(1, value);
  }
  std::string event = event_at(step);
  protozero::pbf_writer(event).add_message(summary, values);
  has_failed_ = !(file_ << as_record(event) << std::flush);
  if (has_failed_)
    warn(fmt::format("{}: cannot write, so TensorBoard's curves end at step {}", path_.string(), step - 1));
}

}  // namespace lode
