#include "training/checkpoints.h"

#include <lode/engine/log.h>
#include <lode/engine/precision.h>

#include <cmath>

#include "detection/stamp.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"

namespace lode {
namespace {

// Only bad content counts as damage. A file that cannot be read, or that a later release wrote, may be sound,
// so it stops the run.
std::optional<TensorFile> read_if_sound(const std::filesystem::path& path) {
  const std::string origin = path.string();
  const std::string bytes = read_file(path, kMaxTensorFileBytes);
  TensorFile file;
  try {
    file = decode_safetensors(bytes, origin);
  } catch (const Error& error) {
    warn(fmt::format("passing over a damaged checkpoint: {}", error.what()));
    return std::nullopt;
  }
  require_known_version(file, origin);
  if (matches_digest(file)) return file;
  warn(fmt::format("passing over a damaged checkpoint: {}: its content does not match its digest", origin));
  return std::nullopt;
}

}  // namespace

std::string arithmetic_of(Device device) {
  if (device.kind == Device::Kind::cpu) return "cpu";
  return precision() == Precision::float32 ? "cuda" : fmt::format("cuda+{}", name_of(precision()));
}

std::optional<Checkpoint> main_checkpoint(std::optional<Checkpoint> own, const ProcessGroup& group) {
  if (group.size() == 1) return own;
  const std::string bytes = group.from_main(
      own ? encode_safetensors(
                {own->tensors, {{"stage", std::to_string(own->stage)}, {"init", own->identity.init}}})
          : "");
  if (group.is_main() || bytes.empty()) return own;
  const TensorFile file = decode_safetensors(bytes, "the main process's checkpoint");
  return Checkpoint{.identity = {.init = file.metadata.at("init")},
                    .stage = std::stoll(file.metadata.at("stage")),
                    .tensors = file.tensors};
}

std::optional<Checkpoint> Checkpoints::load_latest() {
  for (const std::filesystem::path& path : folder_.checkpoints()) {
    const std::optional<TensorFile> file = read_if_sound(path);
    if (!file) continue;
    const std::string origin = path.string();
    require_stamp(*file, "checkpoint", origin);
    const auto entry = [&](const std::string& key) { return metadata_entry(*file, key, origin); };
    latest_ = path;
    return Checkpoint{.identity = {entry("recipe"), entry("dataset"), entry("init"), entry("device")},
                      .seconds = metadata_number(*file, "seconds", origin),
                      .stage = std::llround(metadata_number(*file, "stage", origin)),
                      .tensors = file->tensors};
  }
  return std::nullopt;
}

std::string saved_recipe(const std::filesystem::path& folder) {
  if (!std::filesystem::is_directory(folder)) return "";
  // The run reads the checkpoints again, and warns then.
  const WarningScope silence([](std::string_view /*message*/) {});
  const RunFolder run(folder, EarlierRun::resume);
  return Checkpoints(run).load_latest().value_or(Checkpoint()).identity.recipe;
}

std::optional<Recipe> recipe_to_keep(const Recipe& now, const std::string& saved,
                                     const std::filesystem::path& folder) {
  if (saved.empty()) return std::nullopt;
  Recipe earlier = Recipe::parse(saved, folder.string() + " (recipe)");
  const std::vector<std::string> changes = now.changes_since(earlier);
  if (changes.empty() || now.has_given_changes_since(earlier)) return std::nullopt;
  warn("the run goes on with the recipe that it began with. A new run would differ: " + join(changes, "; "));
  return earlier;
}

void Checkpoints::save(std::int64_t step, const Checkpoint& checkpoint) {
  const RunIdentity& identity = checkpoint.identity;
  TensorFile file = {.tensors = checkpoint.tensors,
                     .metadata = {{"recipe", identity.recipe},
                                  {"dataset", identity.dataset},
                                  {"init", identity.init},
                                  {"device", identity.device},
                                  {"stage", std::to_string(checkpoint.stage)},
                                  {"seconds", fmt::format("{:.3f}", checkpoint.seconds)}}};

  // Older ones go first, so that a run killed here leaves no third checkpoint behind.
  for (const std::filesystem::path& other : folder_.checkpoints()) {
    if (other != latest_) std::filesystem::remove(other);
  }
  const std::filesystem::path path = folder_.checkpoint(step);
  write_stamped(path, std::move(file), "checkpoint");
  latest_ = path;
}

}  // namespace lode
