#include "nuscenes/json_records.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "formats/problems.h"

namespace lode {
namespace {

using Json = nlohmann::json;

class RecordCollector final : public nlohmann::json_sax<Json> {
 public:
  RecordCollector(int list_depth, const std::function<void(const JsonRecord&)>& visit)
      : list_depth_(list_depth), visit_(visit) {}

  bool null() override { return add_number(NAN); }
  bool boolean(bool value) override { return add_number(value ? 1 : 0); }
  bool number_integer(std::int64_t value) override { return add_number(static_cast<double>(value)); }
  bool number_unsigned(std::uint64_t value) override { return add_number(static_cast<double>(value)); }
  bool number_float(double value, const std::string& /*text*/) override { return add_number(value); }
  bool binary(binary_t& /*value*/) override { return true; }

  bool string(std::string& value) override {
    if (JsonRecord::Member* const member = open_member()) member->texts.push_back(value);
    return true;
  }

  bool key(std::string& name) override {
    if (depth_ == list_depth_ - 1) record_.list = name;
    if (is_in_record_ && depth_ == list_depth_ + 1) record_.members.push_back({name});
    return true;
  }

  bool start_object(std::size_t /*size*/) override {
    require(depth_ > 0 || list_depth_ > 1, "expected a list of records");
    if (depth_ == list_depth_ && is_in_list_) {
      is_in_record_ = true;
      record_.members.clear();
    }
    return descend();
  }

  bool end_object() override {
    if (--depth_ != list_depth_ || !is_in_record_) return true;
    is_in_record_ = false;
    ++count_;
    try {
      visit_(record_);
    } catch (const Error& error) {
      fail("record {}: {}", count_, error.what());
    }
    return true;
  }

  bool start_array(std::size_t /*size*/) override {
    require(depth_ > 0 || list_depth_ == 1, "expected an object, not a list");
    if (depth_ == list_depth_ - 1) is_in_list_ = true;
    return descend();
  }

  bool end_array() override {
    if (--depth_ == list_depth_ - 1) is_in_list_ = false;
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/,
                   const Json::exception& error) override {
    const std::string_view message = error.what();
    fail("not valid JSON: {:.200}", message.substr(message.find(' ') + 1));
  }

 private:
  bool descend() {
    constexpr int kMaxDepth = 32;
    require(++depth_ <= kMaxDepth, "the JSON is nested more than {} deep", kMaxDepth);
    return true;
  }

  JsonRecord::Member* open_member() {
    require(depth_ > 0, "expected records, not a single value");
    return is_in_record_ && !record_.members.empty() ? &record_.members.back() : nullptr;
  }

  bool add_number(double value) {
    if (JsonRecord::Member* const member = open_member()) member->numbers.push_back(value);
    return true;
  }

  int list_depth_;
  const std::function<void(const JsonRecord&)>& visit_;
  int depth_ = 0;
  bool is_in_list_ = false;
  bool is_in_record_ = false;
  std::int64_t count_ = 0;
  JsonRecord record_;
};

}  // namespace

const JsonRecord::Member& JsonRecord::at(std::string_view key) const {
  const auto found = std::ranges::find(members, key, &Member::key);
  require(found != members.end(), R"("{}" is missing)", key);
  return *found;
}

const std::string& JsonRecord::text(std::string_view key) const {
  const std::vector<std::string>& texts = at(key).texts;
  require(texts.size() == 1, R"("{}" must be a text in quotes)", key);
  return texts[0];
}

std::span<const double> JsonRecord::numbers(std::string_view key, std::size_t count) const {
  // Microseconds since 1970 fit, and no sum of such numbers overflows.
  constexpr double kLargest = 1e17;
  const std::vector<double>& values = at(key).numbers;
  require(values.size() == count &&
              std::ranges::all_of(values, [](double value) { return std::fabs(value) < kLargest; }),
          R"("{}" must hold {} finite number{})", key, count, count == 1 ? "" : "s");
  return values;
}

void for_each_record(const std::filesystem::path& path, int depth,
                     const std::function<void(const JsonRecord&)>& visit) {
  naming_errors(path.string(), [&] {
    std::error_code ignored;
    require(std::filesystem::is_regular_file(path, ignored), "there is no such file");
    std::ifstream file(path, std::ios::binary);
    require(file.is_open(), "it cannot be opened");
    RecordCollector collector(depth, visit);
    Json::sax_parse(file, &collector);
  });
}

}  // namespace lode
