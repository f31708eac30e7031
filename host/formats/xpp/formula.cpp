// XPPAUT's operators, from the loosest: + - |, then * / & with negation and not, then ^ and the comparisons.
// All group from the left, so 2^3^2 is 64 and 1+1<1 is 1.
#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/xpp/tables.hpp>
#include <shoal/host/model/operations.hpp>

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace shoal::xpp {
namespace {

Phrase constant(double value) { return {fmt::format("{}", value), value < 0 ? Phrase::negation : Phrase::atom, value}; }

class FormulaReader {
public:
  FormulaReader(std::string text, const Line& line, Symbols& symbols, const Surroundings& around,
                std::set<std::string>& uses)
      : text_(std::move(text)), line_(line), symbols_(symbols), local_(around.local), draw_(around.draw), uses_(uses) {
    std::erase_if(text_, [](char c) { return c == ' ' || c == '\t'; });
    text_ = lower_case(text_);
  }

  Phrase run() {
    Phrase whole = sum();
    if (at_ < text_.size()) expected("an operator");
    return whole;
  }

private:
  bool accept(std::string_view word) {
    if (!std::string_view(text_).substr(at_).starts_with(word)) return false;
    at_ += word.size();
    return true;
  }

  [[noreturn]] void expected(const std::string& what) const {
    line_.fail("expected " + what +
                   (at_ < text_.size() ? " before " + quote(text_.substr(at_)) : " at the end of the formula"),
               text_.substr(at_, 3));
  }

  void expect(std::string_view word) {
    if (!accept(word)) expected(quote(word));
  }

  Phrase sum() {
    if (++depth_ > 60) line_.fail("this formula is nested more than 60 deep");
    Phrase left = product();
    for (;;) {
      if (accept("+")) join(left, " + ", product(), Phrase::sum, std::plus());
      else if (accept("-")) join(left, " - ", product(), Phrase::sum, std::minus());
      else if (accept("|")) left = logic(left, "or", product());
      else break;
    }
    --depth_;
    return left;
  }

  Phrase product() {
    Phrase left = signed_power();
    for (;;) {
      if (accept("*")) join(left, "*", signed_power(), Phrase::product, std::multiplies());
      else if (accept("/")) join(left, "/", signed_power(), Phrase::product, std::divides());
      else if (accept("&")) left = logic(left, "and", signed_power());
      else return left;
    }
  }

  template <class Operation>
  static void join(Phrase& left, const char* symbol, const Phrase& right, Phrase::Binding binding,
                   Operation operation) {
    if (left.binding < binding) left.text = at_least(left, binding);
    left.text.append(symbol).append(at_least(right, static_cast<Phrase::Binding>(binding + 1)));
    left.binding = binding;
    left.value = left.value && right.value ? std::optional(operation(*left.value, *right.value)) : std::nullopt;
  }

  Phrase logic(const Phrase& left, std::string_view word, const Phrase& right) {
    if (++comparisons_ > 1000) line_.fail("a formula has at most 1000 comparisons and logical operators");
    return {fmt::format("({} {} {})", left.text, word, right.text)};
  }

  Phrase signed_power() {
    accept("+");
    if (accept("-")) {
      const Phrase operand = power();
      return {"-" + at_least(operand, Phrase::power), Phrase::negation,
              operand.value ? std::optional(-*operand.value) : std::nullopt};
    }
    if (text_.compare(at_, 4, "not(") != 0) return power();
    accept("not");
    return {"(not " + at_least(power(), Phrase::atom) + ")"};
  }

  Phrase power() {
    Phrase left = primary();
    for (int chained = 0;; ++chained) {
      if (chained > 60) line_.fail("this formula is nested more than 60 deep");
      const std::array symbols = {"^", "**", "<=", ">=", "==", "!=", "<", ">"};
      const auto* symbol = std::ranges::find_if(symbols, [&](const char* each) { return accept(each); });
      if (symbol == symbols.end()) return left;
      const Phrase right = accept("-") ? Phrase{"-" + at_least(primary(), Phrase::atom), Phrase::negation} : primary();
      if (symbol - symbols.begin() < 2)
        left = {at_least(left, Phrase::atom) + "^" + at_least(right, Phrase::atom), Phrase::power};
      else left = logic(left, *symbol, right);
    }
  }

  Phrase bracketed() {
    expect("(");
    Phrase inner = sum();
    expect(")");
    return inner;
  }

  std::string word() {
    const std::size_t begin = at_;
    while (at_ < text_.size() && in_name(text_[at_])) ++at_;
    return text_.substr(begin, at_ - begin);
  }

  Phrase number() {
    const std::size_t begin = at_;
    const auto skip = [&](const char* characters) {
      at_ = std::min(text_.find_first_not_of(characters, at_), text_.size());
    };
    skip("0123456789.");
    if (accept("e-") || accept("e+") || accept("e")) skip("0123456789");
    const std::string written = text_.substr(begin, at_ - begin);
    const std::optional<double> value = parse_number(written);
    if (!value || !std::isfinite(*value)) line_.fail(quote(written) + " is not a number", written);
    return constant(*value);
  }

  Phrase primary() {
    if (at_ < text_.size() && text_[at_] == '(') return bracketed();
    const std::size_t begin = at_;
    std::string key = word();
    if (!key.empty() && (std::isdigit(static_cast<unsigned char>(key[0])) != 0 || key[0] == '.') &&
        !symbols_.by_key.contains(key) && !local_.contains(key)) {
      at_ = begin;
      return number();
    }
    if (key.empty()) expected("a number or a name");
    if (key == "i" && accept("'")) key = "i'";
    if (at_ < text_.size() && text_[at_] == '(') return call(key);
    return name(key);
  }

  Phrase name(const std::string& key) {
    if (local_.contains(key)) return local_.at(key);
    const auto found = symbols_.by_key.find(key);
    if (found == symbols_.by_key.end()) {
      if (key == "t") uses_.insert(key);
      if (key == "t" || key == "pi") return {key == "t" ? symbols_.time : key};
      std::vector<std::string> keys;
      for (const auto& [other, symbol] : symbols_.by_key) keys.push_back(other);
      line_.fail("unknown name " + quote(key) + suggest(key, keys), key);
    }
    if (found->second.kind == Symbol::Kind::function)
      line_.fail(quote(key) + " is a function, and needs arguments", key);
    uses_.insert(key);
    return {found->second.name, Phrase::atom, found->second.value};
  }

  long whole(const Phrase& phrase, const char* where) const {
    if (!phrase.value || !(std::abs(*phrase.value) < 1e6))
      line_.refuse(fmt::format("positions in {} that depend on anything but numbers", where), where);
    return static_cast<long>(*phrase.value);
  }

  /// `sum(a,b)of(e)`, written out.
  Phrase series() {
    expect("(");
    const long first = whole(sum(), "sum");
    expect(",");
    const long last = whole(sum(), "sum");
    expect(")of");
    const std::size_t body = at_;
    const Substitutions outer = local_;
    Phrase total;
    for (long i = first; i <= std::max(first, last); ++i) {
      at_ = body;
      local_["i'"] = constant(static_cast<double>(i));
      if (i == first) total = bracketed();
      else join(total, " + ", bracketed(), Phrase::sum, std::plus());
      if (total.text.size() > 1 << 20 || ++terms_ > 100000) line_.fail("this sum is too long to write out", "sum");
    }
    local_ = outer;
    return last < first ? constant(0) : total;
  }

  /// `shift(x,k)`: the one of the same kind that is defined k places after x.
  Phrase shifted() {
    expect("(");
    const std::string key = word();
    if (local_.contains(key)) line_.refuse("shifts of a function's argument", "shift");
    name(key);
    expect(",");
    const long distance = whole(sum(), "shift");
    expect(")");
    const auto from = symbols_.by_key.find(key);
    const long place = from == symbols_.by_key.end() ? -1 : static_cast<long>(from->second.index) + distance;
    if (place < 0 || place >= std::ssize(symbols_.keys[from->second.kind]))
      line_.fail("this shift leads past the definitions of its kind", "shift");
    return name(symbols_.keys[from->second.kind][place]);
  }

  Phrase call(const std::string& key) {
    static const std::map<std::string, const char*> missing = {{"delay", "delays"},
                                                               {"del_shft", "delays"},
                                                               {"poisson", "Poisson numbers"},
                                                               {"besselj", "Bessel functions"},
                                                               {"bessely", "Bessel functions"},
                                                               {"besseli", "Bessel functions"},
                                                               {"ishift", "computed positions"},
                                                               {"set", "assignments inside formulas"},
                                                               {"hom_bcs", "boundary conditions"}};
    const auto own = symbols_.by_key.find(key);
    if (own == symbols_.by_key.end()) {
      if (missing.contains(key)) line_.refuse(fmt::format("{} ({})", missing.at(key), key), key);
      if (key == "sum") return series();
      if (key == "shift") return shifted();
    }
    std::vector<Phrase> arguments;
    expect("(");
    for (bool more = true; more; more = accept(",")) arguments.push_back(sum());
    expect(")");
    std::vector<std::string> texts;
    for (const Phrase& argument : arguments) texts.push_back(argument.text);
    const auto written = [&](const std::string& callee, std::size_t count) {
      if (arguments.size() != count) line_.fail(quote(key) + " takes " + counted(count, "argument"), key);
      return Phrase{fmt::format("{}({})", callee, fmt::join(texts, ", "))};
    };

    if (own != symbols_.by_key.end() && own->second.kind == Symbol::Kind::function) {
      uses_.insert(key);
      if (own->second.network && arguments.size() == 1)
        return network_element(own->second, whole(arguments[0], key.c_str()), line_, symbols_, uses_);
      return written(own->second.name, own->second.arguments);
    }
    if (key == "if") {
      for (const char* part : {"then", "else"}) {
        expect(part);
        texts.push_back(bracketed().text);
      }
      return written("if", 1);
    }
    if (key == "ran" || key == "normal") {
      written(key, key == "ran" ? 1 : 2);
      if (!draw_) line_.refuse("random numbers inside the functions of a flow", key);
      uses_.insert("t");
      if (key == "ran") return {at_least(arguments[0], Phrase::product) + "*" + draw_(Draw::uniform), Phrase::product};
      return {fmt::format("{} + {}*{}", texts[0], at_least(arguments[1], Phrase::power), draw_(Draw::normal)),
              Phrase::sum};
    }
    if (key == "heav") return {"(" + written("", 1).text + " >= 0)"};
    if (key == "mod" && !(arguments.back().value > 0.0)) symbols_.needs_remainder = true;
    if (key == "mod") return written(arguments.back().value > 0.0 ? "mod" : "xpp_mod", 2);
    if (key == "ln") return written(key, 1);
    if (const auto row = std::ranges::find(operation_rows, key, &Operation::xppaut); row != operation_rows.end())
      return written(std::string(row->name), row->arity);
    line_.fail(quote(key) + " is not a function", key);
  }

  std::string text_;
  const Line& line_;
  Symbols& symbols_;
  Substitutions local_;
  const std::function<std::string(Draw)>& draw_;
  std::set<std::string>& uses_;
  std::size_t at_ = 0;
  int depth_ = 0, comparisons_ = 0, terms_ = 0;
};

} // namespace

Phrase translate_formula(const std::string& text, const Line& line, Symbols& symbols, const Surroundings& around,
                         std::set<std::string>& uses) {
  return FormulaReader(text, line, symbols, around, uses).run();
}

} // namespace shoal::xpp
