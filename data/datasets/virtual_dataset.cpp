#include "data/virtual_dataset.h"

#include <set>

#include "data/folders.h"
#include "data/virtual_points.h"
#include "datasets/kitti_dataset.h"
#include "datasets/linked_copy.h"
#include "engine/files.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

void write_frame(const KittiDataset& dataset, std::int64_t frame, const VirtualPointOptions& options,
                 bool pictures, const fs::path& part, VirtualDatasetSummary& summary) {
  const std::string name = dataset.name(frame);
  const CameraFiles files = CameraFiles::in(dataset.part(), name);
  const Calibration camera = dataset.camera(frame);
  const PointCloud scan = dataset.points(frame);
  const PointCloud all = with_virtual_points(scan, camera, files, options);
  write_file(CameraFiles::in(part, name).stored, encode_stored_points(all));
  ++summary.frames;
  summary.frames_without_image += files.lacks_image(options) ? 1 : 0;
  summary.measured_points += scan.size();
  summary.virtual_points += all.size() - scan.size();

  const DepthSource source = files.source(options);
  if (source != DepthSource::completion && !pictures) return;
  const Image image = files.read_image(camera);
  if (source == DepthSource::completion) {
    (image.empty() ? summary.unguided : summary.guided)
        .add(project_scan(scan, camera), camera.focal_length(), image, RandomKey(0).fork(name));
  }
  if (!pictures) return;
  const DepthMap depth = source == DepthSource::stored ? project_scan(all, camera)
                                                       : files.dense_depth(scan, camera, image, options);
  write_file(part / "depth_pictures" / (name + ".png"), encode_image(depth_picture(depth, image)));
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
                                                const VirtualPointOptions& options, bool pictures,
                                                const fs::path& out, const FrameProgress& progress) {
  VirtualDatasetSummary summary;
  write_linked_copy(folder, out, [&](const fs::path& draft) {
    std::set<std::pair<fs::path, fs::path>> parts;
    for (const std::string& split : splits) {
      const KittiDataset dataset(folder, split, {});
      const bool is_testing = split == "test" || fs::canonical(dataset.part()).filename() == "testing";
      const fs::path part = draft / (is_testing ? "testing" : "training");
      parts.emplace(dataset.part(), part);
      for (std::int64_t frame = 0; frame < dataset.size(); ++frame) {
        write_frame(dataset, frame, options, pictures, part, summary);
        if (progress) progress(summary.frames);
      }
    }
    for (const auto& [from, to] : parts) copy_the_rest(from, to);
  });
  return summary;
}

}  // namespace lode
