// Reads the statements of a model.
#include <shoal/host/formats/text/expression_parser.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal::syntax {
namespace {

class StatementParser : ExpressionParser {
public:
  using ExpressionParser::ExpressionParser;

  Program run() {
    while (peek().kind != Token::Kind::end) {
      if (!at_statement_end()) statement();
      if (sees("=")) here().fail("unexpected '='; put each statement on its own line, and compare with '=='");
      if (!at_statement_end()) expected("the end of the statement");
      skip();
    }
    return std::move(program_);
  }

private:
  /// Whether the first word is being defined, and so is no keyword: `step' = 1`, `time(u) = 2*u`.
  [[nodiscard]] bool starts_definition() const {
    if (sees("=", 1) || sees("'", 1) || sees("[", 1) || sees("/", 1)) return true;
    if (!sees("(", 1)) return false;
    std::size_t ahead = 2;
    for (int depth = 1; depth > 0 && !at_statement_end(ahead); ++ahead)
      depth += int{sees("(", ahead)} - int{sees(")", ahead)};
    return sees("=", ahead);
  }

  void statement() {
    if (peek().kind != Token::Kind::name) {
      refuse_bare_reaction(here());
      expected("a statement, such as x' = -x");
    }
    if (sees("[", 1) || (sees("=", 1) && sees(">", 2))) refuse_bare_reaction(here());
    if (starts_definition()) return definition();
    const Place place = here();
    const std::string word = name();
    if (word == "param" || word == "fixed") return parameters(word == "fixed");
    if (word == "reaction") return reaction(place);
    if (word == "species") return species();
    if (word == "table") return table();
    if (word == "noise") return noises();
    if (word == "stratonovich") return void(program_.stratonovich = true);
    if (word == "size") return bindings(program_.sizes, true);
    if (word == "measure") return bindings(program_.measures, true);
    if (word == "output") return bindings(program_.outputs, true);
    if (word == "init") return bindings(program_.initials, false);
    if (word == "range") return ranges();
    if (word == "angle") return angles();
    if (word == "time") return span(place);
    if (word == "step") return set_once(program_.step, place, word, expression());
    if (word == "method") return set_once(program_.method, place, word, reference());
    if (word == "axes") {
      set_once(program_.across, place, word, reference());
      expect(",");
      return set_once(program_.up, place, word, reference());
    }
    if (word == "when") return event(place, Trigger::when);
    if (word == "at") return event(place, Trigger::at);
    if (word == "every") return event(place, Trigger::every);
    if (word == "once") {
      expect("when");
      return event(place, Trigger::once);
    }
    refuse_bare_reaction(place);
    place.fail(fmt::format("{} starts no statement{}", quote(word),
                           suggest(word.starts_with("param") ? "para" : word,
                                   {"param",  "init",  "range", "angle",        "size",  "time",     "step",
                                    "method", "axes",  "when",  "once",         "at",    "every",    "measure",
                                    "output", "table", "noise", "stratonovich", "fixed", "reaction", "species"})));
  }

  static void set_once(std::optional<Term>& slot, const Place& place, const std::string& word, Term value) {
    if (slot) place.fail(fmt::format("'{}' is given twice, first on line {}", word, slot->place.line()));
    slot = std::move(value);
  }

  void span(const Place& place) {
    set_once(program_.end, place, "time", expression());
    if (!accept(":")) return;
    program_.start = std::move(program_.end);
    program_.end = expression();
  }

  Binding bind(Term target) {
    Binding binding;
    binding.target = std::move(target);
    expect("=");
    binding.value = expression();
    binding.loop = loop();
    return binding;
  }

  static void require_plain(const Binding& binding) {
    if (binding.target.primes > 0 || !binding.target.children.empty() || binding.loop)
      binding.target.place.fail("only states take a prime, and only states, parameters and noises an index or a 'for'");
  }

  /// Skips the `(0)` of `x(0)`.
  bool accept_initial_mark() {
    if (!sees("(") || !sees("0", 1) || !sees(")", 2)) return false;
    for (int i = 0; i < 3; ++i) skip();
    return true;
  }

  void bindings(std::vector<Binding>& list, bool plain) {
    for (bool more = true; more; more = accept(",")) {
      Term target = reference();
      if (!plain) accept_initial_mark();
      list.push_back(bind(std::move(target)));
      if (plain) require_plain(list.back());
    }
  }

  void parameters(bool fixed) {
    for (bool more = true; more; more = accept(",")) {
      Binding& parameter = program_.parameters.emplace_back(bind(reference()));
      parameter.fixed = fixed;
      if (parameter.target.primes > 0 || parameter.target.children.empty()) require_plain(parameter);
    }
  }

  void noises() {
    for (bool more = true; more; more = accept(",")) {
      Binding& noise = program_.noises.emplace_back();
      noise.target = reference();
      noise.loop = loop();
      if (noise.target.primes > 0 || noise.target.children.empty()) require_plain(noise);
    }
  }

  /// A name, or any text in quotation marks.
  std::string word() {
    if (peek().kind != Token::Kind::path) return name();
    std::string text = peek().text.substr(1);
    skip();
    return text;
  }

  void table() {
    Table& table = program_.tables.emplace_back();
    table.name.place = here();
    table.name.text = name();
    expect("=");
    if (peek().kind == Token::Kind::path) {
      table.path = word();
      if (accept("[")) {
        table.columns.push_back(word());
        expect(",");
        table.columns.push_back(word());
        expect("]");
      }
    } else if (!sees("(")) {
      expected("a file in quotation marks, or points such as (0, 5), (1, 7)");
    }
    for (accept(","); !table.path && accept("("); accept(",")) {
      Term argument = expression();
      expect(",");
      table.points.emplace_back(std::move(argument), expression());
      expect(")");
    }
    for (; !at_statement_end(); accept(",")) {
      if (accept("periodic")) table.periodic = true;
      else if (accept("step")) table.kind = DataTable::Kind::step;
      else if (accept("cubic")) table.kind = DataTable::Kind::cubic;
      else if (!accept("linear")) expected("linear, step, cubic or periodic");
    }
  }

  void ranges() {
    for (bool more = true; more; more = accept(",")) {
      Binding range = bind(reference());
      expect(":");
      range.upper = expression();
      program_.ranges.push_back(std::move(range));
    }
  }

  /// One with no turn has no `upper`.
  void angles() {
    for (bool more = true; more; more = accept(",")) {
      Binding& angle = program_.angles.emplace_back();
      angle.target = reference();
      if (!accept("=")) continue;
      angle.value = expression();
      if (!sees(":")) here().fail("an angle's turn has two ends, as in 'angle x = 0:1'");
      skip();
      angle.upper = expression();
    }
  }

  void refuse_bare_reaction(const Place& place) const {
    for (std::size_t ahead = 0; !at_statement_end(ahead); ++ahead)
      if (sees("->", ahead) || sees("<->", ahead) || (sees("=", ahead) && sees(">", ahead + 1)))
        place.fail("write a reaction with its keyword and its rate, as in 'reaction A + B -> C: k*A*B'");
  }

  /// A number, a name or an expression in brackets.
  Term factor() {
    if (peek().kind == Token::Kind::name) return reference();
    if (peek().kind == Token::Kind::number) return number();
    if (!accept("(")) expected("a species, or 0 for an empty side");
    Term inner = expression();
    expect(")");
    return inner;
  }

  /// A product whose last factor is the species. Its `*` may be left out.
  Participant participant() {
    Participant parsed;
    parsed.is_bracketed = sees("(");
    Term product{.kind = Term::Kind::chain, .place = here(), .text = {}, .children = {}, .operators = {}};
    for (;;) {
      const bool is_name = peek().kind == Token::Kind::name;
      product.children.push_back(factor());
      if (!sees("*") && !sees("/") && peek().kind != Token::Kind::name) {
        if (!is_name) expected("a species after this coefficient");
        break;
      }
      product.operators.emplace_back(sees("/") ? "/" : "*");
      if (peek().kind != Token::Kind::name) skip();
    }
    parsed.species = std::move(product.children.back());
    product.children.pop_back();
    if (parsed.species.primes > 0) parsed.species.place.fail("a species takes no prime");
    if (product.children.empty()) return parsed;
    if (product.operators.back() == "/")
      parsed.species.place.fail("a coefficient stands before its species, as in 1/2 A");
    product.operators.pop_back();
    parsed.count = product.operators.empty() ? std::move(product.children[0]) : std::move(product);
    return parsed;
  }

  std::vector<Participant> side() {
    std::vector<Participant> all;
    const bool is_empty = sees("0") && peek(1).kind != Token::Kind::name && !sees("*", 1);
    if (is_empty) skip();
    for (bool more = !is_empty; more; more = accept("+")) all.push_back(participant());
    return all;
  }

  /// Whether `name =` or `name[j] =` comes next.
  [[nodiscard]] bool names_a_rate() const {
    std::size_t ahead = 1;
    for (int depth = 0; (depth > 0 || sees("[", ahead)) && !at_statement_end(ahead); ++ahead)
      depth += int{sees("[", ahead)} - int{sees("]", ahead)};
    if (peek().kind != Token::Kind::name || !sees("=", ahead)) return false;
    return !sees(">", ahead + 1);
  }

  void reaction(const Place& place) {
    Reaction parsed;
    parsed.place = place;
    if (names_a_rate()) {
      parsed.name = reference();
      expect("=");
    }
    parsed.reactants = side();
    if (sees("<->") || (sees("<=") && sees(">", 1)))
      here().fail("write a reversible reaction as two, or as one with its net rate: 'reaction A -> B: kf*A - kr*B'");
    if (sees(":") && parsed.reactants.size() == 1 && !parsed.name)
      here().fail("expected '->'; a reaction's name comes before '=', as in 'reaction decay = A -> 0: k*A'");
    expect("->");
    parsed.products = side();
    if (sees("->")) here().fail("a reaction has one arrow; write each step as a reaction of its own");
    if (!accept(":")) expected("':' and the reaction's whole rate, as in 'reaction A + B -> C: k*A*B'");
    parsed.rate = expression();
    parsed.loop = loop();
    program_.dynamics.emplace_back(std::move(parsed));
  }

  void species() {
    Species parsed;
    for (bool more = true; more; more = accept(",")) {
      const Term& name = parsed.names.emplace_back(reference());
      if (name.primes > 0) name.place.fail("a species takes no prime");
    }
    if (accept("in")) parsed.volume = expression();
    if (sees("=")) here().fail("'species' only lists names; give their first values with 'init'");
    if (sees(",")) here().fail("a volume is that of the whole list; write another 'species' statement for the next");
    parsed.loop = loop();
    program_.dynamics.emplace_back(std::move(parsed));
  }

  /// Reads one of the phrases that may follow an event's condition or its times, if there is one.
  bool qualifier(Event& event) {
    const Place place = here();
    const auto mark = [&](std::optional<Place>& slot, const std::string& words) {
      if (slot) place.fail(quote(words) + " is given twice");
      slot = place;
    };
    if (accept("after")) {
      set_once(event.delay, place, "after", expression());
    } else if (accept("priority")) {
      set_once(event.priority, place, "priority", expression());
    } else if (accept("cancellable")) {
      mark(event.cancellable, "cancellable");
    } else if (accept("from")) {
      expect("start");
      mark(event.from_start, "from start");
    } else {
      return false;
    }
    return true;
  }

  void event(const Place& place, Trigger trigger) {
    Event parsed{place, trigger, expression(), {}, false};
    while (trigger == Trigger::at && accept(",")) parsed.more_times.push_back(expression());
    if (trigger == Trigger::every && accept("from")) parsed.from = expression();
    if (trigger == Trigger::every && accept("until")) parsed.until = expression();
    for (bool more = true; more;) more = qualifier(parsed);
    if (sees("=")) here().fail("'=' assigns; a condition compares with '<', '>' or '=='");
    if (peek().kind == Token::Kind::name)
      expected("':', or before it one of 'after', 'priority', 'cancellable' and 'from start'");
    expect(":");
    for (bool more = true; more; more = accept(",")) {
      if (sees("stop") && (at_statement_end(1) || sees(",", 1))) parsed.stops = accept("stop");
      else parsed.actions.push_back(bind(reference()));
    }
    if (sees("after") || sees("priority") || sees("cancellable"))
      here().fail(quote(peek().text) + " goes before the colon, as in 'when x > 1 after 2: x = 0'");
    program_.events.push_back(std::move(parsed));
  }

  void definition() {
    Term target = reference();
    if (accept_initial_mark()) return program_.initials.push_back(bind(std::move(target)));
    if (accept("/")) {
      if (!target.text.starts_with('d') || target.text.size() < 2 || target.primes > 0 || !accept("dt"))
        target.place.fail("write a derivative as dx/dt or x'");
      target.text.erase(0, 1);
      target.primes = 1;
    }
    if (target.primes > 2) target.place.fail("equations go up to second order; name the lower derivatives as states");
    if (target.primes > 0 && sees("(") && sees("t", 1) && sees(")", 2))
      for (int i = 0; i < 3; ++i) skip();
    if (target.primes > 0) return program_.dynamics.push_back(Equation{bind(std::move(target)), false});
    if (sees("(") && sees("+", 2)) {
      for (const char* part : {"(", "n", "+", "1", ")"})
        if (!accept(part)) here().fail("write a map as x(n+1) = ...");
      return program_.dynamics.push_back(Equation{bind(std::move(target)), true});
    }
    if (sees("(")) return function(std::move(target));
    program_.formulas.push_back(bind(std::move(target)));
    require_plain(program_.formulas.back());
  }

  void function(Term target) {
    Function defined;
    expect("(");
    for (bool more = !sees(")"); more; more = accept(",")) {
      const Place place = here();
      const std::string argument = name();
      for (const std::string& earlier : defined.arguments)
        if (earlier == argument) place.fail(fmt::format("the argument {} is named twice", quote(argument)));
      if (defined.arguments.size() == 100) place.fail("a function takes at most 100 arguments");
      defined.arguments.push_back(argument);
    }
    expect(")");
    defined.binding = bind(std::move(target));
    require_plain(defined.binding);
    program_.functions.push_back(std::move(defined));
  }

  Program program_;
};

} // namespace

Program parse_program(const std::shared_ptr<const Source>& source) { return StatementParser(source).run(); }

} // namespace shoal::syntax
