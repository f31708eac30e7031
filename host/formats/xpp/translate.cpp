// A first pass sorts the statements and declares their names, and a second writes them out.
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/xpp/settings.hpp>
#include <shoal/host/formats/xpp/translate.hpp>

#include <fmt/format.h>

#include <algorithm>

namespace shoal::xpp {
namespace {

using Kind = Symbol::Kind;

bool is_name(std::string_view text) {
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c >= 0x80; };
  return !text.empty() && std::isdigit(static_cast<unsigned char>(text[0])) == 0 && std::ranges::all_of(text, allowed);
}

std::string without_spaces(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
  return text;
}

struct Statement {
  enum class Type : std::uint8_t { text, definition, output, event };
  Type type;
  const Line* line;
  std::string subject; ///< The finished text, a symbol's key, or an output's name.
  std::string formula = {};
  std::vector<std::string> arguments = {};
};

class Translator {
public:
  explicit Translator(Source ode)
      : source_(std::make_shared<const Source>(std::move(ode))), lines_(read_lines(source_)) {}

  Source run() {
    for (const Line& line : lines_) sort(line);
    if (symbols_.keys[Kind::state].empty()) Place{source_, 0}.fail("the file has no equation, such as x'=-x");
    is_map_ = is_map_ || settings_.is_discrete();
    if (is_map_) symbols_.time = "n";
    if (is_map_ && symbols_.by_key.contains("n")) symbols_.by_key.at("n").name = free_name("n");

    std::vector<std::string> texts;
    for (const Type type : {Type::definition, Type::output, Type::event, Type::text})
      for (std::size_t i = 0; i < statements_.size(); ++i) {
        texts.resize(statements_.size());
        if (statements_[i].type == type) texts[i] = write(statements_[i]);
      }
    check_order();
    std::string text;
    for (const std::string& one : texts)
      if (!one.empty() || !(text.empty() || text.ends_with("\n\n"))) text += one + "\n";
    if (symbols_.needs_remainder) text.append(remainder_definition).append("\n");
    text += initial_values() + settings_.statements(symbols_, is_map_, warnings_);
    return {source_->name, text, true, warnings_};
  }

private:
  using Type = Statement::Type;

  /// XPPAUT knows a keyword by its first letters, and by the space after it.
  void sort(const Line& line) {
    const std::string& text = line.text;
    if (lower_case(text).starts_with("#include")) line.refuse("included files");
    if (text.empty() || text[0] == '#' || text[0] == '"')
      return add_text(line, text.starts_with('"') ? "#" + text.substr(1) : text);
    if (text[0] == '@') return settings_.read(line);
    const std::size_t gap = text.find_first_of(" \t");
    const std::string keyword = lower_case(text.substr(0, gap));
    const std::string rest(trim(gap == std::string::npos ? "" : text.substr(gap)));
    if (!is_name(keyword) || rest.empty() || std::string_view("='(/").find(rest[0]) != std::string::npos)
      return sort_definition(line);

    for (const auto& [start, feature] :
         std::initializer_list<std::pair<const char*, const char*>>{{"t", "tables"},
                                                                    {"w", "Wiener processes"},
                                                                    {"ma", "Markov chains"},
                                                                    {"v", "Volterra equations"},
                                                                    {"sp", "special functions of arrays"},
                                                                    {"so", "algebraic equations"},
                                                                    {"e", "external libraries"},
                                                                    {"op", "option files"}})
      if (keyword.starts_with(start)) line.refuse(fmt::format("{} ({})", feature, keyword));
    if (keyword.starts_with("se") || keyword.starts_with("on") || keyword[0] == 'b')
      return add_text(line, "# No part of the solution: " + text);
    if (keyword[0] == 'g') return statements_.push_back({Type::event, &line, {}, rest});
    if (keyword[0] == 'a') {
      if (rest.find('=') == std::string::npos) line.fail("write an auxiliary quantity as aux name=formula");
      return statements_.push_back(
          {Type::output, &line, without_spaces(rest.substr(0, rest.find('='))), rest.substr(rest.find('=') + 1)});
    }
    if (std::string_view("pin").find(keyword[0]) == std::string::npos)
      line.fail(quote(keyword) + " starts no statement of XPPAUT");
    for (const auto& [name, written] : assignments_in(rest)) {
      const double value = leading_number(name, written, line, warnings_);
      if (keyword[0] == 'i') initials_[lower_case(name.substr(0, name.find("(0)")))] = {value, &line};
      else
        define(line, name, keyword[0] == 'p' ? Kind::parameter : Kind::number, fmt::format("{}", value)).value =
            keyword[0] == 'n' ? std::optional(value) : std::nullopt;
    }
  }

  void sort_definition(const Line& line) {
    const std::string text = without_spaces(line.text);
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) line.fail("expected a definition, such as x'=-x");
    const std::string target = text.substr(0, equals);
    const std::string lower = lower_case(target);
    const std::string formula = text.substr(equals + 1);
    const auto but_last = [&](std::size_t count) { return target.substr(0, target.size() - count); };
    if (lower == "0") line.refuse("algebraic equations");
    if (lower.ends_with("(0)")) {
      initials_[lower_case(but_last(3))] = {leading_number(target, formula, line, warnings_), &line};
    } else if (lower.ends_with("(t+1)")) {
      is_map_ = true;
      define(line, but_last(5), Kind::state, formula);
    } else if (lower.ends_with('\'')) {
      define(line, but_last(1), Kind::state, formula);
    } else if (lower.starts_with('d') && lower.ends_with("/dt")) {
      define(line, but_last(3).substr(1), Kind::state, formula);
    } else if (const std::size_t open = target.find('('); open != std::string::npos && target.ends_with(')')) {
      const std::vector<std::string> arguments = split(but_last(1).substr(open + 1), ',');
      if (!std::ranges::all_of(arguments, is_name))
        line.fail("a function's arguments are names, as in f(x,y)=x*y", "(");
      define(line, target.substr(0, open), Kind::function, formula).arguments = arguments.size();
      statements_.back().arguments = arguments;
    } else {
      define(line, target.substr(target.starts_with('!') ? 1 : 0),
             target.starts_with('!') ? Kind::derived : Kind::fixed, formula);
    }
  }

  void add_text(const Line& line, const std::string& text) { statements_.push_back({Type::text, &line, text}); }

  /// The translation needs these words for itself.
  [[nodiscard]] std::string free_name(std::string name) const {
    static const std::set<std::string> needed = {"and", "or", "not", "if", "for", "in", "floor", "stop", "xpp_mod"};
    if (!needed.contains(name) && name != symbols_.time) return name;
    while (symbols_.by_key.contains(lower_case(name += '_'))) continue;
    return name;
  }

  Symbol& define(const Line& line, const std::string& name, Kind kind, const std::string& formula) {
    const std::string key = lower_case(name);
    if (!is_name(name) || key == "t") line.fail(quote(name) + " cannot be a name", name);
    std::vector<std::string>& keys = symbols_.keys[kind];
    const auto [symbol, is_new] = symbols_.by_key.insert({key, {kind, free_name(name), keys.size()}});
    if (!is_new) line.fail(quote(name) + " is defined twice; XPPAUT ignores case", name);
    keys.push_back(key);
    statements_.push_back({Type::definition, &line, key, formula});
    return symbol->second;
  }

  /// All that the symbols use, through the kinds that `follows` accepts.
  template <class Follows>
  [[nodiscard]] std::set<std::string> closure(std::set<std::string> keys, const Follows& follows) const {
    for (std::vector<std::string> open(keys.begin(), keys.end()); !open.empty();) {
      const Symbol& symbol = symbols_.by_key.at(open.back());
      open.pop_back();
      for (const std::string& key : symbol.uses)
        if (follows(symbol.kind) && keys.insert(key).second) open.push_back(key);
    }
    return keys;
  }

  /// XPPAUT computes quantities in the order written, so one that reads a later one gets a stale value.
  void check_order() const {
    for (const Statement& statement : statements_) {
      if (statement.type != Type::definition) continue;
      const Symbol& symbol = symbols_.by_key.at(statement.subject);
      if (symbol.kind != Kind::fixed && symbol.kind != Kind::derived) continue;
      for (const std::string& key : closure(symbol.uses, [](Kind kind) { return kind == Kind::function; })) {
        const Symbol& used = symbols_.by_key.at(key);
        if (used.kind == symbol.kind && used.index >= symbol.index)
          statement.line->fail(
              fmt::format(
                  "{} is used before it is defined, so XPPAUT would take its last value; move its definition up",
                  quote(used.name)),
              key);
        if (symbol.kind == Kind::derived && (used.kind == Kind::state || used.kind == Kind::fixed))
          statement.line->fail(
              fmt::format("a derived parameter cannot use {}, which changes with time", quote(used.name)), key);
      }
    }
  }

  std::string write(const Statement& statement) {
    if (statement.type == Type::text) return statement.subject;
    if (statement.type == Type::event) return write_event(*statement.line, statement.formula);
    std::set<std::string> uses;
    Substitutions local;
    std::vector<std::string> arguments;
    for (const std::string& argument : statement.arguments) {
      // An argument that keeps a symbol's spelling hides it in the translation too.
      local[lower_case(argument)] = {
          arguments.emplace_back(argument == "t" && !is_map_ ? argument : free_name(argument))};
    }
    const std::string formula = translate_formula(statement.formula, *statement.line, symbols_, local, uses).text;
    if (statement.type == Type::output) return fmt::format("output {} = {}", output_name(statement.subject), formula);

    Symbol& symbol = symbols_.by_key.at(statement.subject);
    symbol.uses = std::move(uses);
    if (symbol.kind == Kind::state) return symbol.name + (is_map_ ? "(n+1) = " : "' = ") + formula;
    if (symbol.kind == Kind::function)
      return fmt::format("{}({}) = {}", symbol.name, fmt::join(arguments, ", "), formula);
    return (symbol.kind == Kind::parameter ? "param " : "") + symbol.name + " = " + formula;
  }

  /// XPPAUT lets these hold signs, as in `P.E.`, and repeat other names.
  std::string output_name(std::string name) {
    std::ranges::replace_if(name, [](char c) { return !is_name(std::string{'_', c}); }, '_');
    name = free_name(is_name(name) ? name : "_" + name);
    const auto is_column = [&](const std::string& key) {
      return symbols_.by_key.contains(key) && symbols_.by_key.at(key).kind <= Kind::parameter;
    };
    while (is_column(lower_case(name)) || !outputs_.insert(name).second) name += '_';
    return name;
  }

  /// `sign condition {name=formula; ...}`. Each assignment sees those before it, so they are substituted into it.
  std::string write_event(const Line& line, const std::string& text) {
    const std::size_t gap = text.find_first_of(" \t{");
    const std::size_t open = text.rfind('{');
    const std::optional<double> sign = parse_number(text.substr(0, gap));
    if (!sign || open == std::string::npos || open <= gap || !text.ends_with('}'))
      line.fail("write an event as global 1 x-1 {x=0; y=y+1}");
    if (is_map_) line.refuse("global events in maps");
    std::string condition = without_spaces(text.substr(gap, open - gap));
    std::erase_if(condition, [](char c) { return c == '{' || c == '}'; });
    const bool at_start = *sign == 0 && lower_case(condition) == "t" && settings_.start() == 0;
    if (*sign == 0 && !at_start) line.refuse("global events of sign 0, other than 'global 0 t',");

    std::set<std::string> uses;
    const std::string trigger =
        at_start ? "at 0"
                 : fmt::format("when {} {} 0", translate_formula(condition, line, symbols_, {}, uses).text,
                               *sign > 0 ? ">=" : "<=");
    Substitutions assigned;
    bool stops = false;
    for (const std::string& action : split(without_spaces(text.substr(open + 1, text.size() - open - 2)), ';')) {
      if (action.empty()) continue;
      const std::string key = lower_case(action.substr(0, action.find('=')));
      if (action.find('=') == std::string::npos) line.fail("an event's actions are assignments", action);
      uses.clear();
      const Phrase value = translate_formula(action.substr(key.size() + 1), line, symbols_, assigned, uses);
      for (const std::string& used : closure(uses, [](Kind kind) { return kind == Kind::function; }))
        if (assigned.contains(used)) line.refuse("assignments that read an earlier one through a function", action);
      const auto target = symbols_.by_key.find(key);
      if (key == "arret" && value.value) stops = stops || *value.value > 0;
      else if (key == "out_put" || key == "no_interp" || key == "arret")
        line.refuse("the actions out_put, no_interp and a conditional arret", key);
      else if (target == symbols_.by_key.end() || target->second.kind > Kind::parameter)
        line.fail("an event can assign only to variables and parameters, not to " + quote(key), key + "=");
      else if ((assigned[key] = value).text.size() > 1 << 20) line.fail("this event is too long to write out");
    }
    std::vector<std::string> actions;
    for (const auto& [key, value] : assigned) actions.push_back(symbols_.by_key.at(key).name + " = " + value.text);
    if (stops) actions.emplace_back("stop");
    return actions.empty() ? "" : fmt::format("{}: {}", trigger, fmt::join(actions, ", "));
  }

  std::string initial_values() {
    for (const auto& [key, given] : initials_)
      if (!symbols_.by_key.contains(key) || symbols_.by_key.at(key).kind != Kind::state)
        given.second->fail(quote(key) + " has an initial value but no equation", key);
    std::string text;
    std::size_t count = 0;
    for (const std::string& key : symbols_.keys[Kind::state])
      text += fmt::format("{}{} = {}", count++ % 6 == 0 ? "\ninit " : ", ", symbols_.by_key.at(key).name,
                          initials_[key].first);
    return text.substr(1) + "\n";
  }

  std::shared_ptr<const Source> source_;
  std::vector<Line> lines_;
  std::vector<Statement> statements_;
  Symbols symbols_;
  Settings settings_;
  std::map<std::string, std::pair<double, const Line*>> initials_;
  std::set<std::string> outputs_;
  std::vector<std::string> warnings_;
  bool is_map_ = false;
};

} // namespace

Source translate(Source ode) { return Translator(std::move(ode)).run(); }

} // namespace shoal::xpp
