// Lode's side of compare_with_peer.py. It answers requests, one a line, with words between tabs. Each answer
// is one line of JSON. peer/__main__.py is the other side.

#include <lode/nn/safetensors.h>

#include <iostream>
#include <sstream>

#include "engine/check.h"
#include "exit_code.h"
#include "lode_side/inputs.h"
#include "lode_side/worker.h"

namespace lode {
namespace {

std::string answer(Worker& worker, const std::filesystem::path& model_file,
                   const std::vector<std::string>& words) {
  const auto timed = [](double seconds) { return fmt::format(R"({{"seconds": {}}})", seconds); };
  const std::string& job = words.at(0);
  if (job == "backbone") return timed(worker.backbone(read_scan(words.at(1))));
  if (job == "detect") return timed(worker.detect(read_scan(words.at(1))));
  if (job == "step") {
    const Worker::Step step = worker.step(read_batch(words.at(1)));
    return fmt::format(R"({{"seconds": {}, "loss": {}}})", step.seconds, step.loss);
  }
  if (job == "threads") {
    set_thread_count(std::stoi(words.at(1)));
  } else if (job == "outputs") {
    write_safetensors(words.at(2), {worker.outputs(read_scan(words.at(1)))});
  } else if (job == "gradients") {
    write_safetensors(words.at(2), {worker.gradients(read_batch(words.at(1)))});
  } else if (job == "batches") {
    write_batches(words.at(1), words.at(2), std::stoi(words.at(3)), words.at(4));
  } else if (job == "model") {
    write_calibrated_model(words.at(1), read_batch(words.at(2)), model_file);
  } else {
    fail("unknown request '{}'", job);
  }
  return "{}";
}

void serve(const std::filesystem::path& model_file, std::vector<std::string> overrides) {
  Worker worker(model_file, std::move(overrides));
  for (std::string line; std::getline(std::cin, line);) {
    std::istringstream stream(line);
    std::vector<std::string> words;
    for (std::string word; std::getline(stream, word, '\t');) words.push_back(word);
    std::cout << answer(worker, model_file, words) << '\n' << std::flush;
  }
}

}  // namespace
}  // namespace lode

int main(int argc, char** argv) {
  if (argc < 2) {
    std::fputs("usage: lode_side MODEL_FILE [KEY=VALUE]... < REQUESTS\n", stderr);
    return 2;
  }
  return lode::exit_code_of([&] { lode::serve(argv[1], {argv + 2, argv + argc}); });
}
