#include "detection/class_lists.h"

#include <lode/data/dataset.h>

#include "data/text_table.h"

namespace lode {

std::optional<int> usual_label(const std::vector<std::string>& classes, std::string_view name) {
  static const std::vector<std::vector<std::string>> usual_names = {
      {"car", "vehicle", "regular_vehicle", "passenger_car", "automobile", "cars", "vehicles", "van", "suv"},
      {"pedestrian", "person", "human", "people", "pedestrians", "adult", "walker"},
      {"cyclist", "bicyclist", "bicyclerider", "rider", "cyclists", "motorcyclist"},
      {"truck", "lorry", "large_vehicle", "box_truck", "trucks", "bus"}};
  const ClassList list = {classes};
  if (const std::optional<int> label = list.label_of(name)) return label;
  for (const std::vector<std::string>& alike : usual_names) {
    if (std::ranges::count(alike, folded_name(name)) == 0) continue;
    for (const std::string& other : alike) {
      if (const std::optional<int> label = list.label_of(other)) return label;
    }
  }
  return std::nullopt;
}

}  // namespace lode
