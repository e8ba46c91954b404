#include "cli/compute_options.h"
#include "cli/progress.h"
#include "cli/version.h"
#include "commands/commands.h"
#include "engine/check.h"
#include "selftest/comparison.h"

namespace lode {
namespace {

class SelftestCommand : public Command {
 public:
  void declare(Options& options) override { compute_.declare(options); }

  void run() override {
    const ComputeScope compute(compute_);
    selftest::Comparison comparison(compute.device());
    {
      ProgressBar bar("Comparing", std::ssize(selftest::all_cases()) + 1, "cases");
      std::int64_t done = 0;
      for (const selftest::Case& description : selftest::all_cases()) {
        comparison.add_operation(description);
        bar.update(++done);
      }
      comparison.add_training();
      bar.update(++done);
    }
    print_result(fmt::format("{}\n{}", version_text(), comparison.table()));
    require(comparison.failures() == 0, "the self-test failed on {}. Please report it, with the table",
            compute.device().name());
  }

 private:
  ComputeOptions compute_;
};

}  // namespace

std::unique_ptr<Command> make_selftest_command() {
  return std::make_unique<SelftestCommand>();
}

}  // namespace lode
