#include <fmt/core.h>
#include <lode/detection/import.h>

#include "cli/progress.h"
#include "commands/commands.h"
#include "commands/overrides.h"

namespace lode {
namespace {

class ImportCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("CHECKPOINT", job_.checkpoint, "A .pth file of OpenPCDet, CasA, VirConv or PENet").required();
    options.add("--model MODEL", job_.recipe.model, "What it was trained as: a model's name or a recipe file")
        .required();
    options.add("--out FILE", job_.out, "The model file to write").required();
    options.add("--dataset NAME", job_.recipe.dataset,
                "What it was trained on: a kind of dataset or a recipe file");
    overrides_.declare(options, "data.classes=[Car]");
  }

  void run() override {
    job_.recipe.overrides = overrides_.list();
    const ImportResult result = import_checkpoint(job_);
    print_result(
        fmt::format("Wrote {}: {}, {} parameters", job_.out.string(), result.name, result.parameters));
  }

 private:
  ImportOptions job_ = {.reporter = terminal_reporter()};
  Overrides overrides_;
};

}  // namespace

std::unique_ptr<Command> make_import_command() {
  return std::make_unique<ImportCommand>();
}

}  // namespace lode
