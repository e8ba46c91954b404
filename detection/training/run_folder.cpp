#include "detection/run_folder.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <functional>

#include "engine/check.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

// The files named PREFIX, some digits or hyphens, SUFFIX.
std::vector<fs::path> numbered_files(const fs::path& folder, std::string_view prefix,
                                     std::string_view suffix) {
  std::vector<fs::path> paths;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename().string();
    const std::size_t end = name.find_first_not_of("0123456789-", prefix.size());
    if (name.starts_with(prefix) && end != std::string::npos && name.substr(end) == suffix) {
      paths.push_back(entry.path());
    }
  }
  return paths;
}

int open_folder(const fs::path& folder) {
  std::error_code error;
  fs::create_directories(folder, error);
  require(!error, "{}: cannot create the run's folder: {}", folder.string(), error.message());
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) {
    fail("{}: cannot open the run's folder: {}", folder.string(), std::generic_category().message(errno));
  }
  return descriptor;
}

}  // namespace

RunFolder::Lock::Lock(const fs::path& folder) : descriptor_(open_folder(folder)) {
  // Any other failure means a file system without locks, which should not keep a run from starting.
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
    close(descriptor_);
    fail("{}: another run is using this folder. Wait for it, or choose another --out", folder.string());
  }
}

RunFolder::Lock::~Lock() {
  close(descriptor_);
}

RunFolder::RunFolder(fs::path path, EarlierRun earlier)
    : path_(std::move(path)), earlier_(earlier), lock_(path_) {
  if (const std::vector<fs::path> found = results(); earlier == EarlierRun::refuse && !found.empty()) {
    fail(
        "{}: the folder already holds a run ({}). Add --resume to continue it or --overwrite to replace it, "
        "or "
        "choose another --out",
        path_.string(), found.front().filename().string());
  }
  // What write_file left behind when a run was killed.
  for (const fs::path& leftover : numbered_files(path_, ".lode-", ".tmp")) fs::remove(leftover);
}

fs::path RunFolder::checkpoint(std::int64_t step) const {
  return path_ / fmt::format("checkpoint-{:09}.safetensors", step);
}

std::vector<fs::path> RunFolder::checkpoints() const {
  std::vector<fs::path> paths = numbered_files(path_, "checkpoint-", ".safetensors");
  std::ranges::sort(paths, std::greater());
  return paths;
}

std::vector<fs::path> RunFolder::results() const {
  std::vector<fs::path> paths = {model(), report(), metrics(), config(), mined(), results_file()};
  std::erase_if(paths, [](const fs::path& path) { return !fs::exists(path); });
  for (const fs::path& path : checkpoints()) paths.push_back(path);
  return paths;
}

void RunFolder::remove_results() const {
  for (const fs::path& path : results()) fs::remove(path);
}

}  // namespace lode
