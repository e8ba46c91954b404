// The checkpoints and their boxes come from PyTorch and spconv, through checkpoints/make.py.

#include <doctest/doctest.h>
#include <lode/engine/math.h>

#include <array>
#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "apps/tiny_run.h"

namespace lode::test {
namespace {

/// A box, its label and its score.
using Row = std::array<double, 9>;

std::string fixture(const std::string& name) {
  return source_folder() / "tests/apps/checkpoints" / name;
}

Arguments import_as(const std::string& model, const std::filesystem::path& out) {
  return {"import", fixture(model + ".pth"), "--model", fixture(model + ".yaml"), "--out", out};
}

std::vector<Row> boxes_of_pytorch(const std::string& model) {
  std::ifstream file(fixture(model + ".txt"));
  std::string heading;
  std::getline(file, heading);
  std::vector<Row> rows;
  for (Row row{};; rows.push_back(row)) {
    for (double& value : row) file >> value;
    if (!file) return rows;
  }
}

TEST_CASE("import: each detector finds the boxes that PyTorch found") {
  const std::array<std::string, 3> classes = {"Car", "Pedestrian", "Cyclist"};
  const std::vector<std::pair<std::string, std::string>> models_and_layouts = {
      {"second", "(z, y, x, in, out)"},
      {"pointpillars", ""},
      {"centerpoint", "(out, z, y, x, in)"},
      {"voxel-rcnn", "(out, z, y, x, in)"},
      {"casa", "(z, y, x, out, in)"},
      {"pv-rcnn", "(z, y, x, in, out)"},
      {"virconv-l", "(out, z, y, x, in)"},
      {"virconv-t", "(z, y, x, in, out)"},
      {"pv-rcnn++", "(out, z, y, x, in)"},
      {"part-a2", "(z, y, x, in, out)"},
      {"pointrcnn", ""},
      {"transfusion-l", "(out, z, y, x, in)"},
  };
  for (const auto& entry : models_and_layouts) {
    const std::string& model = entry.first;
    CAPTURE(model);
    const TemporaryFolder folder;
    check_outcome(run_lode(import_as(model, folder / "model.safetensors")), 0, {entry.second});
    const Arguments camera =
        model.starts_with("virconv") ? Arguments{"--calib", fixture("camera/calib")} : Arguments();
    lode_succeeds(
        Arguments{"detect", folder / "model.safetensors", fixture("scan.bin"), "--out", folder.path()} +
        camera);

    const std::vector<Row> expected = boxes_of_pytorch(model);
    const nlohmann::json found = nlohmann::json::parse(content_of(folder / "scan.json")).at("boxes");
    REQUIRE(expected.size() >= 4);
    REQUIRE(found.size() == expected.size());
    for (std::size_t index = 0; index < expected.size(); ++index) {
      CAPTURE(index);
      constexpr double kTolerance = 1e-3;
      const Row& row = expected[index];
      const nlohmann::json& box = found[index];
      for (int axis = 0; axis < 3; ++axis) {
        CHECK(std::abs(box["center"][axis].get<double>() - row[axis]) < kTolerance);
        CHECK(std::abs(box["size"][axis].get<double>() - row[3 + axis]) < kTolerance);
      }
      CHECK(std::abs(math::wrap_angle(box["yaw"].get<double>() - row[6])) < kTolerance);
      CHECK(box["class"].get<std::string>() == classes.at(static_cast<std::size_t>(row[7])));
      CHECK(std::abs(box["score"].get<double>() - row[8]) < kTolerance);
    }
  }
}

TEST_CASE("import: tensors that do not fit the model are named, and nothing is written") {
  const TemporaryFolder folder;
  const Arguments import = import_as("second", folder / "model.safetensors");
  check_outcome(
      run_lode(import + Arguments{"--set", "model.bev.depths=[0, 1]", "--set", "data.classes=[Car]", "--set",
                                  "augment.paste.counts=[15]"}),
      1,
      {"second.pth", "missing: backbone_2d.blocks.1.4.weight", "extra: backbone_2d.blocks.0.5.running_var",
       "misshapen: dense_head.conv_cls.weight is [18, 7, 1, 1], and should be [2, 7]"});
  CHECK(std::filesystem::is_empty(folder.path()));
}

TEST_CASE("import: wrong arguments") {
  const TemporaryFolder folder;
  const std::string out = folder / "model.safetensors";
  const std::string copy = copy_of(fixture("second.pth"), folder / "copy.pth");
  const std::string recipe = fixture("second.yaml");
  check_outcome(run_lode({"import", copy, "--out", out}), 2, {"--model"});
  check_outcome(run_lode({"import", copy, "--model", "secnd", "--out", out}), 1, {"secnd", "second"});
  check_outcome(run_lode({"import", folder / "absent.pth", "--model", recipe, "--out", out}), 1,
                {"absent.pth"});
  check_outcome(run_lode({"import", copy, "--model", recipe, "--out", folder / "./copy.pth"}), 2,
                {"the checkpoint itself"});
  CHECK(content_of(copy) == content_of(fixture("second.pth")));
}

}  // namespace
}  // namespace lode::test
