// The ledger:      {"format": 1, "frames": {NAME: [{"class", "track", "box": [7]}]}}
// decisions.json:  {"format": 1, "decisions": [{"verdict": "accept" or "reject", "class", "track",
//                                               "boxes": [{"frame", "scan", "box": [7]}]}]}

#include <algorithm>
#include <cmath>

#include "data/cvat.h"
#include "data/decisions.h"
#include "data/folders.h"
#include "data/json.h"
#include "formats/problems.h"
#include "labels/box_forms.h"

namespace lode {
namespace {

namespace fs = std::filesystem;
// Not Json, whose objects are slow with a key for each frame.
using Document = nlohmann::json;

constexpr int kFormat = 1;

template <class Read>
auto read_document(std::string_view text, const std::string& source, const Read& read) {
  constexpr int kMaxDepth = 8;
  return naming_errors(source, [&] {
    try {
      const Document document =
          Document::parse(text, [&](int depth, Document::parse_event_t /*event*/, const Document& /*value*/) {
            require(depth <= kMaxDepth, "the JSON is nested more than {} deep", kMaxDepth);
            return true;
          });
      require(document.at("format") == kFormat,
              "its format is not {}, which this Lode reads. Use a newer Lode", kFormat);
      return read(document);
    } catch (const Document::exception& error) {
      const std::string_view message = error.what();
      fail("it is damaged: {:.200}", message.substr(message.find(' ') + 1));
    }
  });
}

std::int64_t whole_number(const Document& value) {
  require(value.is_number_integer(), "a track or a scan's digest is no whole number");
  return value.get<std::int64_t>();
}

NamedBox box_in(const Document& owner, const Document& entry) {
  NamedBox box = checked_box(owner.at("class"), entry.at("box").get<BoxNumbers>(), BoxRole::label).named;
  box.track = std::max(whole_number(owner.value("track", Document(kNoTrack))), kNoTrack);
  return box;
}

Decision decision_in(const Document& entry) {
  const std::string verdict = entry.at("verdict");
  require(verdict == "accept" || verdict == "reject", "the verdict must be accept or reject");
  Decision decision = {.is_accepted = verdict == "accept"};
  for (const Document& each : entry.at("boxes")) {
    const NamedBox box = box_in(entry, each);
    decision.class_name = box.class_name;
    decision.track = box.track;
    decision.boxes.push_back(
        {each.at("frame"), static_cast<std::int32_t>(whole_number(each.at("scan"))), box.box});
  }
  return decision;
}

/// A zip has no room for the user's files, so they lie beside it.
fs::path home_of(const fs::path& dataset) {
  return is_folder(dataset) ? dataset : dataset.parent_path();
}

}  // namespace

Ledger parse_ledger(std::string_view text, const std::string& source) {
  return read_document(text, source, [](const Document& document) {
    Ledger ledger;
    for (const auto& entry : document.at("frames").items()) {
      std::vector<NamedBox>& boxes = ledger[entry.key()];
      for (const Document& each : entry.value()) boxes.push_back(box_in(each, each));
    }
    return ledger;
  });
}

Ledger find_ledger(const fs::path& dataset) {
  constexpr std::int64_t kMaxBytes = std::int64_t{1} << 30;
  const fs::path folder = unpacked(dataset);
  for (const fs::path& place :
       {folder / "labels", folder / "label", folder / "annotations", folder / "label_2",
        folder / "training/label_2", folder / "training/label_02", folder, home_of(dataset)}) {
    const fs::path file = place / kLedgerFile;
    if (is_present(file)) return parse_ledger(read_text(file, kMaxBytes), file);
  }
  return {};
}

std::string format_ledger(const Ledger& ledger) {
  std::vector<std::string> lines;
  for (const auto& [frame, boxes] : ledger) {
    Json list = Json::array();
    for (const NamedBox& each : boxes) {
      BoxNumbers numbers = numbers_of(each.box, {});
      for (double& number : numbers)
        number = std::max(std::round(std::fabs(number) * 1e3), 1.0) / std::copysign(1e3, number);
      list.push_back({{"class", each.class_name}, {"track", each.track}, {"box", numbers}});
    }
    lines.push_back(fmt::format("{}: {}", json_quoted(frame), json_text(list)));
  }
  return fmt::format("{{\"format\": {}, \"frames\": {{\n{}\n}}}}\n", kFormat, join(lines, ",\n"));
}

bool is_unchanged(const NamedBox& written, const std::string& class_name, const Box& box) {
  // Datumaro keeps two decimals.
  constexpr float kRounding = 0.012F;
  const Box& own = written.box;
  return same_name(written.class_name, class_name) &&
         std::ranges::all_of(
             std::array{own.x - box.x, own.y - box.y, own.z - box.z, own.length - box.length,
                        own.width - box.width, own.height - box.height, math::wrap_angle(own.yaw - box.yaw)},
             [](float change) { return std::fabs(change) < kRounding; });
}

fs::path decisions_file(const fs::path& dataset) {
  return home_of(dataset) / kDecisionsFile;
}

std::vector<Decision> parse_decisions(std::string_view text, const std::string& source) {
  return read_document(text, source, [](const Document& document) {
    std::vector<Decision> decisions;
    for (const Document& entry : document.at("decisions"))
      decisions.push_back(naming_errors(fmt::format("decision {}", decisions.size() + 1),
                                        [&] { return decision_in(entry); }));
    return decisions;
  });
}

}  // namespace lode
