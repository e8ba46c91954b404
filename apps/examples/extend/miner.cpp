// A miner that edits and weighs boxes: each is put down on the lowest point around it, and counts by its
// score.

#include <algorithm>

#include "parts.h"

class GroundedMiner final : public Miner {
 public:
  explicit GroundedMiner(const Section& settings) { settings.read("share", share_, kFraction); }

  std::vector<PseudoLabel> mine(const MiningFrame& frame, const ClassValues& thresholds) const override {
    const PointCloud scan = frame.points();
    std::vector<PseudoLabel> labels;
    for (const Candidate& found : frame.candidates) {
      const auto relative = static_cast<float>(found.score / thresholds.at(kTypicalScore)[found.label]);
      if (relative < share_) continue;
      Box box = found.box;
      const BoxInterior around({box.x, box.y, box.z, box.length, box.width, box.height + 1, box.yaw}, 0.5F);
      float ground = box.z;
      for (std::int64_t row = 0; row < scan.size(); ++row) {
        const float* const point = scan.row(row);
        if (around.contains(point[0], point[1], point[2])) ground = std::min(ground, point[2]);
      }
      if (ground < box.z) box.z = ground + box.height / 2;
      labels.push_back({{box, found.label, found.score}, std::min(relative, 1.0F)});
    }
    return labels;
  }

 private:
  float share_ = 0.7F;
};

std::unique_ptr<Miner> make_grounded_miner(const Section& settings,
                                           const std::vector<std::string>& /*classes*/) {
  return std::make_unique<GroundedMiner>(settings);
}
