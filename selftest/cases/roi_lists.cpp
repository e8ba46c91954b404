#include "cases/roi_lists.h"

#include <cmath>
#include <complex>

namespace lode::selftest {
namespace {

constexpr std::int64_t kFields = 12;

}  // namespace

std::array<double, 3> Roi::point(double along, double across, double up) const {
  const std::complex<double> turned = std::complex(along, across) * std::polar(1.0, yaw);
  return {x + turned.real(), y + turned.imag(), z + up};
}

Roi Roi::refined(const Array& codes, std::int64_t row) const {
  const auto code = [&](std::int64_t field) { return codes.at({row, field}); };
  const double diagonal = std::hypot(length, width);
  const auto centre = point(code(0) * diagonal, code(1) * diagonal, code(2) * height);
  return {centre[0],
          centre[1],
          centre[2],
          length * std::exp(code(3)),
          width * std::exp(code(4)),
          height * std::exp(code(5)),
          yaw + code(6),
          label,
          score,
          objectness};
}

std::vector<Roi> rois_of(const Array& list) {
  std::vector<Roi> rois;
  for (std::int64_t first = 0; first < list.count(); first += kFields) {
    const double* const v = &list.values[first];
    rois.push_back({v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9]});
  }
  return rois;
}

Array list_of(const std::vector<Roi>& rois) {
  std::vector<double> values;
  for (const Roi& roi : rois) {
    for (const double value : roi.fields()) values.push_back(value);
    values.insert(values.end(), {0, 0});  // The velocity.
  }
  return {{kRoiFrames, std::ssize(rois) / kRoiFrames, kFields}, values};
}

Input draw_rois(Suite& suite, std::int64_t per_frame) {
  RandomStream random(suite.next_key());
  std::vector<Roi> rois;
  for (std::int64_t row = 0; row < kRoiFrames * per_frame; ++row) {
    const Roi roi = {random.uniform(4, 6),     random.uniform(-1, 0),
                     random.uniform(-1, -0.6), random.uniform(3, 4),
                     random.uniform(2, 3),     random.uniform(1.5, 2),
                     random.uniform(-4, 4),    std::floor(random.uniform(0, 2)),
                     random.uniform(),         random.uniform()};
    rois.push_back(random.chance(0.15) || row / per_frame == kRoiFrames - 1 ? kPadding : roi);
  }
  const Array list = list_of(rois);
  return given(list.shape, list.values);
}

}  // namespace lode::selftest
