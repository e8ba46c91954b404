// PENet (Hu and others, ICRA 2021) in the form that VirConv uses: ENet's depth, refined by CSPN++, in which
// each pixel repeatedly takes a learnt mix of its neighbours' depths.

#include "depth/penet.h"

#include <lode/engine/ops.h>

#include <cmath>

#include "data/depth.h"
#include "data/geometry.h"
#include "depth/enet.h"
#include "engine/check.h"

namespace lode {
namespace {

// Below, a map is [channels, height, width], so that a channel lies together in memory.

Tensor planes_of(const Tensor& map) {
  return permute(reshape(map, {map.size(1), map.size(2), map.size(3)}), {2, 0, 1}).contiguous();
}

Tensor plane(const Tensor& planes, std::int64_t index) {
  return slice(planes, 0, index, index + 1);
}

/// Repeats each pixel along both axes.
Tensor enlarged(const Tensor& planes, int factor) {
  const std::int64_t count = planes.size(0);
  const std::int64_t height = planes.size(1);
  const std::int64_t width = planes.size(2);
  return reshape(
      broadcast_to(reshape(planes, {count, height, 1, width, 1}), {count, height, factor, width, factor}),
      {count, height * factor, width * factor});
}

Tensor padded(Tensor planes, int margin) {
  for (const int axis : {1, 2}) {
    Dims shape = planes.shape();
    shape[axis] = margin;
    const Tensor zeros = Tensor::zeros(shape, planes.dtype(), planes.device());
    planes = concatenate({zeros, planes, zeros}, axis);
  }
  return planes;
}

/// One phase of CSPN++. Its features have a pixel for every `dilation` of the image, and its kernels skip
/// as many.
class Propagation : public Module {
 public:
  Propagation(std::int64_t width, int dilation, const std::string& suffix) : dilation_(dilation) {
    const auto head = [&](const std::string& name, std::int64_t out) {
      return &add_child(name, std::make_unique<ConvNorm>(width, out, ConvNorm::Options{.relu = false}));
    };
    gate_ = head("mask_layer" + suffix, 1);
    choice_ = head("kernel_conf_layer" + suffix, kKernels.size());
    for (const int size : kKernels)
      guides_.push_back(head(fmt::format("iter_guide_layer{}{}.generate", size, suffix), size * size - 1));
  }

  /// `sparse` has the size of the features.
  Tensor forward(const Tensor& features, const DepthMap& sparse, const Tensor& start) const {
    constexpr int kSteps = 6;
    const Tensor measured = enlarged(planes_of(as_tensor(sparse, features.device())), dilation_);
    const Tensor gate = enlarged(sigmoid(planes_of(gate_->forward(features))), dilation_) * less(0, measured);
    const Tensor shares = enlarged(planes_of(exp(log_softmax(choice_->forward(features), 3))), dilation_);
    Tensor result;
    for (std::size_t index = 0; index < kKernels.size(); ++index) {
      const Tensor raw = guides_[index]->forward(features);
      const Tensor weights = enlarged(planes_of(raw / sum(abs(raw), 3)), dilation_);
      const Tensor anchor = (1 - sum(weights, 0)) * start;
      Tensor depth = start;
      for (int step = 0; step < kSteps; ++step)
        depth = gate * measured + (1 - gate) * (anchor + spread(weights, depth, kKernels[index]));
      const Tensor part = plane(shares, static_cast<std::int64_t>(index)) * depth;
      result = index == 0 ? part : result + part;
    }
    return result;
  }

 private:
  static constexpr std::array kKernels = {3, 5, 7};

  /// A pixel's weights say how much of its depth goes to each neighbour, in rows from the top left.
  Tensor spread(const Tensor& weights, const Tensor& depth, int size) const {
    const int reach = size / 2 * dilation_;
    Tensor total;
    for (int neighbour = 0; neighbour < size * size - 1; ++neighbour) {
      const int tap = neighbour < size * size / 2 ? neighbour : neighbour + 1;
      const int top = 2 * reach - tap / size * dilation_;
      const int left = 2 * reach - tap % size * dilation_;
      const Tensor sent = padded(plane(weights, neighbour) * depth, reach);
      const Tensor received = slice(slice(sent, 1, top, top + depth.size(1)), 2, left, left + depth.size(2));
      total = neighbour == 0 ? received : total + received;
    }
    return total;
  }

  int dilation_;
  const ConvNorm* gate_ = nullptr;
  const ConvNorm* choice_ = nullptr;
  std::vector<const ConvNorm*> guides_;
};

/// As VirConv projects it: the coordinates are rounded down, and the last point in a pixel stays.
DepthMap project_as_published(const PointCloud& scan, const Calibration& camera, ImageSize window) {
  const Affine to_image = image_map(camera);
  DepthMap depth(window.width, window.height);
  for (std::int64_t row = 0, count = scan.size(); row < count; ++row) {
    const Vector3 seen = to_image(position_of(scan.row(row)));
    const double u = seen.x / seen.z;
    const double v = seen.y / seen.z;
    if (seen.z > 0 && u >= 0 && u < depth.width && v >= 0 && v < depth.height)
      depth.at(static_cast<int>(u), static_cast<int>(v)) = static_cast<float>(seen.z);
  }
  return depth;
}

class PENet final : public DepthNetwork {
 public:
  PENet(std::int64_t width, ImageSize window)
      : window_(window), backbone_(width), coarse_(4 * width, 2, "_s2"), fine_(2 * width, 1, "") {
    add_child("backbone", backbone_);
    add_child("", coarse_);
    add_child("", fine_);
  }

  bool needs_image() const override { return true; }

  CompletedDepth complete(const PointCloud& scan, const Calibration& camera,
                          const Image& image) const override {
    require(!image.empty(),
            "PENet needs the camera's image, which is not in image_2. depth-lite can do without");
    require(image.width >= window_.width && image.height >= window_.height,
            "PENet reads {} by {} pixels, but the image has only {} by {}", window_.width, window_.height,
            image.width, image.height);
    const NoGradScope no_grad;
    std::vector<float> colours;
    for (const Colour& colour : image.window(0, 0, window_.width, window_.height).pixels)
      colours.insert(colours.end(), colour.begin(), colour.end());
    const DepthMap sparse = project_as_published(scan, camera, window_);
    const Device device = parameters().begin()->second.device();
    const ENet::Outputs found =
        backbone_.forward(Tensor::from(colours, {1, window_.height, window_.width, 3}, device), sparse);
    const Tensor rough = coarse_.forward(found.coarse, halved(sparse), planes_of(found.depth));

    constexpr float kNearest = 0.1F;
    DepthMap depth(window_.width, window_.height);
    depth.pixels = fine_.forward(found.fine, sparse, rough).to_vector<float>();
    for (float& metres : depth.pixels) {
      require(std::isfinite(metres), "PENet gave a depth that is not finite, so its weights are unusable");
      if (metres < kNearest) metres = 0;
    }
    return {depth.window(0, 0, image.width, image.height)};
  }

 private:
  ImageSize window_;
  ENet backbone_;
  Propagation coarse_;
  Propagation fine_;
};

}  // namespace

std::unique_ptr<DepthNetwork> make_penet(const Section& settings) {
  constexpr int kStride = 1 << ENet::kLevels;
  const auto [width, height] = settings.get_array<int, 2>("window", {1, 4096});
  if (width % kStride != 0 || height % kStride != 0)
    settings.reject("window", fmt::format("needs multiples of {}", kStride));
  return std::make_unique<PENet>(settings.get<std::int64_t>("width", {1, 64}), ImageSize{width, height});
}

}  // namespace lode
