#include <lode/data/recipe.h>

#include <doctest/doctest.h>

#include "detection/settings.h"
#include "engine/files.h"
#include "support/datasets.h"
#include "support/errors.h"
#include "support/paths.h"

namespace lode {
namespace {

using test::check_error;
using Strings = std::vector<std::string>;

Recipe parse(std::string_view text, const Strings& overrides = {}) {
  return Recipe::parse(text, "mine.yaml", overrides);
}

TEST_CASE("only an import takes the keys that follow OpenPCDet, so other models stay as they were") {
  for (const auto& entry : {std::pair{"centerpoint", "center_range"}, std::pair{"pv-rcnn", "first_points"}}) {
    CHECK(Recipe::compose({.model = entry.first, .is_imported = true}).yaml().find(entry.second) !=
          std::string::npos);
    CHECK(Recipe::compose({.model = entry.first}).yaml().find(entry.second) == std::string::npos);
  }
}

template <class T>
T value_of(const std::string& text, Limits limits = {}) {
  return parse("\nx: " + text).root().get<T>("x", limits);
}

TEST_CASE("a line that is passed over above the first key gets a warning") {
  const test::WarningText warnings;
  parse("%YAML 1.2\n# A comment\n\n---\nx: 1\n");
  CHECK(warnings.text().empty());
  CHECK(parse("\nextends centerpoint\nx: 1\n").root().get<int>("x") == 1);
  CHECK(warnings.has("mine.yaml:2: 'extends centerpoint' is passed over"));
}

TEST_CASE("a group of thousands of keys is refused before they are compared") {
  std::string text;
  for (int key = 0; key < 9000; ++key) text += "key" + std::to_string(key / 2) + ": 1\n";
  check_error([&] { parse(text); }, {"mine.yaml:1", "9000 keys"});
}

TEST_CASE("a recipe gives typed values") {
  CHECK(value_of<int>("+12") == 12);
  CHECK(value_of<int>("010") == 10);
  CHECK(value_of<std::int64_t>("9007199254740993") == 9007199254740993);
  CHECK(value_of<double>("3e-3") == 0.003);
  CHECK(value_of<float>("0.1", {0, 0.1}) == 0.1F);
  CHECK(value_of<bool>("Yes"));
  CHECK_FALSE(value_of<bool>("false"));
  CHECK(value_of<std::string>("'a: b'") == "a: b");
  CHECK(value_of<std::vector<int>>("\n  - 1\n  - 2") == std::vector{1, 2});
  CHECK(value_of<Strings>("[]").empty());
}

TEST_CASE("a bad value is reported with its file, line, key and what would do") {
  check_error([] { value_of<int>("2.5"); }, {"mine.yaml:2: x:", "a whole number", "2.5"});
  check_error([] { value_of<int>("3000000000"); }, {"a whole number", "3000000000"});
  check_error([] { value_of<int>("0", {1, 8}); }, {"at least 1 and at most 8"});
  check_error([] { value_of<double>("0", kPositive); }, {"above 0"});
  check_error([] { value_of<float>("1e-60", kPositive); }, {"above 0"});
  for (const char* text : {"nan", "inf", ".inf", "1e999", "1,5,0", "1 m", "[1]", "+-1", ""}) {
    CAPTURE(text);
    check_error([&] { value_of<double>(text); }, {"mine.yaml:2: x: expected a number"});
  }
  check_error([] { value_of<bool>("2"); }, {"true or false"});
  check_error([] { value_of<Strings>("Car, Bus"); }, {"square brackets"});
  check_error([] { value_of<std::vector<int>>("\n  - 1\n  - two"); }, {"mine.yaml:4: x:", "two"});
  check_error([] { parse("x: [1, 2]").root().get_array<int, 3>("x"); }, {"3 values", "[1, 2]"});
  check_error([] { parse("x: adam").root().choice("x", {"adamw", "sgd"}); }, {"Did you mean 'adamw'?"});
  check_error([] { parse("x: 3").root().section("x"); }, {"mine.yaml:1: x: expected a group"});
}

TEST_CASE("a recipe reads the same however an editor or a spreadsheet saved it") {
  const auto resolved = [](std::string_view text) {
    Recipe recipe = parse(text);
    read_train_settings(recipe.root());
    recipe.require_all_read();
    return recipe.yaml();
  };
  const std::string plain = resolved(
      "train:\n  epochs: 3\n  optimizer: sgd\n  learning_rate: 0.005\n  schedule:\n    momentum: [0.9, "
      "0.8]\n");
  CHECK(resolved("My recipe\r\n\r\nTRAIN:\r\n\tEpochs:\t3\r\n\toptimizer: SGD\r\n\tLearning_Rate: "
                 "0,005\r\n\tSchedule:\r\n"
                 "\t\tmomentum: [0,9; 0,8]") == plain);
  check_error([] { parse(", a: 1"); }, {"mine.yaml:1", "not valid YAML"});
  check_error([] { parse("a: 1", {"a=,1"}); }, {"--set a=,1", "not valid YAML"});
  check_error([] { value_of<double>("16,000"); }, {"mine.yaml:2: x:", "decimals or thousands"});
}

TEST_CASE("a key that nobody reads is an error that suggests the nearest") {
  const auto read_training = [](std::string_view text, const Strings& overrides = {}) {
    Recipe recipe = parse(text, overrides);
    read_train_settings(recipe.root());
    recipe.require_all_read();
  };
  const std::string sound = "train:\n  epochs: 2\n";
  read_training(sound);
  check_error([&] { read_training(sound + "  batchsize: 4"); },
              {"mine.yaml:3", "unknown key 'train.batchsize'", "Did you mean 'train.batch_size'?"});
  check_error([&] { read_training(sound, {"trian.epochs=1"}); }, {"--set trian.epochs=1", "mean 'train'?"});
  check_error([&] { read_training(sound, {"epochs=1"}); }, {"Did you mean 'train.epochs'?"});
  check_error([&] { read_training(sound, {"train.zzzzzz=1"}); }, {"The keys here are", "learning_rate"});
  check_error([&] { read_training("train:\n  epoch: 2"); },
              {"mine.yaml:2", "'train.epochs'", "'train.epoch'"});
  check_error([&] { read_training("train: {}"); }, {"lacks 'train.epochs'"});
  check_error([&] { read_training("extend: other"); }, {"mine.yaml:1", "Did you mean 'extends'?"});
}

TEST_CASE("work that reads a part of a recipe still refuses overrides that would do nothing") {
  const auto read_decoding = [](const Strings& overrides) {
    Recipe recipe = parse("train: {epochs: 2}", overrides);
    const DecodeOptions options = read_decode_options(recipe.root());
    recipe.require_opened_read();
    return options;
  };
  CHECK_FALSE(read_decoding({"decode.nms=false"}).nms);
  check_error([&] { read_decoding({"train.epochs=3"}); }, {"'train' has no effect"});
  check_error([&] { read_decoding({"decode.minscore=0"}); }, {"decode.min_score"});
}

TEST_CASE("the resolved recipe holds the defaults, in one spelling and one order") {
  const auto resolve = [](std::string_view text, int fallback = 7) {
    Recipe recipe = parse(text);
    const Section group = recipe.root().section("group");
    group.get<double>("rate");
    group.get<bool>("on");
    group.get_or("count", fallback);
    for (const Section& stage : group.sections("stages")) stage.get_or("width", 0.1F);
    recipe.require_all_read();
    return recipe.yaml();
  };
  const std::string expected =
      "format: 1\ngroup:\n  count: 7\n  on: true\n  rate: 0.001\n  stages:\n    - {width: 0.1}\n";
  CHECK(resolve("group: {rate: 1e-3, on: yes, stages: [{}]}") == expected);
  CHECK(resolve("# note\ngroup:\n  stages:\n  - width: 0.10\n  on: True\n  rate: .001\n") == expected);
  CHECK(resolve(expected, 8) == expected);
}

TEST_CASE("any name survives being written and read again") {
  const Strings names = {"a: b", "#c",  "\"\\",      "line\nbreak", "null", "~",
                         "-",    "[x]", "Fußgänger", " ",           "*a"};
  Recipe recipe = parse("{}");
  recipe.root().get_or("names", names);
  CHECK(parse(recipe.yaml()).root().get<Strings>("names") == names);
}

TEST_CASE("overrides reach groups and list items, and bad ones are refused") {
  Recipe recipe = parse("a: {b: [1, 2], c: {d: 1}}", {"a.b.1=5", "a.c={}", "e.f=[x, y]", "g=1", "g=2"});
  CHECK(recipe.yaml() == "format: 1\ng: 2\na:\n  b: [1, 5]\n  c: {}\ne:\n  f: [x, y]\n");
  check_error([] { parse("a: 1", {"a"}); }, {"KEY=VALUE"});
  check_error([] { parse("a: 1", {"a="}); }, {"value is missing"});
  check_error([] { parse("a: 1", {"a..b=1"}); }, {"empty"});
  check_error([] { parse("a: [1]", {"a.1=1"}); }, {"no part '1'"});
  check_error([] { parse("a: 1", {"a=[1"}); }, {"--set a=[1", "not valid YAML"});
}

TEST_CASE("later files win: dataset, model, the model's section for the dataset, method, overrides") {
  const test::TemporaryFolder folder;
  write_file(folder / "data.yaml",
             "extends: kitti\nv: {a: data, b: data, c: data, d: data, e: data, f: data}");
  write_file(folder / "lib/base.yaml",
             "v: {b: base, c: base, d: base, e: base, f: base}\n"
             "datasets: {kitti: {v: {c: section, d: section, e: section, f: section}}}");
  write_file(folder / "lib/middle.yaml", "extends: base.yaml\nv:\n  # nothing here\n");
  write_file(folder / "model.yaml", "extends: lib/middle.yaml\nv: {d: model, e: model, f: model}");
  write_file(folder / "method.yaml", "extends: supervised\nv: {e: method, f: method}");
  Recipe recipe =
      Recipe::compose({folder / "data.yaml", folder / "model.yaml", folder / "method.yaml", {"v.f=set"}});

  Strings values;
  const Section group = recipe.root().section("v");
  for (const std::string& key : group.keys()) values.push_back(group.get<std::string>(key));
  CHECK(values == Strings{"data", "base", "section", "model", "method", "set"});
  CHECK(read_data_settings(recipe.root()).dataset.kind == "kitti");
  CHECK(recipe.yaml().find(folder.path().string()) == std::string::npos);
}

TEST_CASE("files that cannot be found or merged are reported") {
  const test::TemporaryFolder folder;
  const auto compose = [&](std::string_view text) {
    write_file(folder / "m.yaml", text);
    Recipe::compose({.model = folder / "m.yaml"});
  };
  check_error([] { Recipe::compose({.model = "centrepoint-lite"}); }, {"Did you mean 'centerpoint-lite'?"});
  check_error([&] { compose("\nextends: gone.yaml"); }, {"m.yaml:2: extends:", "gone.yaml"});
  check_error([&] { compose("extends: m.yaml"); }, {"circle"});
  check_error([&] { compose("datasets: {kiti: {}}"); }, {"Did you mean 'kitti'?"});
  check_error([&] { compose("format: 2"); }, {"m.yaml:1", "format 2", "newer"});
  check_error([&] { compose(std::string(2 << 20, '#')); }, {"limit"});
}

TEST_CASE("malformed and oversized YAML is refused") {
  check_error([] { parse(""); }, {"mine.yaml", "empty"});
  check_error([] { parse("just words"); }, {"no recipe"});
  check_error([] { parse("a: 1\nb: [1,\n"); }, {"mine.yaml:3", "not valid YAML"});
  check_error([] { parse("a: 1\nb: 2\na: 3"); }, {"mine.yaml:3", "already given at mine.yaml:1"});
  check_error([] { parse("a: 1\n---\na: 2"); }, {"one YAML document"});
  check_error([] { parse("a: Fu\xdf\n"); }, {"mine.yaml:1", "UTF-8"});
  check_error([] { parse("a: &a [*a]"); }, {"nested"});
  check_error([] { parse("a: " + std::string(600, '[') + std::string(600, ']')); }, {"nested"});
  check_error(
      [] {
        parse(
            "a: &a [1,1,1,1,1,1,1,1,1,1,1]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a,*a,*a]\n"
            "c: &c [*b,*b,*b,*b,*b,*b,*b,*b,*b,*b]\nd: [*c,*c,*c,*c,*c,*c,*c,*c,*c,*c]");
      },
      {"at most 10000 values"});
}

TEST_CASE("other systems' line ends and encodings read the same") {
  using namespace std::string_view_literals;
  const std::string expected = parse("a: 1\nb: x\n").yaml();
  CHECK(parse("# note\ra: 1\rb: x\r").yaml() == expected);
  CHECK(parse("\xef\xbb\xbf"
              "a: 1\r\nb: x\r\n")
            .yaml() == expected);
  CHECK(parse("\xff\xfe"
              "a\0:\0 \0"
              "1\0\n\0b\0:\0 \0x\0"sv)
            .yaml() == expected);
}

TEST_CASE("changes between recipes are listed by key, but a later release's new default is none") {
  Recipe now = parse("t: {same: 1, epochs: 40, added: 1}");
  now.root().get_or("novel", 3);
  CHECK(now.changes_since(parse("t: {same: 1, epochs: 30, gone: [2]}")) ==
        Strings{"t.added was absent and is now 1", "t.epochs was 30 and is now 40",
                "t.gone was [2] and is now absent"});
}

TEST_CASE("augmentation settings are checked with the recipe, before any data is read") {
  check_error([] { read_augment_settings(parse("augment: {paste: {counts: [5, 5]}}").root(), 3); },
              {":1", "augment.paste.counts", "has 3"});
  check_error([] { read_augment_settings(parse("augment: {global: {rotation: 4}}").root(), 3); },
              {"augment.global.rotation"});
}

TEST_CASE("the data section is checked") {
  const auto read = [](const std::string& assignment) {
    Recipe recipe =
        parse("data: {kind: kitti, classes: [Car, Bus], range: [0, -4, -3, 8, 4, 1]}", {assignment});
    const DataSettings data = read_data_settings(recipe.root());
    read_score_settings(recipe.root(), data);
    return data;
  };
  CHECK(read("data.aliases.Van=Car").training_set.classes.label_of("van") == 0);
  CHECK(read("data.labels=partial").dataset.labels == LabelStatus::partial);
  CHECK(read("data.range.3=9").training_set.range_max == std::array{9.0F, 4.0F, 1.0F});
  check_error([&] { read("data.aliases.Van=Truck"); }, {"data.aliases.Van", "not one of Car, Bus"});
  check_error([&] { read("data.classes=[Car, car]"); }, {"listed twice"});
  check_error([&] { read("data.classes=[]"); }, {"at least one class"});
  check_error([&] { read("data.fields=[intensity, x, y, z]"); }, {"begin with x, y, z"});
  check_error([&] { read("data.range=[0, 8, -4, 4, -3, 1]"); }, {"y runs from 8 to -3"});
  check_error([&] { read("score.min_overlaps=[0.7]"); }, {"each of the 2 classes"});
}

TEST_CASE("the number of steps follows from the epochs and the batch") {
  const TrainSettings settings = {.epochs = 3, .batch_size = 2, .micro_batches = 2};
  CHECK(settings.steps(273) == 205);  // 819 frames, four at a time.
  CHECK(settings.steps(273, 2) == 410);
  CHECK(settings.steps(4) == 3);
}

}  // namespace
}  // namespace lode
