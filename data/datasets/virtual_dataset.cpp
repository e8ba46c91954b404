#include "data/virtual_dataset.h"

#include <set>

#include "data/depth.h"
#include "data/folders.h"
#include "data/virtual_points.h"
#include "datasets/kitti_dataset.h"
#include "datasets/linked_copy.h"
#include "engine/check.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

void write_frame(const KittiDataset& dataset, std::int64_t frame, const VirtualDatasetOptions& options,
                 const fs::path& part, VirtualDatasetSummary& summary) {
  const std::string name = dataset.name(frame);
  const CameraFiles files = dataset.camera_files(frame);
  const Calibration camera = dataset.camera(frame);
  const PointCloud scan = dataset.points(frame);
  const DepthSource source = files.source(options.points);
  const bool is_stored = !options.network && source == DepthSource::stored;
  const Image image = is_stored && !options.pictures ? Image() : files.read_image(camera);
  DepthMap depth;
  if (options.network) {
    try {
      depth = options.network(scan, camera, image);
    } catch (const Error& error) {
      fail("{}, frame {}: {}", dataset.part().string(), name, error.what());
    }
  } else if (!is_stored) {
    depth = files.dense_depth(scan, camera, image, options.points);
  }
  const PointCloud all = is_stored ? with_virtual_points(scan, camera, files, options.points)
                                   : with_virtual_points(scan, camera, depth, image, options.points);
  write_file(CameraFiles::in(part, name).stored, encode_stored_points(all));
  ++summary.frames;
  summary.frames_without_image += !is_stored && image.empty() ? 1 : 0;
  summary.measured_points += scan.size();
  summary.virtual_points += all.size() - scan.size();

  if (!options.network && source == DepthSource::completion) {
    const CompletionTask task = hidden_beam_task(dataset, frame, camera);
    (image.empty() ? summary.unguided : summary.guided)
        .add(task, complete_depth(project_scan(task.shown, camera), camera.focal_length(), image));
  }
  if (!options.pictures) return;
  write_file(part / "depth_pictures" / (name + ".png"),
             encode_image(depth_picture(is_stored ? project_scan(all, camera) : depth, image)));
}

void copy_the_rest(const fs::path& from, const fs::path& to) {
  link_sensor_folders(from, to);
  if (is_present(from / kLabelStatusFile)) copy_text_file(from / kLabelStatusFile, to / kLabelStatusFile);
  if (!is_folder(from / "label_2")) return;
  fs::create_directories(to / "label_2");
  for (const fs::path& file : files_in(from / "label_2", ".txt"))
    copy_text_file(file, to / "label_2" / file.filename());
}

}  // namespace

VirtualDatasetSummary write_with_virtual_points(const fs::path& folder, std::span<const std::string> splits,
                                                const VirtualDatasetOptions& options, const fs::path& out,
                                                const FrameProgress& progress) {
  VirtualDatasetSummary summary;
  write_linked_copy(folder, out, [&](const fs::path& draft) {
    std::set<std::pair<fs::path, fs::path>> parts;
    for (const std::string& split : splits) {
      const KittiDataset dataset(folder, split, {});
      const bool is_testing = split == "test" || fs::canonical(dataset.part()).filename() == "testing";
      const fs::path part = draft / (is_testing ? "testing" : "training");
      parts.emplace(dataset.part(), part);
      for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
        write_frame(dataset, frame, options, part, summary);
        if (progress) progress(summary.frames);
      }
    }
    for (const auto& [from, to] : parts) copy_the_rest(from, to);
  });
  return summary;
}

}  // namespace lode
