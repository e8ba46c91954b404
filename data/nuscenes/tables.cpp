// Joins nuScenes' tables. Each is streamed once, and only the roof's LiDAR and the cameras are kept.

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "engine/check.h"
#include "nuscenes/records.h"

namespace lode {
namespace {

template <class Value>
using ByToken = std::unordered_map<std::string, Value>;

std::string class_of(const std::string& category) {
  static const std::map<std::string, std::string> classes = {
      {"vehicle.car", "car"},
      {"vehicle.truck", "truck"},
      {"vehicle.bus.bendy", "bus"},
      {"vehicle.bus.rigid", "bus"},
      {"vehicle.trailer", "trailer"},
      {"vehicle.construction", "construction_vehicle"},
      {"vehicle.motorcycle", "motorcycle"},
      {"vehicle.bicycle", "bicycle"},
      {"human.pedestrian.adult", "pedestrian"},
      {"human.pedestrian.child", "pedestrian"},
      {"human.pedestrian.construction_worker", "pedestrian"},
      {"human.pedestrian.police_officer", "pedestrian"},
      {"movable_object.trafficcone", "traffic_cone"},
      {"movable_object.barrier", "barrier"}};
  const auto found = classes.find(category);
  return found != classes.end() ? found->second : category;
}

template <class Value>
const Value& linked(const ByToken<Value>& table, const std::string& token, std::string_view what) {
  const auto found = table.find(token);
  require(found != table.end(), "there is no {} '{:.40}'", what, token);
  return found->second;
}

double seconds_in(const JsonRecord& record) {
  return 1e-6 * record.number("timestamp");
}

NuscenesCamera with_image_size(NuscenesCamera camera, const JsonRecord& record) {
  const auto pixels = [&](std::string_view key) {
    return static_cast<int>(std::clamp(record.number(key), 0.0, 1e6));
  };
  camera.width = pixels("width");
  camera.height = pixels("height");
  return camera;
}

class TableReader {
 public:
  explicit TableReader(std::filesystem::path folder) : folder_(std::move(folder)) {}

  NuscenesTables read() && {
    read_samples();
    read_sweeps();
    read_labels();
    for (NuscenesSample& sample : tables_.samples) {
      std::ranges::stable_sort(sample.cameras, {}, &NuscenesCamera::channel);
      require(sample.sweep >= 0, "{}: the sample {:.40} has no key frame of LIDAR_TOP",
              file("sample_data").string(), sample.token);
    }
    std::ranges::stable_sort(tables_.samples, {}, [](const NuscenesSample& sample) {
      return std::tie(sample.scene, sample.seconds);
    });
    return std::move(tables_);
  }

 private:
  std::filesystem::path file(std::string_view table) const { return folder_ / fmt::format("{}.json", table); }

  void each(std::string_view table, const std::function<void(const JsonRecord&)>& visit) const {
    for_each_record(file(table), 1, visit);
  }

  ByToken<std::string> column(std::string_view table, std::string_view key) const {
    ByToken<std::string> values;
    each(table, [&](const JsonRecord& record) { values[record.text("token")] = record.text(key); });
    return values;
  }

  void read_samples() {
    const ByToken<std::string> scenes = column("scene", "name");
    each("sample", [&](const JsonRecord& record) {
      const std::string& token = record.text("token");
      // It becomes the name of a file.
      require(!token.empty() && token.find_first_of(std::string_view("/.\0", 3)) == std::string::npos,
              "the token '{:.40}' must consist of letters and digits", token);
      require(samples_.emplace(token, tables_.samples.size()).second, "the token {:.40} is used twice",
              token);
      tables_.samples.push_back(
          {token, linked(scenes, record.text("scene_token"), "scene"), seconds_in(record)});
    });
  }

  void read_sweeps() {
    const ByToken<std::string> channels = column("sensor", "channel");
    ByToken<Affine> mountings;
    ByToken<NuscenesCamera> cameras;
    each("calibrated_sensor", [&](const JsonRecord& record) {
      const std::string& channel = linked(channels, record.text("sensor_token"), "sensor");
      if (channel == "LIDAR_TOP") mountings[record.text("token")] = pose_in(record);
      if (!channel.starts_with("CAM_")) return;
      const std::span<const double> k = record.numbers("camera_intrinsic", 9);
      cameras[record.text("token")] = {
          channel, pose_in(record), {{k[0], k[1], k[2], 0, k[3], k[4], k[5], 0, k[6], k[7], k[8], 0}}};
    });

    ByToken<std::int64_t> sweeps;
    std::vector<std::string> previous;
    // What each of the vehicle's poses is wanted for.
    std::unordered_multimap<std::string, std::function<void(const Affine&)>> without_pose;
    each("sample_data", [&](const JsonRecord& record) {
      const auto camera = cameras.find(record.text("calibrated_sensor_token"));
      if (camera != cameras.end() && record.number("is_key_frame") != 0) {
        std::vector<NuscenesCamera>& own = sample_of(record).cameras;
        own.push_back(with_image_size(camera->second, record));
        without_pose.emplace(record.text("ego_pose_token"),
                             [&own, index = own.size() - 1](const Affine& vehicle) {
                               own[index].sensor_to_map = vehicle.after(own[index].sensor_to_map);
                             });
      }
      const auto mounting = mountings.find(record.text("calibrated_sensor_token"));
      if (mounting == mountings.end()) return;
      const std::int64_t index = sweeps[record.text("token")] = std::ssize(tables_.sweeps);
      tables_.sweeps.push_back({record.text("filename"), mounting->second, {}, seconds_in(record)});
      previous.push_back(record.text("prev"));
      without_pose.emplace(record.text("ego_pose_token"), [this, index](const Affine& vehicle) {
        NuscenesSweep& sweep = tables_.sweeps[index];
        sweep.sensor_to_map = vehicle.after(sweep.sensor_to_map);
        sweep.vehicle = vehicle({});
      });
      if (record.number("is_key_frame") != 0) sample_of(record).sweep = index;
    });
    for (std::size_t index = 0; index < previous.size(); ++index) {
      if (const auto found = sweeps.find(previous[index]); found != sweeps.end())
        tables_.sweeps[index].previous = found->second;
    }

    each("ego_pose", [&](const JsonRecord& record) {
      while (const auto entry = without_pose.extract(record.text("token"))) entry.mapped()(pose_in(record));
    });
    if (!without_pose.empty())
      fail("{}: there is no pose '{:.40}'", file("ego_pose").string(), without_pose.begin()->first);
  }

  NuscenesSample& sample_of(const JsonRecord& record) {
    return tables_.samples[linked(samples_, record.text("sample_token"), "sample")];
  }

  /// An object in one sample, with the tokens of the same object before and after.
  struct Annotation {
    NuscenesSample* sample;
    std::size_t index;
    std::string previous, next;

    NuscenesBox& box() const { return sample->labels[index]; }
  };

  void read_labels() {
    const ByToken<std::string> categories = column("category", "name");
    const ByToken<std::string> attributes = column("attribute", "name");
    const ByToken<std::string> instances = column("instance", "category_token");
    ByToken<Annotation> annotations;
    each("sample_annotation", [&](const JsonRecord& record) {
      NuscenesBox box = box_in(record);
      box.class_name = class_of(
          linked(categories, linked(instances, record.text("instance_token"), "instance"), "category"));
      for (const std::string& token : record.at("attribute_tokens").texts)
        box.attribute = linked(attributes, token, "attribute");
      box.lidar_points = static_cast<std::int64_t>(record.number("num_lidar_pts"));
      box.radar_points = static_cast<std::int64_t>(record.number("num_radar_pts"));
      NuscenesSample& sample = sample_of(record);
      annotations[record.text("token")] = {&sample, sample.labels.size(), record.text("prev"),
                                           record.text("next")};
      sample.labels.push_back(std::move(box));
    });
    tables_.has_labels = !annotations.empty();
    for (const auto& [token, annotation] : annotations) set_velocity(annotation, annotations);
  }

  /// From the object's places before and after. It stands in itself for a side that is missing.
  static void set_velocity(const Annotation& own, const ByToken<Annotation>& annotations) {
    constexpr double kLongestGap = 1.5;
    int sides = 0;
    const auto neighbour = [&](const std::string& token) {
      const auto found = annotations.find(token);
      sides += found != annotations.end() ? 1 : 0;
      return found != annotations.end() ? &found->second : &own;
    };
    const Annotation* const first = neighbour(own.previous);
    const Annotation* const last = neighbour(own.next);
    const double seconds = last->sample->seconds - first->sample->seconds;
    const bool is_known = seconds > 1e-6 && seconds <= kLongestGap * sides;
    own.box().velocity_x = is_known ? (last->box().centre().x - first->box().centre().x) / seconds : NAN;
    own.box().velocity_y = is_known ? (last->box().centre().y - first->box().centre().y) / seconds : NAN;
  }

  std::filesystem::path folder_;
  NuscenesTables tables_;
  ByToken<std::size_t> samples_;
};

}  // namespace

NuscenesTables read_nuscenes_tables(const std::filesystem::path& folder) {
  return TableReader(folder).read();
}

}  // namespace lode
