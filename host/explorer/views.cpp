// The page names a picture by the options of `shoal portrait` or `shoal basins`, so the two cannot differ.
#include <shoal/host/explorer/views.hpp>

#include <shoal/host/backends/device.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/explorer/explorer.hpp>
#include <shoal/host/plot/pixels.hpp>
#include <shoal/host/plot/render.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::explorer {
namespace {

constexpr unsigned longest_side = 4096;
constexpr std::size_t most_orbits = 12;

/// None of them names a file, or adds members.
constexpr auto page_options =
    std::to_array<std::string_view>({"--set", "--range", "--axes", "--section", "--strobe", "--time", "--method",
                                     "--with", "--without", "--colour", "--through", "--theme", "--size"});

Fields start_fields(options::Portrait& options) {
  constexpr auto taken = std::to_array<std::string_view>(
      {"set", "ranges", "axes", "section", "strobe", "time", "method", "device", "threads"});
  Fields fields = fields_of(options);
  std::erase_if(fields, [&](const Option& option) { return std::ranges::count(taken, option.keyword) == 0; });
  return fields;
}

std::vector<commands::Argument> arguments_of(const Json& request) {
  std::vector<commands::Argument> arguments;
  for (const Json& pair : request.at("options")) {
    const auto name = pair.at(0).get<std::string>();
    if (std::ranges::count(page_options, name) == 0) throw InputError("the page cannot set " + quote(name));
    arguments.push_back({name, pair.at(1).get<std::string>()});
  }
  options::Portrait asked;
  commands::assign("portrait", fields_of(asked), arguments);
  if (std::max(asked.figure.size.width, asked.figure.size.height) > longest_side)
    throw InputError(fmt::format("the page's pictures have at most {} pixels a side", longest_side));
  if (asked.through.size() > most_orbits)
    throw InputError(fmt::format("the page draws at most {} orbits", most_orbits));
  return arguments;
}

/// For a POSIX shell. Equations are full of primes, so double quotes read better where they are safe.
std::string shell_word(const std::string& word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || std::string_view("-_=+.,:/").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return word;
  if (word.find('\'') != std::string::npos && word.find_first_of("$`\"\\!") == std::string::npos)
    return '"' + word + '"';
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
  return quoted + "'";
}

std::string command_line(const std::string& command, const Source& source,
                         const std::vector<commands::Argument>& arguments) {
  std::string line = "shoal " + command + " ";
  line += source.name == "-e" ? "-e " + shell_word(source.text)
                              : shell_word((source.name.starts_with('-') ? "./" : "") + source.name);
  for (const commands::Argument& argument : arguments) {
    const auto& value = std::get<std::string>(argument.value);
    line += " " + argument.name + (value.starts_with('-') ? "=" : " ") + shell_word(value);
  }
  return line + " -o " + command + ".png";
}

/// Edited text keeps the data of each table whose statement is unchanged.
Source edited(const Source& original, std::string text) {
  Source source{"-e", std::move(text)};
  source.opens_files = false;
  for (const std::string& line : split(original.text, '\n'))
    for (const auto& [name, points] : original.tables) {
      const std::size_t at = line.find("table " + name);
      if (at != std::string::npos && trim(std::string_view(line).substr(at + 6 + name.size())).starts_with('=') &&
          source.text.find(line.substr(at, line.find_last_of("\"]") + 1 - at)) != std::string::npos)
        source.tables[name] = points;
    }
  return source;
}

/// A sketch is sent "coarse", since a browser takes as long to receive a full picture as a sketch takes to draw.
std::string image_of(const plot::Figure& figure, const std::string& format) {
  if (const std::optional<plot::Format> known = plot::format_of("picture." + format))
    return plot::render(figure, *known);
  if (format == "pixels") return plot::rgba_bytes(plot::rasterise(figure).pixels);
  if (format == "coarse") return plot::rgb565_bytes(plot::rasterise(figure).pixels);
  throw InputError("there is no format " + quote(format));
}

/// The states of the plane against time.
plot::Figure time_series(const Portrait& portrait, const Json& size) {
  const Scene& scene = *portrait.scene;
  const Trajectory& orbit = portrait.trajectories.back();
  plot::Panel panel{{scene.model.is_map() ? "n" : "t"}, {}};
  panel.x.whole = scene.model.is_map();
  for (int axis = scene.is_line() ? 1 : 0; axis < 2; ++axis) {
    plot::Series& series = panel.series.emplace_back();
    series.hue = axis == 0 ? plot::orange : plot::purple;
    series.label = scene.scale(axis).label;
    for (std::size_t k = 0; k < orbit.points.size(); ++k)
      series.points.push_back({orbit.times[k], orbit.points[k].at(axis)});
  }
  // Many steps of a map, joined by lines, would be a solid block.
  for (plot::Series& series : panel.series)
    if (scene.model.is_map() && series.points.size() > 100) series.points.resize(100);
  panel.fit(0, 0);
  panel.fit(1);
  const auto side = [&](int i) { return std::clamp(size.at(i).get<unsigned>(), 100U, longest_side); };
  return {{side(0), side(1), portrait.figure->style.dark, {}, side(0) / 27.0}, {}, {std::move(panel)}};
}

} // namespace

Fields start_options() {
  options::Portrait options;
  Fields fields = start_fields(options);
  for (Option& option : fields) option.field = {};
  return fields;
}

Views::Views(const Source& source, const std::vector<commands::Argument>& arguments) {
  commands::assign("explore", start_fields(start_), arguments);
  check_values(start_fields(start_));
  const Model model = parse_model(source, {start_.set, {}, {}, {}, start_.poincare.section});
  choose_axes(model, start_.axes);
  for (const options::Range& range : start_.ranges) std::ignore = model.require(range.state, option_name("--range"));
  source_ = model.source;
  backend_ = open_device(Context({}).device_options(start_.hardware), 0);
}

Answer Views::opening() const {
  Json facts = {{"name", source_->name}, {"catalogue", Json::array()}, {"set", start_.set}, {"axes", start_.axes}};
  for (const auto& [name, title] : catalogue()) facts["catalogue"].push_back({name, title});
  facts["ranges"] = Json::array();
  for (const auto& [state, lower, upper] : start_.ranges) facts["ranges"].push_back({state, {lower, upper}});
  const std::optional<options::TimeSpan>& time = start_.solver.time;
  facts["fields"] = {{"section", start_.poincare.section},
                     {"strobe", start_.poincare.strobe ? fmt::format("{}", *start_.poincare.strobe) : ""},
                     {"time", time ? fmt::format("{}:{}", time->start, time->end) : ""},
                     {"method", start_.solver.method}};
  return {facts};
}

std::shared_ptr<const Source> Views::source_of(const Json& request) const {
  const auto name = request.at("model").get<std::string>();
  const std::optional<Source> listed = name.empty() ? std::nullopt : catalogue_model(name);
  if (!name.empty() && !listed) throw InputError("the catalogue has no model " + quote(name));
  const Source& original = listed ? *listed : *source_;
  const std::string text = request.value("text", original.text);
  return std::make_shared<Source>(text == original.text ? original : edited(original, text));
}

Answer Views::describe(const Json& request) const {
  const Model model = parse_model(*source_of(request));
  return {{{"text", model.source->text},
           {"states", model.state_names()},
           {"parameters", model.named_parameters()},
           {"is_map", model.is_map()}}};
}

Answer Views::draw(const Json& request, const Monitor& monitor) const {
  const std::string command = request.value("basins", false) ? "basins" : "portrait";
  std::vector<commands::Argument> arguments = arguments_of(request);
  Context context({.source = source_of(request),
                   .monitor = monitor,
                   .wants_report = true,
                   .wants_figure = true,
                   .share = std::clamp(request.value("share", 1.0), 1e-4, 1.0),
                   .backend = backend_});
  const std::string line = command_line(command, *context.caller.source, arguments);
  if (context.caller.share < 1) arguments.push_back({"--no-check", true});
  const commands::Reply reply =
      commands::command_named(commands::study_commands(), command).perform(arguments, context);
  monitor.check();

  const Outcome& outcome = *reply.outcome;
  const plot::Panel& panel = outcome.figure->panels.back();
  Answer answer{reply.report};
  answer.images.push_back(image_of(*outcome.figure, request.value("format", "png")));
  answer.facts.erase("cycles");
  answer.facts.update({{"command", line},
                       {"summary", reply.summary_line},
                       {"notes", outcome.notes},
                       {"warnings", outcome.warnings},
                       {"limits", {{panel.x.lower, panel.x.upper}, {panel.y.lower, panel.y.upper}}}});
  const Scene& scene = *static_cast<const PictureOutcome&>(outcome).scene; // NOLINT(*-static-cast-downcast)
  answer.facts["equilibrium_states"] = scene.core.state_names();
  for (std::size_t k = 0; k < scene.equilibria.found.size(); ++k)
    answer.facts["equilibria"][k].update(
        {{"point", scene.equilibria.found[k].point}, {"attraction", scene.equilibria.found[k].attraction.text}});
  if (scene.model.is_map() && outcome.figure->panels.size() == 2)
    answer.facts["cobweb_area"] = plot::panel_area(*outcome.figure, 0);
  if (command == "portrait" && request.contains("series_size")) {
    const auto& portrait = static_cast<const Portrait&>(outcome); // NOLINT(*-static-cast-downcast)
    if (portrait.trajectories.empty() || portrait.trajectories.back().points.empty()) return answer;
    const Trajectory& orbit = portrait.trajectories.back();
    answer.facts["orbit"] = {
        {"start", orbit.points.front()}, {"end", orbit.points.back()}, {"time", orbit.times.back()}};
    answer.images.push_back(image_of(time_series(portrait, request.at("series_size")), "png"));
  }
  return answer;
}

} // namespace shoal::explorer
