#include "commands/commands.h"
#include "engine/files.h"
#include "mining/comparison.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

class CompareCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("RUN", runs_, "The folders of finished runs").required();
    options.add("--baseline RUN", baseline_, "The runs to measure gains against, one for each seed")
        .takes_several();
    options.add("--out FILE", page_, "Also write a web page with plots");
    options.add("--json", json_, "Print JSON, not tables");
  }

  void run() override {
    if (!page_.empty() && page_.extension() != ".html") throw UsageError("--out must end in .html");
    const std::vector<RunGroup> groups =
        compare_runs(std::vector<fs::path>(runs_.begin(), runs_.end()),
                     std::vector<fs::path>(baseline_.begin(), baseline_.end()));
    if (!page_.empty()) write_file(page_, comparison_html(groups));
    print_result(json_ ? comparison_json(groups) : comparison_text(groups));
  }

 private:
  std::vector<std::string> runs_;
  std::vector<std::string> baseline_;
  fs::path page_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_compare_command() {
  return std::make_unique<CompareCommand>();
}

}  // namespace lode
