#include "detection/settings.h"

#include <fmt/core.h>
#include <lode/engine/detail/threads.h>

#include <cmath>

#include "data/augment.h"
#include "data/dataset_kinds.h"
#include "detection/metrics.h"

namespace lode {
namespace {

constexpr double kMaxRangeMetres = 1e5;
constexpr Limits kMomentum = {.low = 0, .high = 0.99999};

void read_interval(const Section& section, std::string_view key, Interval& interval) {
  std::array ends = {interval.low, interval.high};
  section.read(key, ends, kPositive);
  if (ends[0] > ends[1]) section.reject(key, "expected [low, high], but the first value is the larger");
  interval = {ends[0], ends[1]};
}

void require_distinct(const Section& section, std::string_view key, const std::vector<std::string>& names) {
  const ClassList list = {.names = names};
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i].empty()) section.reject(key, "a name is empty");
    if (list.label_of(names[i]) != i) section.reject(key, fmt::format("'{}' is listed twice", names[i]));
  }
}

DetectorInput read_input(const Section& data, const ClassList& classes) {
  DetectorInput input = {.classes = classes.names, .fields = PointCloud().fields};
  data.read("fields", input.fields);
  if (input.fields.size() < 3 || input.fields[0] != "x" || input.fields[1] != "y" || input.fields[2] != "z") {
    data.reject("fields", "the list must begin with x, y, z");
  }
  require_distinct(data, "fields", input.fields);

  const auto range = data.get_array<float, 6>("range", {-kMaxRangeMetres, kMaxRangeMetres});
  for (std::size_t axis = 0; axis < 3; ++axis) {
    input.range_min[axis] = range[axis];
    input.range_max[axis] = range[axis + 3];
    if (range[axis] >= range[axis + 3]) {
      data.reject("range",
                  fmt::format("{} runs from {} to {}. Expected [x_min, y_min, z_min, x_max, y_max, z_max]",
                              input.fields[axis], range[axis], range[axis + 3]));
    }
  }
  return input;
}

void read_paste(const Section& section, PasteSettings& paste) {
  section.read("counts", paste.counts, {0, 1000});
  section.read("top_up", paste.top_up);
  section.read("min_points", paste.min_points, kNotNegative);
  section.read_enum("placement", paste.placement, {"original", "road_plane", "ground"});
  section.read("tries", paste.tries, {1, 1000});
  section.read("avoid_obstacles", paste.avoid_obstacles);
  if (section.has("shadows")) section.read("shadows", paste.shadows);
  section.read("clearance", paste.clearance, kNotNegative);
  section.read("until", paste.until, kFraction);
  section.read("turn", paste.turn, kNotNegative);
  section.read("mirror_chance", paste.mirror_chance, kFraction);
  read_interval(section, "scale", paste.scale);
  section.read("stretch", paste.stretch, kFraction);
  section.read("push_chance", paste.push_chance, kFraction);
  read_interval(section, "push", paste.push);
  section.read("occlude_chance", paste.occlude_chance, kFraction);
  read_interval(section, "brightness", paste.brightness);
  section.read("coarse_chance", paste.coarse_chance, kFraction);
  section.read("coarse_cell", paste.coarse_cell, {0.001, 1});
  section.read("spin", paste.spin, kNotNegative);
  section.read("shift", paste.shift, kNotNegative);
  section.read("shift_z", paste.shift_z, kNotNegative);
}

void read_pyramids(const Section& section, PyramidSettings& pyramids) {
  section.read("drop_chance", pyramids.drop_chance, kFraction);
  section.read("thin_chance", pyramids.thin_chance, kFraction);
  section.read("swap_chance", pyramids.swap_chance, kFraction);
  section.read("points", pyramids.points, kNotNegative);
}

void read_virtual_points(const Section& section, DataSettings& data) {
  VirtualPointOptions& options = data.dataset.virtual_points.emplace();
  section.read_enum("source", options.source, depth_source_names());
  section.read_enum("crop", options.crop, depth_crop_names());
  section.read("cell", options.cell, {0.001, 1});
  section.read("max_height", options.max_height);
  section.read("max_range", options.max_range, kPositive);
  section.read("max_elevation", options.max_elevation, {-math::kPi / 2, math::kPi / 2});
  section.read("colour_scale", data.colour_scale, kNotNegative);

  DiscardSettings& in_training = data.training_set.discard;
  section.read("keep", data.discard.keep, kFraction);
  section.read("reach", data.discard.reach, kPositive);
  section.read("bins", data.discard.bins, {1, 1000});
  section.read("bins_in_training", in_training.bins, {1, 1000});
  in_training.keep = data.discard.keep;
  in_training.reach = data.discard.reach;
}

void read_object_noise(const Section& section, ObjectNoiseSettings& noise) {
  section.read("turn", noise.turn, kNotNegative);
  section.read("shift", noise.shift, kNotNegative);
  read_interval(section, "scale", noise.scale);
}

void read_schedule(const Section& section, OneCycle& schedule) {
  section.read("rise", schedule.rise, kFraction);
  section.read("start_divisor", schedule.start_divisor, {.low = 1});
  section.read("end_divisor", schedule.end_divisor, {.low = 1});
  std::array momentum = {schedule.outer_momentum, schedule.peak_momentum};
  section.read("momentum", momentum, kMomentum);
  schedule.outer_momentum = momentum[0];
  schedule.peak_momentum = momentum[1];
}

}  // namespace

std::int64_t TrainSettings::steps(std::int64_t frames, double length) const {
  const std::int64_t samples = std::llround(static_cast<double>(epochs * frames) * length);
  return std::max<std::int64_t>(1, divide_up(samples, frames_per_step()));
}

ClassList read_classes(const Section& data) {
  ClassList classes = {.names = data.get<std::vector<std::string>>("classes")};
  if (classes.names.empty()) data.reject("classes", "name at least one class");
  require_distinct(data, "classes", classes.names);
  const Section aliases = data.section("aliases");
  for (const std::string& alias : aliases.keys()) {
    classes.aliases.emplace_back(alias, aliases.choice(alias, classes.names));
  }
  return classes;
}

DatasetOptions read_dataset_options(const Section& recipe) {
  const Section section = recipe.section("data");
  const DatasetKind kind = dataset_registry().chosen_by(section, "kind");
  DatasetOptions options = {.kind = section.get<std::string>("kind")};
  section.read("camera_view_only", options.camera_view_only);
  const std::string labels = section.choice("labels", {"full", "partial", "auto"}, "full");
  if (labels != "auto") options.labels = labels == "full" ? LabelStatus::full : LabelStatus::partial;
  if (section.has("val_frames")) section.read("val_frames", options.val_frames);
  if (section.has("columns")) section.read("columns", options.columns);
  if (kind.read_options) kind.read_options(section, options);
  return options;
}

PlacingSettings read_placing_settings(const Section& data) {
  PlacingSettings placing;
  if (data.has("unit")) {
    const std::string unit = data.choice("unit", {"m", "cm", "mm", "ft"}, "m");
    placing.unit = unit == "cm" ? 0.01 : unit == "mm" ? 0.001 : unit == "ft" ? 0.3048 : 1;
  }
  if (data.has("up")) data.read_enum("up", placing.up, {"z", "-z", "y", "-y"});
  if (data.has("ground_height")) placing.ground_height = data.get<double>("ground_height", {-100, 100});
  if (data.has("place") && !data.get_or("place", true)) placing.ground_height.reset();
  return placing;
}

DataSettings read_data_settings(const Section& recipe) {
  const Section section = recipe.section("data");
  DataSettings data;
  data.dataset = read_dataset_options(recipe);
  section.read("train_split", data.train_split);
  section.read("val_split", data.val_split);
  if (section.has("also_repeats")) section.read("also_repeats", data.also_repeats, {1, 1e6});
  data.placing = read_placing_settings(section);
  if (section.has("place")) section.read("place", data.places);
  section.read("intensity_scale", data.intensity_scale, kNotNegative);

  TrainingSetSettings& set = data.training_set;
  set.classes = read_classes(section);
  data.input = read_input(section, set.classes);
  data.dataset.fields = data.input.fields;
  set.range_min = data.input.range_min;
  set.range_max = data.input.range_max;
  section.read("min_points", set.min_points, kNotNegative);
  section.read("shuffle_points", set.shuffle_points);
  if (section.has("balance_classes")) section.read("balance_classes", set.balance_classes);
  if (section.has("virtual")) read_virtual_points(section.section("virtual"), data);
  return data;
}

std::int64_t class_feature_width(const Section& model) {
  return model.has("class_features") ? model.get<std::int64_t>("class_features", {0, 2048}) : 0;
}

void read_global_settings(const Section& section, GlobalSettings& global) {
  section.read("flip_y_chance", global.flip_y_chance, kFraction);
  section.read("flip_x_chance", global.flip_x_chance, kFraction);
  section.read("rotation", global.rotation, kNotNegative);
  read_interval(section, "scale", global.scale);
  section.read("shift", global.shift, kNotNegative);
  section.read("shift_z", global.shift_z, kNotNegative);
}

AugmentSettings read_augment_settings(const Section& recipe, std::int64_t class_count) {
  const Section section = recipe.section("augment");
  AugmentSettings augment;
  read_object_noise(section.section("object_noise"), augment.object_noise);
  read_paste(section.section("paste"), augment.paste);
  read_global_settings(section.section("global"), augment.global);
  read_pyramids(section.section("pyramids"), augment.pyramids);
  if (!augment.paste.counts.empty() && std::ssize(augment.paste.counts) != class_count) {
    section.section("paste").reject(
        "counts", fmt::format("has {} numbers, but data.classes has {}. Give one for each class",
                              augment.paste.counts.size(), class_count));
  }
  check_settings(augment, class_count);
  return augment;
}

TrainSettings read_train_settings(const Section& recipe) {
  const Section section = recipe.section("train");
  TrainSettings train;
  section.read("seed", train.seed, kNotNegative);
  if (section.has("default_init")) section.read("default_init", train.default_init);
  train.epochs = section.get<std::int64_t>("epochs", {1, 1e6});
  section.read("max_steps", train.max_steps, kNotNegative);
  section.read("batch_size", train.batch_size, {1, 1024});
  section.read("micro_batches", train.micro_batches, {1, 1024});
  section.read_enum("optimizer", train.optimizer, {"adamw", "sgd", "muon", "muon-all"});
  section.read("learning_rate", train.schedule.peak_rate, kPositive);
  section.read("weight_decay", train.adamw.weight_decay, kNotNegative);
  section.read("beta2", train.adamw.beta2, kMomentum);
  section.read("epsilon", train.adamw.epsilon, kPositive);
  section.read("max_gradient_norm", train.max_gradient_norm, kPositive);
  read_schedule(section.section("schedule"), train.schedule);
  const Section average = section.section("average");
  average.read("horizon", train.average_horizon, kFraction);
  average.read("warm_up", train.average_warm_up, kFraction);
  return train;
}

void read_selection(const Section& section, DecodeOptions& options) {
  constexpr double kMaxBoxes = 10'000;
  section.read("min_score", options.min_score, kFraction);
  section.read("max_boxes", options.max_boxes, {1, kMaxBoxes});
  section.read("nms_overlap", options.nms_overlap, kFraction);
  if (options.max_kept > 0 || section.has("max_kept"))
    section.read("max_kept", options.max_kept, {0, kMaxBoxes});
  section.read("vote_overlap", options.vote_overlap, kFraction);
  if (!section.has("center_range")) return;
  section.read("center_range", options.center_range);
  const std::vector<float>& range = options.center_range;
  if (!range.empty() &&
      (range.size() != 6 || range[0] >= range[3] || range[1] >= range[4] || range[2] >= range[5]))
    section.reject("center_range", "expected the lowest x, y and z and then the highest, or [] for no limit");
}

DecodeOptions read_decode_options(const Section& recipe) {
  const Section section = recipe.section("decode");
  DecodeOptions decode;
  read_selection(section, decode);
  section.read("nms", decode.nms);
  if (section.has("first_stage")) section.read("first_stage", decode.first_stage);
  return decode;
}

ScoreSettings read_score_settings(const Section& recipe, const DataSettings& data) {
  const Section section = recipe.section("score");
  ScoreSettings score = {.classes = data.input.classes, .aliases = data.training_set.classes.aliases};
  score.protocol = section.choice("protocol", protocol_names(), score.protocol);
  section.read("min_overlaps", score.min_overlaps, kFraction);
  if (!score.min_overlaps.empty() && score.min_overlaps.size() != score.classes.size()) {
    section.reject("min_overlaps",
                   fmt::format("give one for each of the {} classes, or none", score.classes.size()));
  }
  return score;
}

}  // namespace lode
