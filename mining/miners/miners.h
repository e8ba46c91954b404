#pragma once

#include "mining/miner.h"

namespace lode {

std::unique_ptr<Miner> make_curriculum_miner(const Section& section, const std::vector<std::string>& classes);
std::unique_ptr<Miner> make_dual_threshold_miner(const Section& section,
                                                 const std::vector<std::string>& classes);

}  // namespace lode
