#include "runs/write_together.h"

#include <unistd.h>

#include "data/folders.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

/// A folder that goes at the end of the scope.
class Draft {
 public:
  explicit Draft(const fs::path& parent) : path_(parent / fmt::format(".lode-{}.draft", getpid())) {
    remove();
  }
  ~Draft() { remove(); }
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;

  const fs::path& path() const { return path_; }

 private:
  void remove() const {
    std::error_code ignored;
    fs::remove_all(path_, ignored);
  }

  fs::path path_;
};

bool write_archive(const fs::path& path, std::span<const FileToWrite> files,
                   const std::function<bool(std::int64_t)>& should_stop) {
  const Draft draft(fs::absolute(path).parent_path());
  try {
    fs::create_directories(draft.path());
    if (!write_zip(draft.path() / "zip", files, std::not_fn(should_stop))) return false;
    fs::rename(draft.path() / "zip", path);
  } catch (const fs::filesystem_error& error) {
    fail("{}: cannot write the archive: {}", path.string(), error.what());
  }
  return true;
}

}  // namespace

bool write_together(const fs::path& folder, std::span<const FileToWrite> files,
                    const std::function<bool(std::int64_t)>& should_stop) {
  // A folder that is there may be a mount point or hold other files, so it cannot be replaced whole.
  const bool is_new = !is_present(folder);
  const fs::path target = fs::weakly_canonical(fs::absolute(folder) / "x").parent_path();
  if (should_stop(0)) return false;
  if (has_extension(folder, ".zip")) return write_archive(folder, files, should_stop);
  const Draft draft(is_new ? target.parent_path() : target);
  for (std::int64_t index = 0; index < std::ssize(files); ++index) {
    try {
      write_file(draft.path() / files[index].name, files[index].bytes());
    } catch (const Error& error) {
      fail("{}: no label file was written there: {}", folder.string(), error.what());
    }
    if (should_stop(index + 1)) return false;
  }
  try {
    if (is_new) fs::rename(draft.path(), target);
    for (const FileToWrite& file : is_new ? std::span<const FileToWrite>() : files) {
      fs::create_directories((target / file.name).parent_path());
      fs::rename(draft.path() / file.name, target / file.name);
    }
  } catch (const fs::filesystem_error& error) {
    fail("{}: cannot move the label files there, so some are missing: {}", folder.string(), error.what());
  }
  return true;
}

}  // namespace lode
