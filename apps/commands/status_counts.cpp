#include "commands/status_counts.h"

#include <array>

#include "engine/spelling.h"

namespace lode {

std::string status_counts(const std::map<LabelStatus, std::int64_t>& frames) {
  constexpr std::array kWords = {"fully labelled", "partly labelled", "unlabelled"};
  std::vector<std::string> parts;
  for (const auto& [status, count] : frames)
    parts.push_back(std::to_string(count) + " " + kWords.at(static_cast<std::size_t>(status)));
  return join(parts);
}

}  // namespace lode
