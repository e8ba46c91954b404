#include <lode/engine/ops.h>
#include <lode/nn/safetensors.h>

#include <cmath>

#include "engine/digest.h"
#include "engine/files.h"
#include "support/devices.h"
#include "support/errors.h"
#include "support/paths.h"
#include "support/tensors.h"

namespace lode::test {
namespace {

std::string file_of(const std::string& header, std::string_view data = {}) {
  return std::string(bytes_of(std::vector<std::uint64_t>{header.size()})).append(header).append(data);
}

/// A file with one tensor "t" and eight bytes of data.
std::string file_with_entry(const std::string& fields) {
  return file_of(R"({"t":{)" + fields + "}}", "12345678");
}

void check_refused(const std::string& bytes, std::string_view cause) {
  check_error([&] { decode_safetensors(bytes, "bad.safetensors"); }, {"bad.safetensors: ", cause});
}

TensorFile sample() {
  return {{{"a.weight", permute(counting({2, 3}), {1, 0}).as_leaf()},
           {"empty", Tensor::zeros({0, 4})},
           {"odd \"name\"\n", floats({-0.0F, NAN, 1e-45F})},
           {"precise", Tensor::full({1}, 0.1, DType::float64)},
           {"rows", Tensor::full({1}, -7, DType::int32)},
           {"steps", Tensor::from(std::vector<std::int64_t>{(1LL << 60) + 1}, {})}},
          {{"recipe", "name: \"ü\"\n\t\\"}, {"", ""}}};
}

TEST_CASE("the bytes are those that the format prescribes") {
  const TensorFile content{{{"a", floats({1})}, {"b", Tensor::full({}, 2, DType::int64)}}, {{"k", "v"}}};
  const std::string expected =
      file_of(R"({"__metadata__":{"k":"v"},"a":{"data_offsets":[8,12],"dtype":"F32","shape":[1]},)"
              R"("b":{"data_offsets":[0,8],"dtype":"I64","shape":[]}}    )",
              std::string("\2\0\0\0\0\0\0\0\0\0\x80\x3f", 12));
  CHECK_EQ(encode_safetensors(content), expected);
  CHECK_EQ(encode_safetensors({}), file_of("{}      "));
}

TEST_CASE("a file from another writer reads, whatever its order and spacing") {
  const TensorFile content = decode_safetensors(
      file_of(
          R"({ "z": {"dtype": "I32", "shape": [1], "data_offsets": [0, 4], "note": 1}, "__metadata__": null,)"
          R"( "\u00fc": {"dtype": "I32", "shape": [1, 1], "data_offsets": [4, 8]}})",
          std::string("\1\0\0\0\2\0\0\0", 8)),
      "other");
  CHECK_EQ(content.tensors.at("z").item(), 1);
  CHECK_EQ(content.tensors.at("ü").item(), 2);
}

TEST_CASE("16-bit floats read as float32, at any alignment") {
  const std::vector<std::uint16_t> bits = {0x3c00, 0xc100, 0x7bff, 0x0001, 0x3f80, 0xc049};
  const TensorFile content =
      decode_safetensors(file_of(R"({"h":{"dtype":"F16","shape":[2,2],"data_offsets":[0,8]},)"
                                 R"("b":{"dtype":"BF16","shape":[2],"data_offsets":[8,12]}})",
                                 bytes_of(bits)),
                         "halves");
  CHECK_EQ(content.tensors.at("h").shape(), Dims{2, 2});
  CHECK(content.tensors.at("h").dtype() == DType::float32);
  CHECK_EQ(values(content.tensors.at("h")), Values{1, -2.5, 65504, 0x1p-24});
  CHECK_EQ(values(content.tensors.at("b")), Values{1, -3.140625});
}

TEST_CASE("every type, shape and text survives a round trip, from any device") {
  const TemporaryFolder folder;
  for (const Device device : available_devices()) {
    TensorFile content = sample();
    for (auto& [name, tensor] : content.tensors) tensor = tensor.to(device);
    write_safetensors(folder / "file", content);
    const TensorFile loaded = read_safetensors(folder / "file");
    CHECK(loaded.metadata == content.metadata);
    CHECK_EQ(loaded.tensors.at("a.weight").shape(), Dims{3, 2});
    CHECK_EQ(values(loaded.tensors.at("a.weight")), Values{0, 3, 1, 4, 2, 5});
    CHECK_EQ(loaded.tensors.at("steps").to_vector<std::int64_t>()[0], (1LL << 60) + 1);
    CHECK(encode_safetensors(loaded) == encode_safetensors(sample()));
  }
  write_file(folder / "text", "This is no tensor file.");
  check_error([&] { read_safetensors(folder / "text"); }, {"text: not a usable safetensors file"});
}

TEST_CASE("what could not be read back is not written") {
  check_error([] { encode_safetensors({{{"__metadata__", floats({1})}}}); }, {"__metadata__"});
  check_error([] { encode_safetensors({{{"none", Tensor()}}}); }, {"none", "undefined"});
  check_error([] { encode_safetensors({{}, {{"name", "\xff"}}}); }, {"UTF-8"});
  check_error([] { encode_safetensors({{{"vast", broadcast_to(floats({1}), {1LL << 32})}}}); }, {"limits"});
}

TEST_CASE("a file cut off anywhere, or with bytes added, is refused") {
  const std::string bytes = encode_safetensors(sample());
  for (std::size_t length = 0; length < bytes.size(); ++length)
    check_refused(bytes.substr(0, length), length < 8 ? "only" : "cut off");
  check_refused(bytes + "x", "1 stray bytes");
}

TEST_CASE("a changed byte gives an error or other tensors, and nothing worse") {
  const std::string bytes = encode_safetensors(sample());
  int refused = 0;
  for (std::size_t place = 0; place < bytes.size(); ++place) {
    for (const char value : {'\0', '9', '-', '"', '[', '\xff'}) {
      std::string changed = bytes;
      changed[place] = value;
      try {
        CHECK_LE(decode_safetensors(changed, "changed").tensors.size(), 6);
      } catch (const Error&) {
        ++refused;
      }
    }
  }
  CHECK_GT(refused, bytes.size());
}

TEST_CASE("nothing is allocated on the word of a header") {
  check_refused(std::string(16, '\xff'), "claims a header");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[1000000000000],"data_offsets":[0,4000000000000])"),
                "cut off");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[1000000000000],"data_offsets":[0,8])"),
                "do not fit");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[4294967296,4294967296],"data_offsets":[0,0])"),
                "too large");
  check_refused(file_of(R"({"t":)" + std::string(1'000'000, '[')), "nests");
  std::string list = R"({"t":[)";
  for (int i = 0; i < 1'000'000; ++i) list += "0,";
  check_refused(file_of(list + "0]}"), "more than 1000000 values");
}

TEST_CASE("a malformed header is explained") {
  const std::string two = R"({"dtype":"F32","shape":[2],"data_offsets":[0,8]})";
  check_refused(file_of("[]"), "not a JSON object");
  check_refused(file_of(std::string("{}\0x", 4)), "not a JSON object");
  check_refused(file_of(R"({"t":})"), "not valid JSON");
  check_refused(file_of(R"({"t":1})"), R"(tensor "t")");
  check_refused(file_of(R"({"__metadata__":{"version":1}})"), R"("version" is not text)");
  check_refused(file_of(R"({"t":)" + two + R"(,"t":)" + two + "}", "12345678"), R"("t" twice)");
  check_refused(file_of(R"({"t":)" + two + R"(,"u":)" + two + "}", "12345678"), "overlap");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[1],"data_offsets":[4,8])"), "gap");
  check_refused(file_with_entry(R"("dtype":"U8","shape":[8],"data_offsets":[0,8])"), R"("U8", but only F16)");
  check_refused(file_with_entry(R"("dtype":"F16","shape":[2],"data_offsets":[0,8])"), "do not fit");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[-2],"data_offsets":[0,8])"), "whole numbers");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[2.0],"data_offsets":[0,8])"), "whole numbers");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[1,1,1,1,1,1,2],"data_offsets":[0,8])"), "6 axes");
  check_refused(file_with_entry(R"("dtype":"F32","shape":[2],"data_offsets":[8,0])"), "a start and an end");
  check_refused(file_with_entry(R"("dtype":"F32","data_offsets":[0,8])"), R"(no list "shape")");
}

}  // namespace
}  // namespace lode::test
