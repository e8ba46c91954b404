#pragma once

#include <lode/engine/random.h>

#include <cstdint>
#include <string>
#include <vector>

#include "selftest/case.h"

namespace lode::selftest {

/// Collects one file's cases, and draws their inputs. Each draw takes the next fork of the file's key, so
/// draw within braces, whose order C++ fixes, or in separate statements.
class Suite {
 public:
  Suite(std::vector<Case>& cases, RandomKey key) : cases_(cases), key_(key) {}

  void add(Case description);
  /// For an operation that takes no float64.
  void add_float32(Case description);

  /// Uniform in [low, high).
  Input variable(const Dims& shape, double low = -1, double high = 1);
  Input constant(const Dims& shape, double low = -1, double high = 1);
  Input integers(const Dims& shape, std::int64_t low, std::int64_t high,
                 Input::Role role = Input::Role::int32);
  /// A variable whose elements lie far enough apart that a small step changes no comparison between them.
  Input distinct(const Dims& shape);
  RandomKey next_key() { return key_.fork(draws_++); }

 private:
  std::vector<Case>& cases_;
  RandomKey key_;
  std::uint64_t draws_ = 0;
};

/// A constant with the given elements.
Input given(const Dims& shape, std::vector<double> values, Input::Role role = Input::Role::constant);

void add_elementwise_cases(Suite& suite);
void add_view_cases(Suite& suite);
void add_reduction_cases(Suite& suite);
void add_indexing_cases(Suite& suite);
void add_product_cases(Suite& suite);
void add_norm_cases(Suite& suite);
void add_loss_cases(Suite& suite);
void add_training_cases(Suite& suite);
void add_voxel_cases(Suite& suite);
void add_sparse_convolution_cases(Suite& suite);
void add_feature_map_cases(Suite& suite);
void add_epilogue_cases(Suite& suite);
void add_detection_cases(Suite& suite);
void add_center_head_cases(Suite& suite);
void add_anchor_head_cases(Suite& suite);
void add_pillar_cases(Suite& suite);
void add_roi_target_cases(Suite& suite);
void add_roi_network_cases(Suite& suite);
void add_point_query_cases(Suite& suite);
void add_pooling_cases(Suite& suite);
void add_keypoint_cases(Suite& suite);
void add_image_cases(Suite& suite);
void add_interpolation_cases(Suite& suite);
void add_roi_point_cases(Suite& suite);
void add_query_cases(Suite& suite);

}  // namespace lode::selftest
