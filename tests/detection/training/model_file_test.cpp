#include "detection/model_file.h"

#include <fmt/core.h>
#include <lode/nn/safetensors.h>

#include "engine/digest.h"
#include "engine/files.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

struct SmallModel {
  SmallModel() {
    write_model_file(path, {.weights = {{"w", Tensor::from(weights, {2, 2})}},
                            .recipe = "name: a",
                            .intensities = IntensityRange{0, 0.5F}});
  }

  std::vector<float> read() const { return read_model_file(path).weights.at("w").to_vector<float>(); }

  std::vector<float> weights = {1, -2, 0.5F, 1.001F};
  TemporaryFolder folder;
  std::filesystem::path path = folder / "model.safetensors";
};

TEST_CASE_FIXTURE(SmallModel, "a model file with damaged weights or metadata is refused by its digest") {
  CHECK(read() == weights);
  std::string bytes = read_file(path, 1 << 20);
  const SmallModel again;
  CHECK(read_file(again.path, 1 << 20) == bytes);
  SUBCASE("the lowest bit of a weight") {
    bytes[bytes.size() - 4] ^= 1;
  }
  SUBCASE("zeroed weights") {
    bytes.replace(bytes.size() - 8, 8, 8, '\0');
  }
  SUBCASE("the recipe") {
    bytes.replace(bytes.find("name: a"), 7, "name: c");
  }
  SUBCASE("the intensities") {
    bytes.replace(bytes.find("0.5"), 3, "0.7");
  }
  write_file(path, bytes);
  check_error([&] { read(); }, {path.string(), "digest", "damaged", "Copy it again"});
}

TEST_CASE_FIXTURE(SmallModel,
                  "a model file loads without a digest, and rounded to 16 bits with its old one") {
  TensorFile file = read_safetensors(path);
  std::string metadata;
  for (const auto& [key, text] : file.metadata)
    metadata += fmt::format(R"({}"{}":"{}")", metadata.empty() ? "" : ",", key, text);
  CHECK(file.metadata.erase("digest") == 1);
  write_safetensors(path, file);
  CHECK(read() == weights);

  const std::string header =
      R"({"w":{"dtype":"BF16","shape":[2,2],"data_offsets":[0,8]},"__metadata__":{)" + metadata + "}}";
  write_file(path, std::string(bytes_of(std::vector<std::uint64_t>{header.size()}))
                       .append(header)
                       .append(bytes_of(std::vector<std::uint16_t>{0x3f80, 0xc000, 0x3f00, 0x3f80})));
  CHECK(read() == std::vector<float>{1, -2, 0.5F, 1});
}

}  // namespace
}  // namespace lode::test
