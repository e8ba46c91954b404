// CoIn's equations against the paper's own loops, and against central differences.

#include "hooks/contrast.h"

#include <doctest/doctest.h>
#include <lode/engine/autograd.h>
#include <lode/engine/ops.h>

#include <cmath>
#include <functional>

#include "support/devices.h"
#include "support/tensors.h"

namespace lode {
namespace {

using doctest::Approx;
using test::values;
using test::Values;

constexpr double kTemperature = 0.5;

/// Unit vectors in the plane, by their angles: the dot product of two is the cosine of the difference.
using Angles = std::vector<std::vector<double>>;

Instances instances_at(const Angles& by_class, Device device = {}) {
  Values rows;
  std::vector<int> labels;
  for (int label = 0; label < std::ssize(by_class); ++label) {
    for (const double angle : by_class[label]) {
      rows.insert(rows.end(), {std::cos(angle), std::sin(angle)});
      labels.push_back(label);
    }
  }
  return {Tensor::from(rows, {std::ssize(labels), 2}, device), labels};
}

/// Eq. 1 with the rolling of Fig. 3 carried out, for classes of equal size.
double rolled_contrast(const Angles& angles) {
  const std::size_t count = angles[0].size();
  const auto term = [&](std::size_t i, std::size_t j) {
    double product = 0;
    for (std::size_t shift = 1; shift < count; ++shift) {
      for (std::size_t n = 0; n < count; ++n)
        product += std::cos(angles[i][n] - angles[j][(n + shift) % count]);
    }
    return std::exp(product / static_cast<double>(count * count) / kTemperature);
  };
  double loss = 0;
  for (std::size_t i = 0; i < angles.size(); ++i) {
    double others = 0;
    for (std::size_t j = 0; j < angles.size(); ++j) others += j == i ? 0 : term(i, j);
    loss -= std::log(term(i, i) / others) / static_cast<double>(angles.size());
  }
  return loss;
}

/// Eq. 7 as printed, for classes of equal size.
double printed_pseudo_contrast(const Angles& labelled, const Angles& keys) {
  double loss = 0;
  for (std::size_t k = 0; k < keys.size(); ++k) {
    for (const double query : labelled[k]) {
      for (std::size_t m = 0; m < keys[k].size(); ++m) {
        const auto term = [&](std::size_t i) {
          return std::exp(std::cos(query - keys[i][m]) / kTemperature);
        };
        double others = 0;
        for (std::size_t i = 0; i < keys.size(); ++i) others += i == k ? 0 : term(i);
        loss -= std::log(term(k) / others);
      }
    }
  }
  return loss / static_cast<double>(labelled[0].size() * keys[0].size() * keys.size());
}

void check_gradient(const std::function<Tensor(const Tensor&)>& loss, Device device) {
  constexpr double kStep = 1e-6;
  Values start(21);
  for (std::size_t i = 0; i < start.size(); ++i) start[i] = std::sin(1.7 * static_cast<double>(i * i) + 1);
  const Tensor leaf = Tensor::from(start, {7, 3}, device).as_leaf();
  backward(loss(leaf));
  const Values gradient = values(leaf.grad());
  for (std::size_t i = 0; i < start.size(); ++i) {
    const auto moved = [&](double step) {
      Values rows = start;
      rows[i] += step;
      return loss(Tensor::from(rows, {7, 3})).item();
    };
    CHECK(gradient[i] == Approx((moved(kStep) - moved(-kStep)) / (2 * kStep)).epsilon(1e-6));
  }
}

TEST_CASE("MCcont as printed is Eq. 1") {
  const Angles angles = {{0.1, 0.4, -0.3}, {1.2, 2.0, 1.5}, {-2.0, 0.7, 3.0}};
  for (const Device device : test::available_devices()) {
    CHECK(multi_class_contrast(instances_at(angles, device), kTemperature, EquationForm::printed).item() ==
          Approx(rolled_contrast(angles)));
  }
}

TEST_CASE("bounded MCcont is the cross-entropy of mean cosines, and skips a class with one instance") {
  // The two cars are 60 degrees apart. The pedestrian is 90 from one and 30 from the other.
  const double pi = std::acos(-1.0);
  const double own = std::exp(0.5 / kTemperature);
  const double other = std::exp((0 + std::sqrt(0.75)) / 2 / kTemperature);
  for (const Device device : test::available_devices()) {
    const Instances instances = instances_at({{0, pi / 3}, {}, {pi / 2}}, device);
    CHECK(multi_class_contrast(instances, kTemperature, EquationForm::bounded).item() ==
          Approx(-std::log(own / (own + other))));
  }
}

TEST_CASE("LPcont is Eq. 7 as printed, and bounded it sets each key against all of the other classes") {
  const Angles labelled = {{0.1, 0.5}, {1.9, 1.1}, {-1.0, 3.0}};
  const Angles keys = {{0.3, -0.2, 1.0}, {1.4, 2.2, 0.0}, {-2.0, 2.5, 0.6}};
  const auto term = [](double angle) { return std::exp(std::cos(angle) / kTemperature); };
  const double others = term(2) + term(3);
  const double bounded = (std::log(1 + others / term(0.5)) + std::log(1 + others / term(1))) / 2;
  for (const Device device : test::available_devices()) {
    const auto loss = [&](const Angles& a, const Angles& b, EquationForm form) {
      return labelled_to_pseudo_contrast(instances_at(a, device), instances_at(b, device), kTemperature, form)
          .item();
    };
    CHECK(loss(labelled, keys, EquationForm::printed) == Approx(printed_pseudo_contrast(labelled, keys)));
    CHECK(loss({{0}}, {{0.5, 1}, {2}, {3}}, EquationForm::bounded) == Approx(bounded));
  }
}

TEST_CASE("both losses are 0 where there is nothing to contrast") {
  for (const EquationForm form : {EquationForm::bounded, EquationForm::printed}) {
    for (const Angles& angles : {Angles{}, Angles{{0.1, 0.2}}, Angles{{0.1}, {2}}})
      CHECK(multi_class_contrast(instances_at(angles), kTemperature, form).item() == 0);
    const Instances cars = instances_at({{0.1, 0.2}});
    CHECK(labelled_to_pseudo_contrast(instances_at({}), cars, kTemperature, form).item() == 0);
    CHECK(labelled_to_pseudo_contrast(cars, instances_at({}), kTemperature, form).item() == 0);
    CHECK(labelled_to_pseudo_contrast(cars, cars, kTemperature, form).item() == Approx(0));
  }
}

TEST_CASE("prototypes and similarities are Eqs. 2 and 3") {
  for (const Device device : test::available_devices()) {
    const Tensor features = unit_rows(Tensor::from(Values{5, 0, 0, 2, 0, 0}, {3, 2}, device));
    const Tensor prototype = prototypes_of(features, Tensor::from(Values{1, 0.75, 0.5}, {1, 3}, device));
    CHECK(values(prototype)[0] == Approx(0.8));
    CHECK(values(prototype)[1] == Approx(0.6));
    CHECK(values(similarities(features, prototype, EquationForm::bounded))[1] == Approx(0.6));
    // (1, 0) lies sqrt(0.2² + 0.6²) from it.
    CHECK(values(similarities(features, prototype, EquationForm::printed))[0] == Approx(1 - std::sqrt(0.4)));
  }
}

TEST_CASE("the gradients of both losses agree with central differences") {
  for (const Device device : test::available_devices()) {
    for (const EquationForm form : {EquationForm::bounded, EquationForm::printed}) {
      check_gradient(
          [&](const Tensor& rows) {
            return multi_class_contrast({unit_rows(rows), {0, 2, 0, 1, 2, 0, 2}}, kTemperature, form);
          },
          device);
      check_gradient(
          [&](const Tensor& rows) {
            const Tensor units = unit_rows(rows);
            const Tensor heat = Tensor::from(Values{1, 0.2, 0, 0, 0.5, 0, 0}, {1, 7}, rows.device());
            const Tensor keys = concatenate({prototypes_of(units, heat), slice(units, 0, 3, 7)}, 0);
            return labelled_to_pseudo_contrast({slice(units, 0, 0, 3), {0, 1, 0}}, {keys, {0, 0, 1, 1, 2}},
                                               kTemperature, form);
          },
          device);
    }
  }
}

}  // namespace
}  // namespace lode
