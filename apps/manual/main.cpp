// Writes the manual page, and the completion for Bash, from the commands' own declarations.

#include <lode/data/recipe.h>

#include <cstdio>
#include <map>

#include "cli/version.h"
#include "commands/commands.h"
#include "engine/check.h"
#include "engine/files.h"
#include "engine/spelling.h"

namespace lode {
namespace {

/// Only their texts may be read, since the command that they point into is gone.
std::deque<Option> options_of(const CommandEntry& entry) {
  Options options;
  if (entry.make != nullptr) entry.make()->declare(options);
  return options.list();
}

/// A line of text that roff does not take for a request.
std::string roff(std::string_view text) {
  std::string line = "\\&";
  for (const char letter : text)
    line += letter == '\\' ? "\\e" : letter == '-' ? "\\-" : std::string(1, letter);
  return line + "\n";
}

std::string manual_page() {
  std::string page = fmt::format(R"(.TH LODE 1 "" "lode {}"
.SH NAME
lode \- LiDAR 3D object detection from very few labels
.SH SYNOPSIS
.B lode
.I COMMAND
.RI [ ARGUMENT ...]
.SH DESCRIPTION
Lode finds objects in LiDAR scans, and trains the detectors that do it. Results go to stdout, and progress to stderr.
.B lode
.I COMMAND
.B \-\-help
also gives the defaults.
.SH COMMANDS
)",
                                 version_number());
  for (const CommandEntry& entry : all_commands()) {
    if (entry.make == nullptr) continue;
    page += fmt::format(".SS lode {}\n{}", entry.name, roff(entry.summary));
    for (const Option& option : options_of(entry)) {
      const std::string choices = option.allowed.empty() ? "" : ": " + join(option.allowed);
      page += ".TP\n.B\n" + roff(option.usage) +
              roff(option.help + choices + (option.is_required ? " (required)" : ""));
    }
  }
  return page +
         ".SH EXIT STATUS\n0 when done, 1 after a failure, 2 for wrong usage, and 128 plus its number after "
         "a signal.\n";
}

/// Where it knows no words, the shell offers files.
std::string completion() {
  // By the command, and perhaps the option that stands before the cursor.
  std::map<std::string, std::vector<std::string>> words;
  for (const CommandEntry& entry : all_commands()) {
    const std::string name(entry.name);
    const std::size_t space = name.find(' ');
    words[space == std::string::npos ? "" : name.substr(0, space)].push_back(name.substr(space + 1));
    for (const Option& option : options_of(entry)) {
      const std::string flag = option.usage.substr(0, option.usage.find(' '));
      if (flag.starts_with("--")) words[name + " -"].push_back(flag);
      if (!option.allowed.empty()) words[fmt::format("{} {}", name, flag)] = option.allowed;
    }
  }
  std::vector<std::string> models = built_in_recipes("models");
  std::ranges::move(built_in_recipes("depth"), std::back_inserter(models));
  words["train"] = words["info"] = words["import --model"] = models;
  words["train --method"] = built_in_recipes("methods");

  std::string cases;
  for (const auto& [place, list] : words)
    cases += fmt::format("    '{}') words='{}' ;;\n", place, join(list, " "));
  return fmt::format(R"sh(_lode() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} length=1 words=
  [[ ${{COMP_WORDS[1]}} == data ]] && length=2
  ((length < COMP_CWORD)) || length=$((COMP_CWORD - 1))
  local place="${{COMP_WORDS[*]:1:length}}"
  if [[ $word == -* ]]; then
    place+=" -"
  elif ((COMP_CWORD > length + 1)); then
    place+=" ${{COMP_WORDS[COMP_CWORD - 1]}}"
  fi
  case $place in
{}  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _lode lode
)sh",
                     cases);
}

}  // namespace
}  // namespace lode

int main(int count, char** arguments) {
  try {
    lode::require(count == 3, "usage: lode_manual MANUAL_PAGE COMPLETION");
    lode::write_file(arguments[1], lode::manual_page());
    lode::write_file(arguments[2], lode::completion());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 1;
  }
  return 0;
}
