// The files in checkpoints/ were written by PyTorch, from checkpoints/make.py.

#include "import/torch_file.h"

#include <doctest/doctest.h>
#include <lode/engine/random.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <limits>
#include <numeric>

#include "engine/files.h"
#include "import/torch_layouts.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode::test {
namespace {

using namespace std::string_literals;
using Floats = std::vector<float>;

std::filesystem::path fixture(const std::string& name) {
  return source_folder() / "tests/apps/checkpoints" / name;
}

Floats values_of(const StoredTensor& tensor) {
  return tensor.load().to_vector<float>();
}

StateDict read_bytes(const TemporaryFolder& folder, const std::string& bytes) {
  std::filesystem::remove(folder / "made.pth");
  std::ofstream(folder / "made.pth", std::ios::binary) << bytes;
  return read_state_dict(folder / "made.pth");
}

std::string replaced(std::string bytes, const std::string& before, const std::string& after) {
  const std::size_t place = bytes.find(before);
  REQUIRE(place != std::string::npos);
  return bytes.replace(place, before.size(), after);
}

/// A legacy container without storages, around the instructions of one pickle.
std::string legacy_around(const std::string& instructions) {
  return "\x80\x02\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19.M\xe9\x03.}."s + instructions + ".].";
}

StoredTensor stored(const Dims& shape, float value) {
  static constexpr ElementType kConstant = {"FloatStorage", 4, [](const char* element) {
                                              float number = 0;
                                              std::memcpy(&number, element, sizeof number);
                                              return number;
                                            }};
  Dims strides;
  while (strides.rank() < shape.rank()) strides.push_back(0);
  return {&kConstant,
          std::make_shared<const std::string>(reinterpret_cast<const char*>(&value), sizeof value), 0, shape,
          strides};
}

TEST_CASE("checkpoints: every container gives the tensors that were saved, and runs nothing") {
  Floats counting(24);
  std::iota(counting.begin(), counting.end(), 0.0F);
  const Floats extremes = {-1.5F, 0, 0x1p-24F, 0x1p-14F, 49152, std::numeric_limits<float>::infinity()};
  for (const std::string name :
       {"legacy", "legacy-protocol-4", "zip", "zip-deflated", "zip-bare-unchecked"}) {
    CAPTURE(name);
    const StateDict state = read_state_dict(fixture(name + ".pth"));
    CHECK(state.size() == 11);
    CHECK(state.at("plain").shape == Dims{2, 3, 4});
    CHECK(values_of(state.at("plain")) == counting);
    CHECK(state.at("view").shape == Dims{3, 2});
    CHECK(values_of(state.at("view")) == Floats{7, 13, 9, 15, 11, 17});
    CHECK(values_of(state.at("repeated")) == Floats{5, 5, 5});
    CHECK(state.at("vast").shape == Dims{1 << 30, 1 << 30});
    CHECK(values_of(state.at("scalar")) == Floats{7});
    CHECK(values_of(state.at("empty")).empty());
    CHECK(values_of(state.at("parameter")) == Floats{1, 2});
    for (const char* type : {"float16", "bfloat16", "float64"}) CHECK(values_of(state.at(type)) == extremes);
    CHECK(state.at("count").type->storage == "LongStorage");
  }
  CHECK(read_file(fixture("legacy.pth"), 1 << 20).find("made-by-a-pickle") != std::string::npos);
  CHECK(!std::filesystem::exists("made-by-a-pickle"));
}

REAL_DATA_TEST_CASE("checkpoints: a public file from Python 2 and a GPU", "formats/legacy.pth") {
  const StateDict state = read_state_dict(real_data("formats/legacy.pth"));
  // The channels, the first value and the sum of each tensor, read with Python's pickletools and struct.
  struct Expected {
    std::int64_t channels;
    double first, sum;
  };
  const std::vector<Expected> layers = {{64, 3.787995e-06, 2.349532},
                                        {192, 0, 16.14303},
                                        {384, 0.0001084011, 39.26844},
                                        {256, 0.1426064, 27.19718},
                                        {256, 0.1930173, 20.31718}};
  REQUIRE(state.size() == layers.size());
  for (std::size_t layer = 0; layer < layers.size(); ++layer) {
    const StoredTensor& tensor = state.at("lin" + std::to_string(layer) + ".model.1.weight");
    REQUIRE(tensor.shape == Dims{1, layers[layer].channels, 1, 1});
    const Floats values = values_of(tensor);
    CHECK(values.front() == doctest::Approx(layers[layer].first));
    CHECK(std::accumulate(values.begin(), values.end(), 0.0) == doctest::Approx(layers[layer].sum));
  }
}

TEST_CASE("checkpoints: a bad file is refused with its name and the cause") {
  const TemporaryFolder folder;
  const auto refused = [&](const std::string& bytes, std::string_view cause) {
    check_error([&] { read_bytes(folder, bytes); }, {"made.pth", cause});
  };
  const std::string legacy = read_file(fixture("legacy.pth"), 1 << 20);
  const std::string zip = read_file(fixture("zip.pth"), 1 << 20);
  refused("", "neither as a zip archive nor");
  refused("<html>Sign in to download</html>", "neither as a zip archive nor");
  refused(legacy.substr(0, legacy.size() - 1), "cut off");
  refused(zip.substr(0, zip.size() / 2), "cut off");
  refused(read_file(fixture("whole-model.pth"), 1 << 20), "state_dict()");
  refused(read_file(fixture("zip-bomb.pth"), 1 << 20), "unpacks to more than");
  refused(replaced(zip, "model_state", "model_stale"), "data.pkl' is damaged");
  refused(replaced(read_file(fixture("zip-bare-unchecked.pth"), 1 << 20), "little", "big   "), "big-endian");
  refused(replaced(legacy, "HalfStorage", "QuadStorage"), "unknown type 'QuadStorage'");
  refused(replaced(legacy, "plain", "pl\x1bin"), "not printable");
  refused(replaced(legacy, "plain", "empty"), "'empty': it occurs twice");
  refused(replaced(legacy, "K\x02K\x03K\x04", "K\x02K\x03K\x05"), "'plain': its shape [2, 3, 5]");
  refused(replaced(legacy, "K\x02K\x03K\x04", "K\x02K\x03J\xff\xff\xff\xff"), "no natural number");
  refused(replaced(legacy, "K\x0cK\x04K\x01", "K\x0cK\x04\x8a\x08\xff\xff\xff\xff\xff\xff\xff\x7f"),
          "do not fit its storage of 24");
  refused(replaced(legacy, "\x18\0\0\0\0\0\0\0"s, "\x18\0\0\0\0\0\0\x40"s), "claims");

  CHECK(read_bytes(folder, legacy_around("}")).empty());
  refused(legacy_around("}U\x01wK\x01s"), "'w': it is no plain tensor");
  refused(legacy_around("}q\x01U\x0bmodel_stateh\x01s"), "no plain tensor");  // It holds itself.
  refused(legacy_around("X\xff\xff\xff\xff"), "cut off");
  refused(legacy_around("h\x07"), "was not stored");
  refused(legacy_around("N(\x85"), "more values than there are");
  refused(legacy_around("Nt"), "not begun");
  refused(legacy_around("NNa"), "cannot hold any");
  refused(legacy_around("?"), "unknown instruction 0x3f at byte 21");
  refused(legacy_around("N" + std::string(100'000, '\x85')), "no dictionary");  // Nested that deep.
  refused(legacy_around(std::string(2'000'000, '(')), "2000000 instructions");
}

TEST_CASE("checkpoints: random damage gives an error or tensors that can be read") {
  const TemporaryFolder folder;
  for (const std::string name : {"legacy", "legacy-protocol-4", "zip-deflated", "zip-bare-unchecked"}) {
    const std::string intact = read_file(fixture(name + ".pth"), 1 << 20);
    constexpr int kTrials = 300;
    int refusals = 0;
    for (int trial = 0; trial < kTrials; ++trial) {
      RandomStream random(RandomKey(trial).fork(name));
      std::string bytes = intact;
      for (int hit = 0; hit <= trial % 3; ++hit)
        bytes[random.below(std::ssize(bytes))] = static_cast<char>(random.below(256));
      if (trial % 10 == 0) bytes.resize(random.below(std::ssize(bytes)));
      try {
        for (const auto& [key, tensor] : read_bytes(folder, bytes)) {
          const bool is_small =
              std::ranges::all_of(tensor.shape, [](std::int64_t size) { return size < 256; });
          if (is_small && tensor.type->to_float != nullptr) CHECK(tensor.load().shape() == tensor.shape);
        }
      } catch (const Error& error) {
        CHECK(std::string_view(error.what()).find("made.pth") != std::string_view::npos);
        ++refusals;
      }
    }
    CHECK(refusals > kTrials / 10);
    CHECK(refusals < kTrials);
  }
}

TEST_CASE("checkpoints: weights that cannot be converted are named") {
  const auto refused = [](const StateDict& state, const NamedTensors& wanted, std::string_view cause) {
    check_error([&] { convert_weights(state, wanted, "old.pth"); }, {"old.pth", cause});
  };
  const StateDict saved = read_state_dict(fixture("zip.pth"));
  const NamedTensors linear = {{"w", Tensor::zeros({3, 2})}};
  refused({{"w", saved.at("vast")}}, linear, "w is [1073741824, 1073741824], and should be [2, 3]");
  refused({{"w", stored({3, 2}, 1)}}, linear, "w is [3, 2], and should be [2, 3]");
  refused({{"w", stored({2, 3, 3}, 1)}}, linear, "misshapen: w");
  refused({{"w", saved.at("float16")}}, {{"w", Tensor::zeros({6})}}, "'w' holds NaN or infinity");
  StoredTensor integers = stored({2, 3}, 1);
  integers.type = saved.at("count").type;
  refused({{"w", integers}}, linear, "not real numbers: w is a LongStorage");

  NamedTensors sparse = {{"a", Tensor::zeros({3, 3, 3, 4, 4})}};
  refused({{"a", stored({3, 3, 3, 4, 4}, 1)}}, sparse, "more than one of spconv's layouts");
  sparse["b"] = sparse["c"] = Tensor::zeros({3, 3, 3, 4, 8});
  refused({{"a", stored({3, 3, 3, 4, 4}, 1)},
           {"b", stored({3, 3, 3, 4, 8}, 1)},
           {"c", stored({8, 3, 3, 3, 4}, 1)}},
          sparse, "c is [8, 3, 3, 3, 4], and should be [3, 3, 3, 4, 8]");
}

}  // namespace
}  // namespace lode::test
