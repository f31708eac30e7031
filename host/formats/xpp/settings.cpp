// Of the `@` options only those that change the solution or the view are read; the rest steer XPPAUT's windows.
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/xpp/settings.hpp>

#include <fmt/format.h>

#include <cmath>

namespace shoal::xpp {

std::vector<std::pair<std::string, std::string>> assignments_in(const std::string& list) {
  std::string tight;
  for (const char c : list) {
    const bool gap = c == ' ' || c == '\t' || c == ',' || c == ';';
    if (c == '=' && tight.ends_with(',')) tight.pop_back();
    if (!gap) tight += c;
    else if (!tight.empty() && !tight.ends_with(',') && !(tight.ends_with('=') && c != ',')) tight += ',';
  }
  std::vector<std::pair<std::string, std::string>> items;
  for (const std::string& item : split(tight, ',')) {
    const std::size_t equals = item.find('=');
    if (!item.empty())
      items.emplace_back(item.substr(0, equals), equals == std::string::npos ? "0" : item.substr(equals + 1));
  }
  return items;
}

double leading_number(const std::string& name, const std::string& text, const Line& line,
                      std::vector<std::string>& warnings) {
  std::size_t length = std::min<std::size_t>(text.size(), 400);
  while (length > 0 && !std::isfinite(parse_number(text.substr(0, length)).value_or(NAN))) --length;
  const double value = length > 0 ? *parse_number(text.substr(0, length)) : 0;
  if (length < text.size() && warnings.size() < 20)
    warnings.push_back(fmt::format("{}:{}: XPPAUT takes only a number here, so {} is {} and not {}",
                                   line.place.source->name, line.place.line(), name, value, quote(text)));
  return value;
}

void Settings::read(const Line& line) {
  for (const auto& [written, value] : assignments_in(lower_case(line.text.substr(1)))) {
    std::string key = written;
    if (key.starts_with("meth")) key = "meth";
    if (key == "xplot" || key == "yplot") key.resize(2);
    if (key == "fold") line.refuse("states on a torus (fold)", key);
    if (key == "poimap") line.refuse("Poincaré sections (poimap)", key);
    given_[key] = {value, line};
  }
}

std::optional<double> Settings::number(const std::string& key) const {
  if (!given_.contains(key)) return std::nullopt;
  const auto& [text, line] = given_.at(key);
  const std::optional<double> value = parse_number(text);
  if (!value || !std::isfinite(*value) || (key == "dt" && *value == 0))
    line.fail(fmt::format("{} cannot be {}", key, quote(text)), key);
  return value;
}

double Settings::start() const { return number("t0").value_or(0); }

/// XPPAUT tells its methods apart by their first character.
std::string Settings::solver(const Symbols& symbols, double step) const {
  const auto is_one_of = [&](std::string_view initials) {
    return !method().empty() && initials.find(method()[0]) != std::string::npos;
  };
  if (is_one_of("q5")) return "method dopri5\n";
  if (is_one_of("8")) return "method dop853\n";
  if (is_one_of("gbsc2"))
    return symbols.keys.at(Symbol::Kind::state).size() <= 128 ? "method rosenbrock\n" : "method auto\n";
  if (!is_one_of("remayv")) given_.at("meth").second.fail("XPPAUT has no method " + quote(method()), "meth");
  return fmt::format("step {}\n{}", step, is_one_of("e") ? "method euler\n" : "");
}

std::string Settings::view(const Symbols& symbols) const {
  std::string text;
  std::vector<std::string> shown;
  for (const std::string axis : {"x", "y"}) {
    const std::string key = given_.contains(axis + "p") ? given_.at(axis + "p").first
                            : axis == "x"               ? "t"
                                                        : symbols.keys.at(Symbol::Kind::state)[0];
    const auto state = symbols.by_key.find(key);
    if (state == symbols.by_key.end() || state->second.kind != Symbol::Kind::state ||
        (!shown.empty() && shown[0] == state->second.name))
      continue;
    shown.push_back(state->second.name);
    // In a view of three dimensions these are the window's edges, not the states'.
    const bool solid = given_.contains("axes") && given_.at("axes").first.starts_with('3');
    const std::optional<double> lower = number(axis + (solid ? "min" : "lo"));
    const std::optional<double> upper = number(axis + (solid ? "max" : "hi"));
    if (lower && upper > lower) text += fmt::format("range {} = {}:{}\n", shown.back(), *lower, *upper);
  }
  return shown.size() == 2 ? text + fmt::format("axes {}, {}\n", shown[0], shown[1]) : text;
}

std::string Settings::statements(const Symbols& symbols, bool is_map, std::vector<std::string>& warnings) const {
  const double step = is_map ? 1 : number("dt").value_or(0.05);
  const double total = std::abs(number("total").value_or(20));
  // XPPAUT takes whole steps only.
  const double whole = std::floor(total / std::abs(step) + 0.1) * std::abs(step);
  const double span = std::copysign(std::abs(whole - total) < 1e-9 * total ? total : whole, step);
  if (!is_map && method().find_first_of("may") == 0)
    warnings.push_back("Shoal has no method " + quote(method()) + ", and uses rk4 with the same step");
  return fmt::format("time {:.15g}:{:.15g}\n", start(), start() + span) +
         (is_map ? "" : solver(symbols, std::abs(step))) + view(symbols);
}

} // namespace shoal::xpp
