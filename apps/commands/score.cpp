#include "commands/commands.h"
#include "commands/distances.h"
#include "data/text_table.h"
#include "detection/metrics.h"
#include "engine/check.h"

namespace lode {
namespace {

class ScoreCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("--protocol NAME", protocol_, "A benchmark's own, or lidar for any boxes")
        .required()
        .one_of(protocol_names());
    options.add("--labels PATH", labels_, "A folder of label files, one such file, or a dataset").required();
    options
        .add("--results PATH", results_,
             "A folder of result files named like the labels, one such file, or a submission")
        .required();
    options.add("--split NAME", split_, "Which split of a dataset to score; val unless given");
    options.add("--class NAME[=IOU]", classes_,
                "Score this class, with this strict overlap; may be repeated. Without it: Car, Pedestrian "
                "and Cyclist "
                "for kitti, and every labelled class for lidar");
    options.add("--json", json_, "Print JSON, not a table");
    distances_.declare(options);
  }

  void run() override {
    if (!is_adjustable(protocol_) && (!classes_.empty() || !distances_.metres().empty()))
      throw UsageError("the " + protocol_ + " protocol has its own classes and distances");
    const Scores scores = score_files(labels_, results_, split_, settings());
    print_result(json_ ? scores.json() : scores.table());
  }

 private:
  ScoreSettings settings() const {
    ScoreSettings chosen = {.protocol = protocol_, .classes = {}, .distances = distances_.metres()};
    for (const std::string& entry : classes_) {
      const std::size_t equals = entry.rfind('=');
      const std::string name = entry.substr(0, equals);
      const double overlap = equals == std::string::npos ? default_min_overlap(name)
                                                         : parse_number(entry.substr(equals + 1)).value_or(0);
      if (name.empty() || overlap <= 0 || overlap >= 1) {
        throw UsageError(fmt::format(
            "--class {}: expected a name, or a name and an overlap between 0 and 1, as in Bus=0.7", entry));
      }
      chosen.classes.push_back(name);
      chosen.min_overlaps.push_back(overlap);
    }
    return chosen;
  }

  std::string protocol_;
  std::filesystem::path labels_;
  std::filesystem::path results_;
  std::string split_;
  std::vector<std::string> classes_;
  DistanceOption distances_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_score_command() {
  return std::make_unique<ScoreCommand>();
}

}  // namespace lode
