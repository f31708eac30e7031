// Reads an event's parts, and writes the statements that fire it when XPPAUT would.
#include <shoal/host/formats/xpp/events.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal::xpp {
namespace {

constexpr std::size_t longest_action = 1 << 20; // Bytes.

/// With a `guard`, they change nothing unless it holds.
std::string actions_of(const Global& global, const std::string& guard = {}) {
  std::vector<std::string> actions;
  for (const auto& [name, value] : global.assigned)
    actions.push_back(guard.empty() ? fmt::format("{} = {}", name, value)
                                    : fmt::format("{0} = if({1}, {2}, {0})", name, guard, value));
  if (global.stops && guard.empty()) actions.emplace_back("stop");
  return fmt::format("{}", fmt::join(actions, ", "));
}

std::string statement(const std::string& trigger, const std::string& actions) {
  return actions.empty() ? "" : trigger + ": " + actions;
}

} // namespace

Global::Global(const Line& where, const std::string& text, Symbols& symbols) : line(&where) {
  const std::size_t gap = text.find_first_of(" \t{");
  const std::size_t open = text.rfind('{');
  const std::optional<double> direction = parse_number(text.substr(0, gap));
  if (!direction || open == std::string::npos || open <= gap || !text.ends_with('}'))
    where.fail("write an event as global 1 x-1 {x=0; y=y+1}");
  sign = *direction;
  std::string written = lower_case(without_spaces(text.substr(gap, open - gap)));
  std::erase_if(written, [](char c) { return c == '{' || c == '}'; });
  if (written == "t" || written.starts_with("t-")) time = written == "t" ? 0 : parse_number(written.substr(2));
  std::set<std::string> uses;
  condition = translate_formula(written, where, symbols, {}, uses).text;

  Surroundings around{{}, draw_in_place};
  for (const std::string& action : split(without_spaces(text.substr(open + 1, text.size() - open - 2)), ';')) {
    if (action.empty()) continue;
    const std::string key = lower_case(action.substr(0, action.find('=')));
    if (action.find('=') == std::string::npos) where.fail("an event's actions are assignments", action);
    uses.clear();
    const Phrase value = translate_formula(action.substr(key.size() + 1), where, symbols, around, uses);
    for (const std::string& used : symbols.closure(uses, false))
      if (around.local.contains(used) && !uses.contains(used))
        where.refuse("assignments that read an earlier one through a function", action);
    const auto target = symbols.by_key.find(key);
    if (key == "out_put") continue; // It only adds a row to XPPAUT's output.
    if (key == "arret" && value.value) stops = stops || *value.value > 0;
    else if (key == "arret") where.refuse("conditional stops (arret)", key);
    else if (key == "no_interp") where.warn("no_interp is ignored: Shoal always locates an event within its step");
    else if (target == symbols.by_key.end() || target->second.kind > Symbol::Kind::parameter)
      where.fail("an event can assign only to variables and parameters, not to " + quote(key), key + "=");
    else if (value.text.size() > longest_action) where.fail("this event is too long to write out");
    else assigned[target->second.name] = around.local.insert_or_assign(key, value).first->second.text;
  }
}

std::string flow_event(const Global& global, double start) {
  if (global.sign != 0)
    return statement(fmt::format("when {} {} 0", global.condition, global.sign > 0 ? ">=" : "<="), actions_of(global));
  if (global.time > start)
    global.line->warn("XPPAUT fires an event of sign 0 only if a step ends exactly on it; Shoal always does");
  if (global.time) return statement(fmt::format("at {}", *global.time), actions_of(global));
  global.line->warn(
      "an event of sign 0 needs an exact zero, so it fires at the start or never; for a crossing, write 1 or -1");
  return statement(fmt::format("at {}", start), actions_of(global, global.condition + " == 0"));
}

/// XPPAUT treats a map's step as a flow's. It goes back along the straight line to the first crossing, makes the
/// assignments there, and then takes what is left of the step, which for a map is a whole iteration.
std::string map_events(const std::vector<Global>& globals,
                       const std::vector<std::pair<std::string, std::string>>& updates, double start,
                       Symbols& symbols) {
  std::string text;
  const std::string share = symbols.new_name("crossing_");
  std::string kept = "param " + share + " = 2";
  std::string first = "2";
  std::vector<std::string> shares;
  std::vector<std::string> noted;
  std::string fired;
  for (const Global& global : globals) {
    if (global.sign == 0) {
      text += flow_event(global, start) + "\n";
      continue;
    }
    if (global.stops) global.line->refuse("stops (arret) in maps", "arret");
    global.line->warn("after an event in a map XPPAUT iterates once more, from between the two steps; so does Shoal");
    const std::string before = symbols.new_name("before_");
    const std::string own = symbols.new_name("crossing_");
    const std::string rising = fmt::format("{}({})", global.sign > 0 ? "" : "-", global.condition);
    kept += fmt::format(", {} = 0, {} = 2", before, own);
    noted.push_back(before + " = " + rising);
    shares.push_back(fmt::format("{0} = if({1} < 0 and {2} > 0, {1}/({1} - {2}), 2)", own, before, rising));
    first = fmt::format("min({}, {})", first, own);
    fired += statement("every 1", actions_of(global, fmt::format("{0} < 2 and {0} == {1}", own, share))) + "\n";
  }
  if (shares.empty()) return text;
  std::vector<std::string> back;
  std::vector<std::string> again;
  for (const auto& [state, next] : updates) {
    const std::string before = symbols.new_name(state + "_before");
    kept += fmt::format(", {} = 0", before);
    noted.push_back(before + " = " + state);
    back.push_back(fmt::format("{0} = if({1} < 2, {2} + {1}*({0} - {2}), {0})", state, share, before));
    again.push_back(fmt::format("{0} = if({1} < 2, {2}, {0})", state, share, next));
  }
  return text + fmt::format(
                    "{0}\nat {1}: {2}\nevery 1: {3}\nevery 1: {4} = {5}\nevery 1: {6}\n{7}every 1: {8}\nevery 1: {2}\n",
                    kept, start, fmt::join(noted, ", "), fmt::join(shares, ", "), share, first, fmt::join(back, ", "),
                    fired, fmt::join(again, ", "));
}

} // namespace shoal::xpp
