// The only file that includes CLI11, which is slow to compile.

#include "cli/command_line.h"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <charconv>
#include <cmath>

#include "cli/version.h"
#include "commands/commands.h"
#include "engine/spelling.h"

namespace lode {
namespace {

// Stricter than CLI11, which reads 010 as octal and accepts "nan".
template <class Number>
Number parse_number(const Option& option, const std::string& text) {
  Number value{};
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  const auto real = static_cast<double>(value);
  if (error != std::errc() || stop != end || !std::isfinite(real)) {
    throw UsageError(fmt::format("{}: '{}' is not a {}", option.usage, text,
                                 std::is_integral_v<Number> ? "whole number" : "number"));
  }
  if (option.bounds && (real < option.bounds->first || real > option.bounds->second)) {
    throw UsageError(fmt::format("{}: {} is not between {} and {}", option.usage, text, option.bounds->first,
                                 option.bounds->second));
  }
  return value;
}

struct Store {
  const Option& option;
  const std::string& text;

  void operator()(bool* target) const { *target = true; }
  void operator()(std::int64_t* target) const { *target = parse_number<std::int64_t>(option, text); }
  void operator()(double* target) const { *target = parse_number<double>(option, text); }
  template <class Number>
  void operator()(std::optional<Number>* target) const {
    *target = parse_number<Number>(option, text);
  }
  void operator()(std::string* target) const { *target = text; }
  void operator()(std::filesystem::path* target) const { *target = text; }
  void operator()(std::vector<std::string>* target) const { target->push_back(text); }
};

void store(const Option& option, const std::string& text) {
  if (text.empty()) throw UsageError(fmt::format("{}: the value is empty", option.usage));
  if (!option.allowed.empty() && std::ranges::find(option.allowed, text) == option.allowed.end()) {
    throw UsageError(fmt::format("{}: '{}' is not one of {}", option.usage, text, join(option.allowed)));
  }
  std::visit(Store{option, text}, option.target);
}

struct DefaultText {
  std::string operator()(std::int64_t* target) const { return fmt::format("{}", *target); }
  std::string operator()(double* target) const { return fmt::format("{}", *target); }
  std::string operator()(std::string* target) const { return *target; }
  std::string operator()(std::filesystem::path* target) const { return target->string(); }
  std::string operator()(const void* /*target*/) const { return {}; }
};

void add_option(CLI::App& app, const Option& option) {
  const std::size_t space = option.usage.find(' ');
  const std::string name = option.usage.substr(0, space);
  if (const auto* flag = std::get_if<bool*>(&option.target)) {
    app.add_flag_callback(name, [target = *flag] { *target = true; }, option.help);
    return;
  }
  const std::string fallback = option.is_required ? "" : std::visit(DefaultText{}, option.target);
  const CLI::callback_t store_all = [&option](const CLI::results_t& texts) {
    for (const std::string& text : texts) store(option, text);
    return true;
  };
  CLI::Option* added =
      app.add_option(name, store_all,
                     fallback.empty() ? option.help : fmt::format("{} (default: {})", option.help, fallback));
  added->required(option.is_required);
  if (space != std::string::npos) {
    added->type_name(option.allowed.empty() ? option.usage.substr(space + 1) : join(option.allowed, "|"));
  }
  if (std::holds_alternative<std::vector<std::string>*>(option.target)) {
    added->take_all();
    if (!name.starts_with('-') || option.is_greedy) added->expected(1, -1)->allow_extra_args();
  }
}

struct ScoredBox {
  CLI::App* app;
  std::unique_ptr<Command> command;
  Options options;
};

// The innermost command or group that the arguments have named so far.
const CLI::App& innermost(const CLI::App& app) {
  const CLI::App* inner = &app;
  while (!inner->get_subcommands().empty()) inner = inner->get_subcommands().front();
  return *inner;
}

std::string full_name(const CLI::App& app) {
  std::string name = app.get_name();
  for (const CLI::App* outer = app.get_parent(); outer != nullptr; outer = outer->get_parent()) {
    name.insert(0, outer->get_name() + " ");
  }
  return name;
}

// A misspelt word explains more than the complaint that follows from it, such as a missing option.
std::string describe(const CLI::App& app, const CLI::ParseError& error) {
  const std::vector<std::string> extras = app.remaining();
  if (extras.empty()) return error.what();
  std::vector<std::string> known;
  for (const CLI::App* command : app.get_subcommands({})) known.push_back(command->get_name());
  for (const CLI::Option* option : app.get_options()) known.push_back(option->get_name());
  return fmt::format("unexpected argument '{}'{}", extras.front(), suggestion(extras.front(), known));
}

}  // namespace

std::unique_ptr<Command> parse_command_line(int count, const char* const* arguments) {
  CLI::App program("Lode finds objects in LiDAR scans, and trains the detectors that do it.", "lode");
  program.set_version_flag("--version", version_text(), "Print the version and exit");
  program.require_subcommand(1);
  program.get_formatter()->column_width(32);

  std::deque<ScoredBox> candidates;
  for (const CommandEntry& entry : all_commands()) {
    const std::size_t space = entry.name.find(' ');
    const bool nested = space != std::string_view::npos;
    CLI::App* parent = nested ? program.get_subcommand(std::string(entry.name.substr(0, space))) : &program;
    CLI::App* app = parent->add_subcommand(std::string(nested ? entry.name.substr(space + 1) : entry.name),
                                           std::string(entry.summary));
    if (entry.make == nullptr) {
      app->require_subcommand(1);
      continue;
    }
    app->require_subcommand(0, 0);
    ScoredBox& candidate = candidates.emplace_back(ScoredBox{app, entry.make(), {}});
    candidate.command->declare(candidate.options);
    for (const Option& option : candidate.options.list()) add_option(*app, option);
  }

  try {
    program.parse(count, arguments);
  } catch (const CLI::CallForHelp&) {
    const CLI::App& app = innermost(program);
    print_result(app.help(app.get_parent() != nullptr ? full_name(*app.get_parent()) : ""));
    return nullptr;
  } catch (const CLI::CallForVersion&) {
    print_result(version_text());
    return nullptr;
  } catch (const CLI::ParseError& error) {
    const CLI::App& app = innermost(program);
    if (count <= 1) throw UsageError("no command was given\n\n" + program.help());
    throw UsageError(fmt::format("{}\nSee '{} --help'.", describe(app, error), full_name(app)));
  }
  for (ScoredBox& candidate : candidates) {
    if (candidate.app->parsed()) return std::move(candidate.command);
  }
  throw UsageError("no command was given\nSee 'lode --help'.");
}

}  // namespace lode
