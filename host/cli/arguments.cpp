// Reads the command line with CLI11, from the table of commands.
#include <shoal/host/cli/program.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>
#include <shoal/host/formats/formats.hpp>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <fmt/format.h>

#include <iostream>

namespace shoal::cli {
namespace {

using commands::Command;

void add_command(CLI::App& program, const Command& command) {
  CLI::App& parser = *program.add_subcommand(std::string(command.name), std::string(command.summary));
  parser.group("Commands")->allow_extras();
  if (!command.examples.empty()) parser.footer("Examples:\n" + std::string(command.examples));
  for (const Option& spec : command.options()) {
    const std::string names(spec.names);
    const std::string help(spec.help);
    CLI::Option* option = spec.value.empty() ? parser.add_flag(names, help)->disable_flag_override()
                                             : parser.add_option(names, CLI::callback_t{}, help);
    option->group(std::string(spec.group));
    if (!spec.value.empty()) option->type_name(std::string(spec.value));
    if (names.starts_with('-')) option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }
}

Arguments gather(const Command& command, const CLI::App& parser) {
  Arguments arguments{std::string(command.name), {}};
  const Fields options = command.options();
  for (const Option& option : options)
    if (const std::string name(option.long_name()); parser.count(name) > 0)
      arguments.values[name] = parser.get_option(name)->results();
  for (const std::string& extra : parser.remaining()) {
    if (extra.starts_with('-')) commands::refuse_option(command.name, options, extra);
    if (extra != "--")
      throw InputError("unexpected argument " + quote(extra) +
                       "; an option takes one value each time, and a value with spaces needs quotes");
  }
  return arguments;
}

} // namespace

const std::vector<std::string>& Arguments::all(std::string_view option) const {
  static const std::vector<std::string> none;
  const auto found = values.find(option);
  return found == values.end() ? none : found->second;
}

std::shared_ptr<const Source> Arguments::source() const {
  if (has("MODEL") && has("--equations")) throw InputError("give either a model's name or -e, not both");
  if (has("MODEL")) return std::make_shared<Source>(find_model(text("MODEL")));
  if (!has("--equations")) return nullptr;
  return std::make_shared<Source>(Source{"-e", fmt::format("{}", fmt::join(all("--equations"), "\n"))});
}

std::vector<commands::Argument> Arguments::for_study() const {
  std::vector<commands::Argument> arguments;
  for (const auto& [name, words] : values)
    for (const std::string& word : words)
      if (name != "MODEL" && name != "--equations") arguments.push_back({name, word});
  return arguments;
}

std::optional<Arguments> parse_arguments(int count, const char* const* words) {
  CLI::App program("Shoal advances millions of initial conditions and parameter sets at once, on the GPU or the CPU.",
                   "shoal");
  program.set_version_flag("--version", "shoal " + std::string(version));
  program.require_subcommand(0, 1);
  program.get_formatter()->column_width(34);
  program.get_formatter()->label("SUBCOMMAND", "COMMAND");
  program.footer("Start with 'shoal models', then 'shoal run --help'.");
  for (const Command& command : program_commands()) add_command(program, command);
  if (count > 1 && words[1][0] != '-') commands::command_named(program_commands(), words[1]);

  try {
    program.parse(count, words);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) throw InputError(error.what());
    program.exit(error);
    return std::nullopt;
  }
  for (const Command& command : program_commands())
    if (const CLI::App* parser = program.get_subcommand(std::string(command.name)); parser->parsed())
      return gather(command, *parser);
  std::cout << program.help();
  return std::nullopt;
}

} // namespace shoal::cli
