// Of the `@` options only those that change the solution or the view are read; the rest steer XPPAUT's windows.
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/xpp/settings.hpp>

#include <fmt/format.h>

#include <cmath>
#include <numbers>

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

double leading_number(const std::string& name, const std::string& text, const Line& line) {
  std::size_t length = std::min<std::size_t>(text.size(), 400);
  while (length > 0 && !std::isfinite(parse_number(text.substr(0, length)).value_or(NAN))) --length;
  const double value = length > 0 ? *parse_number(text.substr(0, length)) : 0;
  if (length < text.size())
    line.warn(fmt::format("XPPAUT takes only a number here, so {} is {} and not {}", name, value, quote(text)));
  return value;
}

void Settings::read(const Line& line) {
  for (const auto& [written, value] : assignments_in(lower_case(line.text.substr(1)))) {
    std::string key = written;
    if (key.starts_with("meth")) key = "meth";
    if (key == "xplot" || key == "yplot") key.resize(2);
    if (key == "fold") folded_.insert(value);
    if (key == "poimap" && !value.starts_with('0'))
      line.warn("poimap is ignored, so a run gives the whole orbit; 'shoal portrait --section' draws a section");
    given_[key] = {value, line};
  }
}

std::optional<double> Settings::number(const std::string& key) const {
  if (!given_.contains(key)) return std::nullopt;
  const auto& [text, line] = given_.at(key);
  const double value = leading_number(key, text, line);
  if ((key == "dt" || key == "tor_per") && value == 0) line.fail(fmt::format("{} cannot be {}", key, quote(text)), key);
  return value;
}

double Settings::start() const { return number("t0").value_or(0); }

/// XPPAUT tells its methods apart by their first character.
std::string Settings::solver(const Symbols& symbols) const {
  const auto is_one_of = [&](std::string_view initials) {
    return !method().empty() && initials.find(method()[0]) != std::string::npos;
  };
  // XPPAUT holds a noise constant through a step, which for all methods but Euler's tends to Stratonovich's reading.
  if (symbols.has_noise) return fmt::format("step {}\n{}\n", step(), is_one_of("e") ? "method euler" : "stratonovich");
  if (is_one_of("may"))
    given_.at("meth").second.warn("Shoal has no method " + quote(method()) + ", and uses rk4 with the same step");
  if (is_one_of("q5")) return "method dopri5\n";
  if (is_one_of("8")) return "method dop853\n";
  if (is_one_of("gbsc2"))
    return symbols.keys.at(Symbol::Kind::state).size() <= 128 ? "method rosenbrock\n" : "method auto\n";
  if (!is_one_of("remayv")) given_.at("meth").second.fail("XPPAUT has no method " + quote(method()), "meth");
  return fmt::format("step {}\n{}", step(), is_one_of("e") ? "method euler\n" : "");
}

std::string Settings::view(const Symbols& symbols) const {
  std::string text;
  for (const std::string& key : folded_)
    if (const auto state = symbols.by_key.find(key);
        state != symbols.by_key.end() && state->second.kind == Symbol::Kind::state)
      text += fmt::format("angle {} = 0:{}\n", state->second.name, number("tor_per").value_or(2 * std::numbers::pi));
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

std::string Settings::statements(const Symbols& symbols) const {
  const bool is_map = symbols.is_map;
  const double step = is_map ? 1 : number("dt").value_or(0.05);
  const double total = std::abs(number("total").value_or(20));
  // XPPAUT takes whole steps only.
  const double whole = std::floor(total / std::abs(step) + 0.1) * std::abs(step);
  const double span = std::copysign(std::abs(whole - total) < 1e-9 * total ? total : whole, step);
  return fmt::format("time {:.15g}:{:.15g}\n", start(), start() + span) + (is_map ? "" : solver(symbols)) +
         view(symbols);
}

} // namespace shoal::xpp
