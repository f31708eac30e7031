// Reads the command line with CLI11, from the table of commands.
#include <shoal/host/cli/commands.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/version.hpp>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include <algorithm>
#include <iostream>

namespace shoal::cli {
namespace {

std::string long_name(const OptionSpec& option) {
  return std::string(option.names.substr(option.names.rfind(',') + 1));
}

bool takes(const CommandSpec& command, const OptionSpec& option) {
  return std::ranges::count(command.options, option.group) + std::ranges::count(command.options, long_name(option)) > 0;
}

std::vector<OptionSpec> options_of(const CommandSpec& command) {
  std::vector<OptionSpec> taken;
  for (const OptionSpec& option : option_specs())
    if (takes(command, option)) taken.push_back(option);
  return taken;
}

void add_command(CLI::App& program, const CommandSpec& command) {
  CLI::App& parser = *program.add_subcommand(std::string(command.name), std::string(command.summary));
  parser.group("Commands")->allow_extras();
  if (!command.examples.empty()) parser.footer("Examples:\n" + std::string(command.examples));
  for (const OptionSpec& spec : options_of(command)) {
    const std::string names(spec.names);
    const std::string help(spec.help);
    CLI::Option* option = spec.value.empty() ? parser.add_flag(names, help)->disable_flag_override()
                                             : parser.add_option(names, CLI::callback_t{}, help);
    option->group(std::string(spec.group));
    if (!spec.value.empty()) option->type_name(std::string(spec.value));
    if (names.starts_with('-')) option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
  }
}

void check_choice(const OptionSpec& option, const std::string& value) {
  if (option.value.find('|') == std::string::npos) return;
  const std::vector<std::string> choices = split(option.value, '|');
  if (std::ranges::count(choices, value) == 0)
    throw InputError(long_name(option) + " takes one of " + list_names(choices) + ", not " + quote(value));
}

[[noreturn]] void refuse_option(const CommandSpec& command, const std::string& word) {
  std::vector<std::string> names;
  for (const OptionSpec& spec : options_of(command)) names.push_back(long_name(spec));
  throw InputError("'shoal " + std::string(command.name) + "' has no option " + quote(word) +
                   suggest(word.substr(0, word.find('=')), names));
}

Arguments gather(const CommandSpec& command, const CLI::App& parser) {
  Arguments arguments{std::string(command.name), {}};
  for (const OptionSpec& spec : options_of(command))
    for (const std::string& value : arguments.values[long_name(spec)] = parser.get_option(long_name(spec))->results())
      check_choice(spec, value);
  for (const std::string& extra : parser.remaining()) {
    if (extra.starts_with('-')) refuse_option(command, extra);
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

void check_option(const std::string& command, const std::string& option, const std::string& value) {
  const CommandSpec& spec = command_named(command);
  const auto found = std::ranges::find_if(option_specs(), [&](const OptionSpec& each) {
    return each.names.ends_with(option) && long_name(each) == option;
  });
  if (found == option_specs().end() || !takes(spec, *found)) refuse_option(spec, option);
  check_choice(*found, value);
}

std::optional<Arguments> parse_arguments(int count, const char* const* words) {
  CLI::App program("Shoal advances millions of initial conditions and parameter sets at once, on the GPU or the CPU.",
                   "shoal");
  program.set_version_flag("--version", "shoal " + std::string(version));
  program.require_subcommand(0, 1);
  program.get_formatter()->column_width(34);
  program.get_formatter()->label("SUBCOMMAND", "COMMAND");
  program.footer("Start with 'shoal models', then 'shoal run --help'.");
  for (const CommandSpec& command : command_specs()) add_command(program, command);
  if (count > 1 && words[1][0] != '-') command_named(words[1]);

  try {
    program.parse(count, words);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() != 0) throw InputError(error.what());
    program.exit(error);
    return std::nullopt;
  }
  for (const CommandSpec& command : command_specs())
    if (const CLI::App* parser = program.get_subcommand(std::string(command.name)); parser->parsed())
      return gather(command, *parser);
  std::cout << program.help();
  return std::nullopt;
}

} // namespace shoal::cli
