#include "cases/suite.h"

#include <utility>

namespace lode::selftest {

void Suite::add(Case description) {
  cases_.push_back(std::move(description));
}

void Suite::add_float32(Case description) {
  description.has_float64 = false;
  add(std::move(description));
}

Input Suite::variable(const Dims& shape, double low, double high) {
  RandomStream random(next_key());
  Array array(shape);
  for (double& value : array.values) value = static_cast<float>(random.uniform(low, high));
  return {std::move(array), Input::Role::variable};
}

Input Suite::constant(const Dims& shape, double low, double high) {
  return {variable(shape, low, high).array, Input::Role::constant};
}

Input Suite::integers(const Dims& shape, std::int64_t low, std::int64_t high, Input::Role role) {
  RandomStream random(next_key());
  Array array(shape);
  for (double& value : array.values) value = static_cast<double>(low + random.below(high - low));
  return {std::move(array), role};
}

Input Suite::distinct(const Dims& shape) {
  Array array(shape);
  const auto count = static_cast<double>(array.count());
  for (std::int64_t i = 0; i < array.count(); ++i)
    array[i] = static_cast<float>(2 * static_cast<double>(i) / count - 1);
  RandomStream(next_key()).shuffle(array.values);
  return {std::move(array), Input::Role::variable};
}

Input given(const Dims& shape, std::vector<double> values, Input::Role role) {
  for (double& value : values) value = static_cast<float>(value);
  return {Array(shape, std::move(values)), role};
}

const std::vector<Case>& all_cases() {
  static const std::vector<Case> all = [] {
    std::vector<Case> cases;
    std::uint64_t seed = 0;
    for (const auto add_cases : {add_elementwise_cases,   add_view_cases,
                                 add_reduction_cases,     add_indexing_cases,
                                 add_product_cases,       add_norm_cases,
                                 add_loss_cases,          add_training_cases,
                                 add_voxel_cases,         add_sparse_convolution_cases,
                                 add_detection_cases,     add_center_head_cases,
                                 add_feature_map_cases,   add_epilogue_cases,
                                 add_roi_target_cases,    add_roi_network_cases,
                                 add_point_query_cases,   add_pooling_cases,
                                 add_anchor_head_cases,   add_pillar_cases,
                                 add_keypoint_cases,      add_image_cases,
                                 add_interpolation_cases, add_roi_point_cases,
                                 add_query_cases}) {
      Suite suite(cases, RandomKey(seed++));
      add_cases(suite);
    }
    return cases;
  }();
  return all;
}

}  // namespace lode::selftest
