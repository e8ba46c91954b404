#include "mining/run_results.h"

#include "data/folders.h"
#include "data/json.h"
#include "data/text_table.h"
#include "detection/run_folder.h"
#include "engine/check.h"

namespace lode {
namespace {

constexpr int kFormat = 1;

template <class T>
std::optional<T> unless_null(const Json& value) {
  return value.is_null() ? std::nullopt : std::optional(value.get<T>());
}

RunResults results_from(const Json& json) {
  const Json& given = json.at("given");
  RunResults results = {.model = json.at("model"),
                        .method = json.at("method"),
                        .start = json.at("start"),
                        .seed = json.at("seed"),
                        .settings = json.at("settings"),
                        .val_frames = json.at("val_frames"),
                        .simulated = json.at("simulated"),
                        .seconds = json.at("seconds"),
                        .given = {given.at("frames"), given.at("labelled_frames"),
                                  unless_null<std::int64_t>(given.at("boxes"))},
                        .headlines = {.measure = json.at("measure")}};
  for (const auto& [name, mined] : json.at("mined").items()) {
    results.mined.push_back({name, mined.at("boxes"), unless_null<double>(mined.at("precision")),
                             unless_null<double>(mined.at("recall"))});
  }
  const Json halves = json.value("halves", Json::object());
  for (const auto& [name, value] : json.at("headlines").items())
    results.headlines.list.push_back({name, value, halves.value(name, std::vector<double>())});
  return results;
}

}  // namespace

std::string results_json(const RunResults& results, const std::optional<Scores>& scores) {
  constexpr int kDigits = 6;
  const auto& [frames, labelled_frames, boxes] = results.given;
  Json json = {
      {"format", kFormat},
      {"model", results.model},
      {"method", results.method},
      {"start", results.start},
      {"seed", results.seed},
      {"settings", results.settings},
      {"val_frames", results.val_frames},
      {"simulated", results.simulated},
      {"seconds", rounded(results.seconds, 4)},
      {"given", {{"frames", frames}, {"labelled_frames", labelled_frames}, {"boxes", or_null(boxes)}}},
      {"mined", Json::object()},
      {"measure", results.headlines.measure},
      {"headlines", Json::object()},
      {"scores", scores ? Json::parse(scores->json()) : Json()},
      {"halves", Json::object()}};
  for (const auto& [name, count, precision, recall, point_recall] : results.mined) {
    json["mined"][name] = {{"boxes", count}, {"precision", or_null(precision)}, {"recall", or_null(recall)}};
    if (point_recall) json["mined"][name]["point_recall"] = *point_recall;
  }
  for (const auto& [name, count] : results.hook_counts) json["hook_counts"][name] = rounded(count, kDigits);
  for (const auto& [name, value, halves] : results.headlines.list) {
    json["headlines"][name] = rounded(value, kDigits);
    Json& list = json["halves"][name] = Json::array();
    for (const double each : halves) list.push_back(rounded(each, kDigits));
  }
  return json_text(json, 2) + "\n";
}

RunResults read_run_results(const std::filesystem::path& path) {
  require(is_present(path), "{}: there is no such run", path.string());
  const std::filesystem::path file = is_folder(path) ? path / kResultsFile : path;
  require(is_present(file),
          "{}: it has no {}. Its run is unfinished, or an earlier version of Lode made it. Repeat the run's "
          "command with --resume. A depth network's run has none, and `lode eval` scores it",
          path.string(), kResultsFile);
  try {
    const Json json = Json::parse(read_text(file));
    require(json.at("format") == kFormat, "{}: it has format {}, but this version of Lode reads format {}",
            file.string(), json.at("format").get<int>(), kFormat);
    return results_from(json);
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    fail("{}: these are not the results of a run: {:.200}", file.string(),
         message.substr(message.find(' ') + 1));
  }
}

}  // namespace lode
