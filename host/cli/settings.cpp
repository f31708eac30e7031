// Reads the options that the commands share.
#include <shoal/host/cli/settings.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/io/member_table.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <shoal/host/backends/device.hpp>

namespace shoal::cli {
namespace {

Members members_from(const Arguments& arguments, const Model& model, Console& console) {
  Members members = arguments.members;
  for (const std::string& text : arguments.all("--vary")) members.vary.push_back(parse_vary(text));
  members.samples = count_from(arguments, "--samples");
  const std::string sampler = arguments.text("--sampler");
  if (sampler == "random") members.sampler = Sampler::random;
  if (sampler == "lhs") members.sampler = Sampler::lhs;
  if (arguments.text("--seed", "0") != "0") members.seed = parse_count(arguments.text("--seed"), "--seed");
  if (arguments.all("--from").size() + (members.table ? 1 : 0) > 1) throw InputError("--from takes one table");
  if (arguments.has("--from")) {
    std::vector<std::string> notes;
    members.table = read_member_table(arguments.text("--from"), model, notes, console.monitor());
    for (const std::string& note : notes) console.warn(note);
    console.flush_warnings();
  }
  std::vector<std::string> varied = members.table ? members.table->names : std::vector<std::string>{};
  for (const Vary& vary : members.vary) varied.push_back(vary.name);
  for (const std::string& text : arguments.all("--set")) {
    const std::string name = assignment_from(text, "--set", "a=2").first;
    if (model.find(name) &&
        std::ranges::any_of(varied, [&](const std::string& other) { return model.find(other) == model.find(name); }))
      throw InputError(fmt::format("{} is both set and varied", quote(name)));
  }
  return members;
}

} // namespace

std::pair<std::string, std::string> assignment_from(const std::string& text, const std::string& option,
                                                    const std::string& example) {
  const std::size_t equals = text.find('=');
  if (equals == std::string::npos)
    throw InputError(fmt::format("{0} {1}: write it like {0} {2}", option, quote(text), example));
  return {std::string(trim(text.substr(0, equals))), std::string(trim(text.substr(equals + 1)))};
}

std::optional<double> number_from(const Arguments& arguments, const std::string& option) {
  return arguments.has(option) ? std::optional(parse_constant(arguments.text(option), option)) : std::nullopt;
}

std::optional<std::uint64_t> count_from(const Arguments& arguments, const std::string& option) {
  return arguments.has(option) ? std::optional(parse_count(arguments.text(option), option)) : std::nullopt;
}

std::vector<std::string> names_from(const Arguments& arguments, const std::string& option) {
  std::vector<std::string> names;
  for (const std::string& list : arguments.all(option))
    for (std::string& name : split(list, ',')) names.push_back(std::move(name));
  return names;
}

Model model_from(const Arguments& arguments, Console& console) {
  Model model = model_from(arguments);
  for (const std::string& warning : model.source->warnings) console.warn(warning);
  console.flush_warnings();
  return model;
}

Model model_from(const Arguments& arguments) {
  if (!arguments.model && arguments.has("MODEL") == arguments.has("--equations"))
    throw InputError(arguments.has("MODEL")
                         ? "give either a model's name or -e, not both"
                         : "which model? Give a file, a name from 'shoal models', or -e \"x' = -x; init x = 1\"");
  ModelOptions options;
  for (const std::string& text : arguments.all("--set")) {
    const auto [name, value] = assignment_from(text, "--set", "a=2");
    options.set.emplace_back(name, parse_constant(value, "--set " + name));
  }
  if (arguments.has("--measure") || arguments.has("--no-measures")) options.measures = arguments.all("--measure");
  if (arguments.model) return parse_model(*arguments.model, options);
  if (arguments.has("MODEL")) return parse_model(find_model(arguments.text("MODEL")), options);
  return parse_model({"-e", fmt::format("{}", fmt::join(arguments.all("--equations"), "\n"))}, options);
}

RunOptions run_options_from(const Arguments& arguments, const Model& model, Console& console) {
  RunOptions options;
  options.members = members_from(arguments, model, console);
  if (arguments.has("--time")) {
    const std::vector<std::string> ends = split(arguments.text("--time"), ':');
    if (ends.size() > 2) throw InputError("--time takes an end or start:end; the step goes in --dt");
    options.time = {ends.size() == 2 ? parse_constant(ends[0], "--time") : 0, parse_constant(ends.back(), "--time")};
  }
  options.dt = number_from(arguments, "--dt");
  options.method = arguments.text("--method");
  options.rtol = number_from(arguments, "--rtol");
  options.atol = number_from(arguments, "--atol");
  options.max_steps = count_from(arguments, "--max-steps");
  options.after = number_from(arguments, "--after");
  options.save_every = number_from(arguments, "--save-every");
  for (const std::string& time : names_from(arguments, "--save-at"))
    options.save_at.push_back(parse_constant(time, "--save-at"));
  options.precision = arguments.text("--precision") == "single" ? Precision::float32 : Precision::float64;
  return options;
}

GivenRanges ranges_from(const Arguments& arguments) {
  GivenRanges ranges;
  for (const std::string& text : names_from(arguments, "--range")) ranges.push_back(parse_range(text));
  return ranges;
}

std::array<std::size_t, 2> axes_from(const Arguments& arguments, const Model& model) {
  return choose_axes(model, names_from(arguments, "--axes"));
}

DeviceOptions device_options_from(const Arguments& arguments) {
  DeviceOptions options;
  options.device = arguments.text("--device", "auto");
  options.threads =
      static_cast<unsigned>(std::min<std::uint64_t>(count_from(arguments, "--threads").value_or(0), UINT32_MAX));
  return options;
}

std::unique_ptr<Backend> device_from(const Arguments& arguments, std::uint64_t members, const Console& console) {
  DeviceOptions options = device_options_from(arguments);
  if (const Communicator* communicator = console.communicator())
    std::tie(options.local_rank, options.local_size) =
        std::pair(communicator->local_rank(), communicator->local_size());
  return open_device(options, members);
}

plot::Style style_from(const Arguments& arguments) {
  plot::Style style;
  style.dark = arguments.text("--theme") == "dark";
  if (arguments.has("--title")) style.title = arguments.text("--title");
  if (!arguments.has("--size")) return style;
  std::string size = lower_case(arguments.text("--size"));
  if (const std::size_t at = size.find("×"); at != std::string::npos)
    size.replace(at, std::string_view("×").size(), "x");
  const std::vector<std::string> sides = split(size, size.find(',') == std::string::npos ? 'x' : ',');
  const double width = parse_number(sides.front()).value_or(0);
  const double height = sides.size() == 2 ? parse_number(sides[1]).value_or(0) : std::round(0.75 * width);
  const auto fits = [](double side) { return side >= 16 && side <= 16384 && side == std::floor(side); };
  if (sides.size() > 2 || !fits(width) || !fits(height) || width * height > 64e6)
    throw InputError(fmt::format("--size takes a width and a height such as 1600x1200, each from 16 to 16384 and at "
                                 "most 64 million pixels in all, not {}",
                                 quote(arguments.text("--size"))));
  style.width = static_cast<unsigned>(width);
  style.height = static_cast<unsigned>(height);
  return style;
}

ChartOptions chart_options_from(const Arguments& arguments) {
  ChartOptions options{style_from(arguments), names_from(arguments, "--show")};
  for (const std::string& axes : names_from(arguments, "--log")) {
    if (axes.empty() || axes.find_first_not_of("xyz") != std::string::npos)
      throw InputError("--log takes x, y, z or several of them, not " + quote(axes));
    for (const char axis : axes) options.log.at(axis - 'x') = true;
  }
  return options;
}

void check_samples(const Plan& plan, const Members& members) {
  if (members.samples && !plan.functor.random && std::ranges::none_of(members.vary, &Vary::is_sampled))
    throw InputError("--samples needs something random: a distribution such as --vary 'a=uniform(0,1)', or a model "
                     "that draws numbers");
}

} // namespace shoal::cli
