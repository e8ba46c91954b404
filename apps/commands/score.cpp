#include <lode/detection/evaluate.h>

#include "commands/commands.h"
#include "commands/distances.h"

namespace lode {
namespace {

class ScoreCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("--protocol NAME", job_.protocol, "A benchmark's own, or lidar for any boxes")
        .required()
        .one_of({"kitti", "lidar", "nuscenes", "waymo"});
    options.add("--labels PATH", job_.labels, "A folder of label files, one such file, or a dataset")
        .required();
    options
        .add("--results PATH", job_.results,
             "A folder of result files named like the labels, one such file, or a submission")
        .required();
    options.add("--split NAME", job_.split, "Which split of a dataset to score; val unless given");
    options.add("--class NAME[=IOU]", job_.classes,
                "Score this class, with this strict overlap; may be repeated. Without it: Car, Pedestrian "
                "and Cyclist "
                "for kitti, and every labelled class for lidar");
    options.add("--json", json_, "Print JSON, not a table");
    distances_.declare(options);
  }

  void run() override {
    job_.distances = distances_.metres();
    const Scores scores = score(job_);
    print_result(json_ ? scores.json() : scores.table());
  }

 private:
  ScoreOptions job_;
  DistanceOption distances_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_score_command() {
  return std::make_unique<ScoreCommand>();
}

}  // namespace lode
