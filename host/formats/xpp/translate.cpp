// Writes out the sorted statements, and checks the order in which XPPAUT would compute them.
#include <shoal/host/formats/xpp/translate.hpp>

#include <shoal/host/base/error.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/text/reader.hpp>
#include <shoal/host/formats/xpp/events.hpp>
#include <shoal/host/formats/xpp/statements.hpp>
#include <shoal/host/formats/xpp/tables.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::xpp {
namespace {

class Translator {
public:
  /// With `holds_chance`, noises and a map's random numbers become parameters that are drawn anew for each step. A
  /// flow's random numbers always do.
  Translator(const std::vector<Line>& lines, bool holds_chance)
      : file_(lines), symbols_(file_.symbols), holds_chance_(holds_chance) {}

  [[nodiscard]] bool has_choice() const { return has_choice_; }

  std::string run(const Place& start) {
    if (symbols_.keys[Kind::state].empty()) start.fail("the file has no equation, such as x'=-x");
    std::vector<std::string> texts(file_.statements.size());
    for (const Type type : {Type::table, Type::definition, Type::output, Type::event, Type::text})
      for (std::size_t i = 0; i < texts.size(); ++i)
        if (file_.statements[i].type == type) texts[i] = write(file_.statements[i]);
    for (const Statement& statement : file_.statements) check_order(statement);
    std::string text = held_draws();
    for (const std::string& one : texts)
      if (!one.empty() || !(text.empty() || text.ends_with("\n\n"))) text += one + "\n";
    text += map_events(map_globals_, updates_, file_.settings.start(), symbols_);
    if (symbols_.needs_remainder) text.append(remainder_definition).append("\n");
    return text + initial_values() + file_.settings.statements(symbols_);
  }

private:
  using Kind = Symbol::Kind;
  using Type = Statement::Type;

  /// XPPAUT computes quantities in the order written, so one that reads a later one gets a stale value.
  void check_order(const Statement& statement) const {
    if (statement.type != Type::definition) return;
    const Symbol& symbol = symbols_.by_key.at(statement.subject);
    if (symbol.kind != Kind::fixed && symbol.kind != Kind::derived) return;
    for (const std::string& key : symbols_.closure(symbol.uses, false)) {
      if (key == "t") continue;
      const Symbol& used = symbols_.by_key.at(key);
      const bool is_later = used.kind == symbol.kind && used.index >= symbol.index;
      if (!is_later && (symbol.kind != Kind::derived || used.kind == Kind::derived)) continue;
      const std::set<std::string> below = symbols_.closure({key}, true);
      if (below.contains(statement.subject))
        statement.line->fail(quote(symbol.name) + " is defined through itself, so XPPAUT would take its last value",
                             key);
      const bool changes = std::ranges::any_of(below, [&](const std::string& other) {
        return other == "t" || symbols_.by_key.at(other).kind == Kind::state ||
               symbols_.by_key.at(other).kind == Kind::wiener;
      });
      if (changes && symbol.kind == Kind::derived)
        statement.line->fail(
            fmt::format("a derived parameter cannot use {}, which changes with time", quote(used.name)), key);
      if (changes)
        statement.line->warn(quote(used.name) +
                             " is used before it is defined: XPPAUT lags by one evaluation, and Shoal does not");
    }
  }

  std::string hold(const std::string& name, const std::string& draw, bool each_step) {
    held_.push_back(name + " = 0");
    first_draws_.push_back(name + " = " + draw);
    if (each_step) later_draws_.push_back(first_draws_.back());
    return name;
  }

  [[nodiscard]] std::string held_draws() const {
    if (held_.empty()) return {};
    std::string text = fmt::format("param {}\nat {}: {}\n", fmt::join(held_, ", "), file_.settings.start(),
                                   fmt::join(first_draws_, ", "));
    if (later_draws_.empty()) return text;
    return text +
           fmt::format("every {}: {}\n", symbols_.is_map ? 1 : file_.settings.step(), fmt::join(later_draws_, ", "));
  }

  std::string write_wiener(const std::string& name) {
    has_choice_ = true;
    if (holds_chance_) {
      hold(name, fmt::format("normal(0, {})", symbols_.is_map ? 1 : 1 / std::sqrt(file_.settings.step())), true);
      return {};
    }
    symbols_.has_noise = !symbols_.is_map;
    return symbols_.is_map ? name + " = normal(0, 1)" : "noise " + name;
  }

  Surroundings surroundings(const Statement& statement, std::optional<Kind> kind, std::vector<std::string>& arguments) {
    Surroundings around;
    for (const std::string& written : statement.arguments) {
      const std::string argument(trim(written));
      if (written.find_first_of(" \t") == 0 && symbols_.by_key.contains(lower_case(argument))) {
        statement.line->warn(fmt::format(
            "after a space XPPAUT loses the argument {0}, which then means the model's own {0}; take the space out",
            argument));
        arguments.push_back(symbols_.new_name("lost_"));
        continue;
      }
      // An argument that keeps a symbol's spelling hides it in the translation too.
      around.local[lower_case(argument)] = {
          arguments.emplace_back(argument == "t" && !symbols_.is_map ? argument : symbols_.spelling(argument))};
    }
    if (kind == Kind::function && !symbols_.is_map) return around;
    around.draw = [this, kind, &statement](Draw draw) {
      has_choice_ = has_choice_ || symbols_.is_map;
      if (symbols_.is_map && kind != Kind::derived && (!holds_chance_ || kind == Kind::function))
        return draw_in_place(draw);
      if (!symbols_.is_map && kind != Kind::derived)
        statement.line->warn("Shoal draws this number once in each step, and XPPAUT in each of a step's stages");
      return hold(symbols_.new_name("drawn_"), draw_in_place(draw), kind != Kind::derived);
    };
    return around;
  }

  std::string write(const Statement& statement) {
    const Line& line = *statement.line;
    if (statement.type == Type::text) return statement.subject;
    if (statement.type == Type::event) {
      Global global(line, statement.formula, symbols_);
      if (!symbols_.is_map) return flow_event(global, file_.settings.start());
      map_globals_.push_back(std::move(global));
      return {};
    }
    std::vector<std::string> arguments;
    std::set<std::string> uses;
    const auto formula = [&](std::optional<Kind> kind) {
      return translate_formula(statement.formula, line, symbols_, surroundings(statement, kind, arguments), uses).text;
    };
    if (statement.type == Type::output)
      return fmt::format("output {} = {}", output_name(statement.subject), formula({}));

    Symbol& symbol = symbols_.by_key.at(statement.subject);
    if (statement.type == Type::table) return translate_table(symbol, statement.formula, line, symbols_);
    if (symbol.kind == Kind::wiener) return write_wiener(symbol.name);
    const std::string value = formula(symbol.kind);
    if (symbol.kind == Kind::derived) uses.erase("t"); // It draws once.
    symbol.uses = std::move(uses);
    if (symbol.kind == Kind::state) updates_.emplace_back(symbol.name, value);
    if (symbol.kind == Kind::state) return symbol.name + (symbols_.is_map ? "(n+1) = " : "' = ") + value;
    if (symbol.kind == Kind::function)
      return fmt::format("{}({}) = {}", symbol.name, fmt::join(arguments, ", "), value);
    // XPPAUT works a derived parameter out once, and an event that changes what it uses does not change it.
    const auto is_event = [](const Statement& one) { return one.type == Type::event; };
    if (symbol.kind == Kind::derived && held_.empty() && std::ranges::any_of(file_.statements, is_event))
      return fmt::format("fixed {0} = {1}\n{2} = {0}(0)", symbols_.new_name(symbol.name + "_"), value, symbol.name);
    return (symbol.kind == Kind::parameter ? "param " : "") + symbol.name + " = " + value;
  }

  /// XPPAUT lets these hold any signs, as in `P.E.`, and repeat other names.
  std::string output_name(const std::string& written) {
    std::string name = symbols_.spelling(written);
    const auto is_column = [&](const std::string& key) {
      return symbols_.by_key.contains(key) && symbols_.by_key.at(key).kind <= Kind::parameter;
    };
    while (is_column(lower_case(name)) || !outputs_.insert(name).second) name += '_';
    return name;
  }

  std::string initial_values() {
    for (const auto& [key, given] : file_.initials)
      if (!symbols_.by_key.contains(key) || symbols_.by_key.at(key).kind != Kind::state)
        given.second->fail(quote(key) + " has an initial value but no equation", key);
    std::string text;
    std::size_t count = 0;
    for (const std::string& key : symbols_.keys[Kind::state])
      text += fmt::format("{}{} = {}", count++ % 6 == 0 ? "\ninit " : ", ", symbols_.by_key.at(key).name,
                          file_.initials[key].first);
    return text.substr(1) + "\n";
  }

  SortedFile file_;
  Symbols& symbols_;
  bool holds_chance_, has_choice_ = false;
  std::vector<std::string> held_, first_draws_, later_draws_;
  std::vector<Global> map_globals_;
  std::vector<std::pair<std::string, std::string>> updates_;
  std::set<std::string> outputs_;
};

} // namespace

Source translate(Source ode) {
  const auto source = std::make_shared<const Source>(std::move(ode));
  std::vector<std::string> warnings;
  const std::vector<Line> lines = read_lines(source, warnings);
  Translator first(lines, false);
  std::string text = first.run({source, 0});
  try {
    // White noise must enter linearly, and neither it nor a map's draw can have a column.
    if (first.has_choice()) read_model_text(std::make_shared<Source>(Source{source->name, text, true}), {});
  } catch (const InputError&) {
    text = Translator(lines, true).run({source, 0});
  }
  return {source->name, text, true, warnings};
}

} // namespace shoal::xpp
