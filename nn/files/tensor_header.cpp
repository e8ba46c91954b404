#include "files/tensor_header.h"

#include <algorithm>
#include <array>
#include <limits>
#include <nlohmann/json.hpp>
#include <set>

#include "engine/check.h"
#include "engine/half.h"

namespace lode {
namespace {

using Json = nlohmann::json;

constexpr const char* kMetadataKey = "__metadata__";
/// In the order of DType.
constexpr std::array<std::string_view, 4> kTypeNames{"F32", "F64", "I32", "I64"};

/// Text from a file, made short and safe to show on a terminal.
std::string shown(const std::string& text) {
  return Json(text.substr(0, 200)).dump(-1, ' ', true, Json::error_handler_t::replace);
}

/// Refuses, before a tree is built, what would make the tree large or hide an entry.
class StructureCheck final : public nlohmann::json_sax<Json> {
 public:
  bool null() override { return count_value(); }
  bool boolean(bool) override { return count_value(); }
  bool number_integer(number_integer_t) override { return count_value(); }
  bool number_unsigned(number_unsigned_t) override { return count_value(); }
  bool number_float(number_float_t, const string_t&) override { return count_value(); }
  bool string(string_t&) override { return count_value(); }
  bool binary(binary_t&) override { return count_value(); }
  bool start_object(std::size_t) override { return open(); }
  bool start_array(std::size_t) override { return open(); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }
  bool key(string_t& name) override {
    if (!keys_.back().insert(name).second) fail("its header holds {} twice", shown(name));
    return true;
  }
  bool parse_error(std::size_t position, const std::string&, const Json::exception&) override {
    fail("its header is not valid JSON at byte {}", position);
  }

 private:
  static constexpr std::size_t kMaxDepth = 3;
  static constexpr int kMaxValues = 1'000'000;

  bool count_value() {
    require(++values_ <= kMaxValues, "its header holds more than {} values", kMaxValues);
    return true;
  }
  bool open() {
    require(keys_.size() < kMaxDepth, "its header nests more than {} deep", kMaxDepth);
    keys_.emplace_back();
    return count_value();
  }
  bool close() {
    keys_.pop_back();
    return true;
  }

  std::vector<std::set<std::string>> keys_;  // One set for each open object or array.
  int values_ = 0;
};

std::vector<std::int64_t> whole_numbers(const Json& entry, const char* field) {
  require(entry.contains(field) && entry[field].is_array(), "it has no list \"{}\"", field);
  std::vector<std::int64_t> numbers;
  for (const Json& value : entry[field]) {
    require(
        value.is_number_unsigned() && value.get<std::uint64_t>() <= std::numeric_limits<std::int64_t>::max(),
        "its \"{}\" must hold whole numbers from 0 to 2^63 - 1", field);
    numbers.push_back(value.get<std::int64_t>());
  }
  return numbers;
}

TensorEntry parse_entry(const std::string& name, const Json& json) {
  require(json.contains("dtype") && json["dtype"].is_string(), "it has no text \"dtype\"");
  const auto& type_name = json["dtype"].get_ref<const std::string&>();
  TensorEntry entry{.name = name};
  if (type_name == "F16" || type_name == "BF16") {
    entry.widen = type_name == "F16" ? half_to_float : bfloat16_to_float;
  } else {
    const auto* const type = std::ranges::find(kTypeNames, type_name);
    if (type == kTypeNames.end())
      fail("its type is {}, but only F16, BF16, F32, F64, I32 and I64 can be read", shown(type_name));
    entry.type = static_cast<DType>(type - kTypeNames.begin());
  }
  for (const std::int64_t size : whole_numbers(json, "shape")) entry.shape.push_back(size);
  const std::vector<std::int64_t> offsets = whole_numbers(json, "data_offsets");
  require(offsets.size() == 2 && offsets[0] <= offsets[1], "its \"data_offsets\" must be a start and an end");
  entry.begin = offsets[0];
  entry.end = offsets[1];
  const std::int64_t bytes = entry.end - entry.begin;
  const std::int64_t width = entry.widen != nullptr ? 2 : size_of(entry.type);
  if (bytes % width != 0 || bytes / width != entry.shape.count()) {
    fail("its {} bytes do not fit the shape {} of {}", bytes, entry.shape.text(), type_name);
  }
  return entry;
}

std::map<std::string, std::string> parse_metadata(const Json& json) {
  std::map<std::string, std::string> metadata;
  if (json.is_null()) return metadata;
  require(json.is_object(), "its metadata is not a JSON object");
  for (const auto& [name, text] : json.get_ref<const Json::object_t&>()) {
    if (!text.is_string()) fail("its metadata {} is not text", shown(name));
    metadata.emplace(name, text.get<std::string>());
  }
  return metadata;
}

}  // namespace

std::string format_header(const TensorHeader& header) {
  Json json = Json::object();
  if (!header.metadata.empty()) json[kMetadataKey] = header.metadata;
  for (const TensorEntry& entry : header.entries) {
    require(entry.name != kMetadataKey, "safetensors: a tensor cannot be named {}", kMetadataKey);
    Json& fields = json[entry.name];
    fields["dtype"] = kTypeNames[static_cast<int>(entry.type)];
    fields["shape"] = std::vector<std::int64_t>(entry.shape.begin(), entry.shape.end());
    fields["data_offsets"] = std::vector{entry.begin, entry.end};
  }
  try {
    return json.dump();
  } catch (const Json::type_error&) {
    fail("safetensors: a tensor's name or the metadata is not valid UTF-8");
  }
}

TensorHeader parse_header(std::string_view text) {
  // The JSON library would take a zero byte for the end of the text.
  require(text.starts_with('{') && text.find('\0') == std::string_view::npos,
          "its header is not a JSON object");
  StructureCheck check;
  Json::sax_parse(text, &check);

  const Json json = Json::parse(text);
  TensorHeader header;
  for (const auto& [name, value] : json.get_ref<const Json::object_t&>()) {
    if (name == kMetadataKey) {
      header.metadata = parse_metadata(value);
      continue;
    }
    try {
      header.entries.push_back(parse_entry(name, value));
    } catch (const Error& error) {
      fail("tensor {}: {}", shown(name), error.what());
    }
  }
  return header;
}

}  // namespace lode
