#include "datasets/linked_copy.h"

#include <unistd.h>

#include "data/folders.h"
#include "data/simulator.h"
#include "datasets/kitti_dataset.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {

namespace fs = std::filesystem;

void copy_text_file(const fs::path& from, const fs::path& to) {
  write_file(to, read_file(from, kMaxTextBytes));
}

void link_folder(const fs::path& from, const fs::path& to) {
  if (is_folder(from)) fs::create_directory_symlink(fs::canonical(from), to);
}

void link_sensor_folders(const fs::path& from, const fs::path& to) {
  fs::create_directories(to);
  for (const char* name :
       {"velodyne", "velodyne_reduced", "velodyne_depth", "calib", "image_2", "depth_2", "planes"}) {
    if (!is_present(to / name)) link_folder(from / name, to / name);
  }
}

void write_linked_copy(const fs::path& folder, const fs::path& out,
                       const std::function<void(const fs::path&)>& fill) {
  std::error_code ignored;
  require(!is_present(out) || (is_folder(out) && fs::is_empty(out, ignored)),
          "{}: it exists and is not empty, so it is left as it is. Choose a new or empty folder",
          out.string());
  fs::path draft;
  try {
    const fs::path target = fs::weakly_canonical(fs::absolute(out) / "x").parent_path();
    draft = target.parent_path() / fmt::format(".lode-{}.tmp", getpid());
    if (const fs::path lists = KittiDataset::list_folder(folder); is_folder(lists)) {
      for (const fs::path& list : files_in(lists, ".txt"))
        copy_text_file(list, draft / "ImageSets" / list.filename());
    }
    if (is_simulated_dataset(folder)) mark_as_simulated_copy(draft);
    fill(draft);
    fs::rename(draft, target);
  } catch (const std::exception& error) {
    fs::remove_all(draft, ignored);
    fail("{}: cannot write the dataset: {}", out.string(), error.what());
  }
}

void write_with_fewer_labels(const fs::path& folder, const Dataset& split, std::span<const KeptLabels> kept,
                             const fs::path& out) {
  require(std::ssize(kept) == split.size(), "there are {} frames, but kept labels for {}", split.size(),
          kept.size());
  write_linked_copy(folder, out,
                    [&](const fs::path& draft) { StoredDataset::of(split).write_copy(kept, draft); });
}

}  // namespace lode
