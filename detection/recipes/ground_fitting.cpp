#include "recipes/ground_fitting.h"

#include <lode/engine/detail/threads.h>
#include <lode/engine/log.h>

#include "detection/training_frame.h"
#include "engine/check.h"
#include "engine/spelling.h"

namespace lode {

std::vector<std::string> fit_ground(const Section& recipe, const std::filesystem::path& folder,
                                    const std::string& split, bool derives_range) {
  constexpr std::int64_t kFrames = 32;
  const Section data = recipe.section("data");
  if (data.has("place") && !data.get_or("place", true)) return {};
  PlacingSettings settings = read_placing_settings(data);
  const bool may_move = settings.ground_height || !data.is_given("range");
  if (!settings.ground_height)
    settings.ground_height = derives_range || !may_move
                                 ? kUsualGroundHeight
                                 : presumed_frame(read_data_settings(recipe)).ground_height;
  if (!settings.ground_height) return {};

  const auto dataset = PlacedDataset::of(open_dataset(folder, split, read_dataset_options(recipe)), settings);
  std::int64_t frames = 0;
  std::vector<std::string> moved;
  std::vector<std::string> misread;
  std::vector<std::string> groundless;
  for (std::int64_t frame = 0; frame < dataset->size(); frame += divide_up(dataset->size(), kFrames)) {
    try {
      const PlacedScan placed = dataset->placed(frame);
      const std::string name = "frame " + dataset->name(frame);
      ++frames;
      if (!placed.steps.empty())
        moved.push_back(fmt::format("in {}, Lode {}", name, join(placed.steps, "; ")));
      if (!placed.problem.empty())
        (placed.is_misread ? misread : groundless).push_back(name + ": " + placed.problem);
    } catch (const Error&) {
      continue;  // The dataset's check will list it.
    }
  }
  if (2 * std::ssize(misread) > frames)
    fail("most frames cannot be trained on as they are, such as {}", misread.front());
  if (!may_move) return {};
  if (2 * std::ssize(groundless) > frames)
    warn("most frames stay where they lie, such as " + groundless.front());
  // A benchmark has a steep street now and then, and is trained on as it was published.
  if (moved.empty() || (!derives_range && 2 * std::ssize(moved) <= frames)) return {};
  data.derive("ground_height", fmt::format("{}", *settings.ground_height));
  return {
      fmt::format("Each scan is placed with its sensor at the origin and its ground level: {}. Boxes come "
                  "back in the files' "
                  "coordinates. --set data.place=false turns this off",
                  moved.front())};
}

}  // namespace lode
