#include <algorithm>
#include <set>

#include "cli/progress.h"
#include "commands/columns.h"
#include "commands/commands.h"
#include "data/folders.h"
#include "data/simulator.h"
#include "data/statistics.h"
#include "engine/check.h"
#include "engine/files.h"
#include "review/cards.h"

namespace lode {
namespace {

namespace fs = std::filesystem;

class ReviewCommand : public Command {
 public:
  void declare(Options& options) override {
    options.add("DIR", folder_, "The dataset").required();
    options.add("--labels DIR", labels_, "What `lode label` wrote for it").required();
    options.add("--out FILE", out_, "A .html page").required();
    options.add("--class NAME", classes_, "A further class to choose from; may be repeated");
    columns_.declare(options);
  }

  void run() override {
    if (!has_extension(out_, ".html")) throw UsageError("--out must end in .html");
    const std::unique_ptr<Dataset> dataset = open_for_review(folder_, columns_.names());
    const fs::path file = decisions_file(folder_);
    const std::vector<Decision> earlier =
        is_present(file) ? parse_decisions(read_text(file), file) : std::vector<Decision>();
    const std::vector<Card> cards = cards_for(*dataset, BoxFolder(labels_, BoxRole::label),
                                              find_ledger(labels_), earlier, terminal_reporter());
    require(!cards.empty(), "{}: it has no model-labelled box{} in any frame of {}, such as {}",
            labels_.string(), earlier.empty() ? "" : " that is still open", folder_.string(),
            dataset->name(0));

    std::vector<std::string> classes = classes_;
    for (const Card& card : cards) classes.push_back(card.decision.class_name);
    std::ranges::copy(labelled_class_names(*dataset), std::back_inserter(classes));
    std::set<std::string> seen;
    std::erase_if(classes, [&](const std::string& name) { return !seen.insert(folded_name(name)).second; });
    const std::string title = fs::absolute(folder_ / "").parent_path().filename().string() +
                              (is_simulated_dataset(folder_) ? " (simulated)" : "");
    write_file(out_, review_page(cards, earlier, classes, title));
    print_result(
        fmt::format("{}: {} objects to review. Open it in a browser, and put the file that it saves at {}",
                    out_.string(), cards.size(), file.string()));
  }

 private:
  fs::path folder_;
  fs::path labels_;
  fs::path out_;
  std::vector<std::string> classes_;
  ColumnsOption columns_;
};

}  // namespace

std::unique_ptr<Command> make_review_command() {
  return std::make_unique<ReviewCommand>();
}

}  // namespace lode
