// Following a hint gives the model that was meant.
#include "../support/expressions.hpp"
#include "../support/solve.hpp"

#include <shoal/host/base/text.hpp>
#include <shoal/host/formats/formats.hpp>
#include <shoal/host/formats/hints/hints.hpp>
#include <shoal/host/model/evaluate.hpp>

#include <fmt/format.h>
#include <rapidcheck/gtest.h>

#include <sstream>

namespace shoal::test {
namespace {

constexpr const char* declared =
    "param a = 1.3, b = 0.7, β = 0.4, k_1 = 0.9, tau = 2.1, R = 1.7, T = 0.6\nS' = 0; I' = 0; y' = 0\n";

std::string complaint(const std::string& text) {
  return refusal([&] { parse_model({"m", text}); });
}

/// The text after doing what the message says, with the first or the second choice wherever there are two.
std::string followed(const std::string& text, bool second = false) {
  std::vector<std::string> lines(1);
  for (std::istringstream all(text); std::getline(all, lines.emplace_back());) continue;
  std::istringstream message(complaint(text));
  std::size_t first = 0;
  for (std::string line; std::getline(message, line);) {
    if (line.starts_with("write line")) {
      first = std::stoul(line.substr(11));
      if (line[10] == 's')
        std::fill(&lines.at(first), &lines.at(std::stoul(line.substr(line.find(" to ") + 4)) + 1), "");
    }
    if (line.starts_with("write line") || (second && line.starts_with("  or, ")))
      lines.at(first) = line.substr(line.find(" as: ") + 5);
  }
  return fmt::format("{}", fmt::join(lines, "\n"));
}

/// The rates and initial values at one point, where x is the fourth state.
std::vector<double> behaviour(const std::string& text) {
  const Model model = parse_model({"m", text});
  std::vector<Expr> roots = model.rates();
  for (const State& state : model.states) roots.push_back(state.initial.value_or(state.rate));
  for (const Event& event : model.events) roots.push_back(event.condition);
  std::vector<double> values = Tape(model.graph, roots).values([&](const Node& leaf) {
    if (leaf.op == Op::parameter) return model.parameter_values()[leaf.index];
    return leaf.op == Op::time ? 1.9 : 0.2 + 0.15 * leaf.index;
  });
  values.push_back(model.is_map() ? 1 : 0);
  return values;
}

void expect_hint(const std::string& typed, const std::string& meant, bool second = false) {
  ASSERT_THAT(complaint(typed), HasSubstr("\nwrite line")) << typed;
  const std::string result = followed(typed, second);
  ASSERT_EQ(complaint(result), "nothing was refused") << typed;
  EXPECT_THAT(behaviour(result), testing::Pointwise(testing::DoubleNear(1e-11), behaviour(meant)))
      << typed << "\nbecame" << result;
}

std::string with_rate(const std::string& rate) { return declared + ("x' = " + rate); }

} // namespace

TEST(Hints, ForTheRateOfAReaction) {
  EXPECT_THAT(complaint("param β = 1\nreaction new = S + I → 2 I: βSI"),
              HasSubstr("write line 2 as: reaction new = S + I -> 2 I: β*S*I"));
}

TEST(Hints, ForExpressions) {
  // clang-format off
  const std::vector<std::pair<std::string, std::string>> cases = {
      // Books.
      {"sin x", "sin(x)"}, {"sin^2(x)", "sin(x)^2"}, {"sin²x + cos 2x", "sin(x)^2 + cos(2*x)"}, {"sin x cos y", "sin(x)*cos(y)"},
      {"sin^-1(x)", "asin(x)"}, {"-a sin x + b", "b - a*sin(x)"}, {"sinx", "sin(x)"}, {"bsin(at)", "b*sin(a*t)"},
      {"-βSI", "-β*S*I"}, {"aSI^2", "a*S*I^2"}, {"y/RT", "y/(R*T)"}, {"2πx", "2*pi*x"}, {"1/2 a x^2", "a*x^2/2"},
      {"e^x", "exp(x)"}, {"2e^-at", "2*exp(-a*t)"}, {"ae^(-x)/2", "a*exp(-x)/2"}, {"e^-x^2", "exp(-x^2)"},
      {"ax(1-x)", "a*x*(1-x)"}, {"x(1-x)(x-a)", "x*(1-x)*(x-a)"}, {"a(y - x)", "a*(y-x)"}, {"x^2y", "x^2*y"},
      {"a[x - {y + 1}]", "a*(x-y-1)"}, {"-x|x - 1|", "-x*abs(x-1)"}, {"√x + x⁴ + y⁻¹ + ½x", "sqrt(x) + x^4 + 1/y + x/2"},
      {"-0,5*x", "-x/2"}, {"beta*k1", "β*k_1"}, {"dy/dt + ln x", "log(x)"}, {"-a x(t)", "-a*x"}, {"log_2 x", "log(x)/log(2)"},
      // MATLAB.
      {"x.^2.*y./a;", "x^2*y/a"}, {"2.*x.^2", "2*x^2"}, {"-x % the decay", "-x"}, {"a ...\n + b", "a + b"},
      {"(x ~= 1 && ~(y > 1)) * a", "a"}, {"heaviside(x - 1) + rem(-7, 2)", "-1"},
      // Python and C.
      {"np.exp(x)", "exp(x)"}, {"math.e**x * np.pi", "exp(x)*pi"}, {"np.where((x > 0) & (y > 1), a, b)", "b"},
      {"a if t % 1 < 0.5 else b", "b"}, {"np.arctan2(y, x) + np.maximum(x, a)", "atan2(y, x) + a"}, {"math.log(8, 2)", "3"},
      {"x > 1 || !(y < 0) ? a : b // choose", "a"}, {"np.clip(t, 0, 1) + 1_000", "1001"}, {"np.power(x + 1, a - 1)", "(x+1)^(a-1)"},
      // Mathematica.
      {"Sin[x]", "sin(x)"}, {"a Exp[-x[t]^2] Cos[2 Pi t]", "a*exp(-x^2)*cos(2*pi*t)"}, {"Log[2, 8] + 2*^-1", "3.2"},
      {"ArcTan[x, y] + E^x", "atan2(y, x) + exp(x)"}, {"If[x > 1, a, b] UnitStep[0]", "b"},
      // R and Fortran.
      {"ifelse(t %% 1 > 0.5, pmin(a, b), 2L)", "b"}, {"1d-3*x + 2.5D0 + 1.0_dp", "x/1000 + 3.5"}, {"DEXP(x) ! growth", "exp(x)"},
      {"merge(a, b, x .gt. 1 .or. 2.lt.y)", "b"},
      // LaTeX.
      {R"(\frac{a x}{k_{1} + x} - \beta S I)", "a*x/(k_1+x) - β*S*I"}, {R"(e^{-t/\tau}\cdot\left(1 - x^{2}\right))", "exp(-t/tau)*(1-x^2)"},
      {R"(\sqrt{x+1}\,\sin\beta t)", "sqrt(x+1)*sin(β*t)"}, {R"(\frac{1}{2}\mathrm{exp}(x)^2)", "exp(x)^2/2"}};
  // clang-format on
  for (const auto& [typed, meant] : cases) expect_hint(with_rate(typed), with_rate(meant));
}

TEST(Hints, ForStatements) {
  const std::string decay = "x' = -a*x; param a = 2";
  const std::string spring = "x'' = -x";
  const std::string logistic = "x(n+1) = r*x*(1-x) + n; param r = 3";
  // clang-format off
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"x' = -a*x\nparam a=1,5", "x' = -1.5*x"}, {"x' = a - b\nparam a=1,5, b=0,25\ninit x=2,5", "x' = 1.25; init x = 2.5"},
      {"x' = a*b\npar a=2 b=3", "x' = 6"}, {"% Decay\ndxdt = -a*x;\na = 2;", decay}, {"a <- 2\ndx <- -a*x", decay},
      {"x'[t] == -a x[t]\nx[0] == 1\na = 2", decay + "; init x = 1"}, {"dx(t)/dt = -2x(t)", decay}, {"diff(x,t) == -2*x", decay},
      {R"($\dot{x} = -\alpha x$; param alpha = 2)", decay}, {R"(\frac{dx}{dt} &= -2x \\)", decay}, {"ẋ = -2*x", decay},
      {"tau dx/dt = 1 - x\ntau = 4", "x' = (1-x)/4"}, {"d^2x/dt^2 = -x", spring}, {"d²x/dt² = -x", spring}, {R"(\ddot x = -x)", spring},
      {"x[n+1] = r*x[n]*(1-x[n]) + n\nr = 3", logistic}, {"x_{n+1} = r x_n (1 - x_{n}) + n\nr = 3", logistic},
      {"x(t+1) = 3*x(t)*(1-x(t)) + t", logistic}, {"dydt(1) = y(2);\ndydt(2) = -y(1);", spring},
      {"delta = 0.5\ndS = -delta*S\ndR = delta*S", "S' = -S/2; R' = S/2"},
      {"f = @(u) 2*u\nx' = -f(x)", decay}, {"f[u_] := 2 u\nx' = -f[x]", decay}, {"f <- function(u) 2*u\nx' = -f(x)", decay},
      {"K[j]' = -j K[j] for j in 1:2", "K[j]' = -j*K[j] for j in 1:2"},
      {"x' = 1\nwhen x > 1 && t > 0: x = 0, stop", "x' = 1; when x > 1 and t > 0: x = 0, stop"}};
  // clang-format on
  for (const auto& [typed, meant] : cases) expect_hint(typed, meant);
}

TEST(Hints, GiveBothReadingsOfWhatIsAmbiguous) {
  for (const auto& [typed, first, second] :
       std::vector<std::array<std::string, 3>>{{"a/2b", "a/(2*b)", "a/2*b"},
                                               {"a/b x", "a/b*x", "a/(b*x)"},
                                               {"sin x/2", "sin(x/2)", "sin(x)/2"},
                                               {"e^-t/tau", "exp(-t)/tau", "exp(-t/tau)"},
                                               {"1,200", "1200", "1.2"}}) {
    expect_hint(with_rate(typed), with_rate(first));
    expect_hint(with_rate(typed), with_rate(second), true);
  }
}

TEST(Hints, ForFunctionsAreExactlyEqual) {
  const double u = 0.65 - 1; // The value of x - 1.
  const std::vector<std::pair<std::string, double>> cases = {{"arcsinh(@)", std::asinh(u)},
                                                             {"arcosh(2 + @)", std::acosh(2 + u)},
                                                             {"artanh(@)", std::atanh(u)},
                                                             {"factorial(@ + 0.35 + 3)", 6},
                                                             {"exp2(@)", std::exp2(u)},
                                                             {"cbrt(@)", std::cbrt(u)},

                                                             {"fmod(@, 0.2)", std::fmod(u, 0.2)},
                                                             {"trunc(@ - 2)", -2},
                                                             {"cotan(@)", 1 / std::tan(u)},
                                                             {"sech(@)", 1 / std::cosh(u)},
                                                             {"sind(30)", 0.5},
                                                             {"expit(@)", 1 / (1 + std::exp(-u))}};
  for (auto [call, value] : cases) {
    if (const std::size_t at = call.find('@'); at != std::string::npos) call.replace(at, 1, "x - 1");
    expect_hint(with_rate("3/" + call + "^3"), with_rate(fmt::format("{}", 3 / (value * value * value))));
    EXPECT_THAT(complaint(with_rate(call)), testing::Not(HasSubstr("did you mean")));
  }
}

TEST(Hints, AreLeftOutWhereTheMeaningIsUnknown) {
  for (const auto& [typed, cause] : {std::pair{"-x(t-1)", "delays are not supported"},
                                     {"-a x(t - tau)", "missing"},
                                     {"erfinv(x)", "no exact equivalent"},
                                     {"sinc(x)", "no exact equivalent"},
                                     {"rint(x)", "no exact equivalent"},
                                     {"sinq(x)", "unknown function"},
                                     {"a(t)*x", "is a parameter"},
                                     {"y(2)", "is a state"},
                                     {"-x where x > 0", "missing"},
                                     {"1 000", "missing"},
                                     {"z", "unknown name"},
                                     {"k_2", "unknown name"},
                                     {"0; param c = 10 S", "missing"}})
    EXPECT_THAT(complaint(with_rate(typed)), testing::AllOf(HasSubstr(cause), testing::Not(HasSubstr("write line")),
                                                            testing::Not(HasSubstr("did you mean"))));
  EXPECT_THAT(complaint(with_rate("sqtr(x)")), HasSubstr("did you mean 'sqrt'"));
}

TEST(Hints, ServeOptionsToo) {
  EXPECT_THAT(refusal([] { parse_constant("1d-3", "--dt"); }), testing::EndsWith("write it as: 1e-3"));
  EXPECT_THAT(refusal([] { parse_model({"m", declared}, {{}, std::vector<std::string>{"p=Max[βSI]"}}); }),
              testing::EndsWith("write it as: p = max(β*S*I)"));
}

TEST(Hints, AreNotNeededForTheTimeArgumentOrLookalikeLetters) {
  EXPECT_EQ(behaviour("x'(t) = -y(t); y'' = x(t) - y'(t)"), behaviour("x' = -y; y'' = x - y'"));
  EXPECT_EQ(behaviour("x' = \u00B5*k₁; param \u03BC = 2, k1 = 3"), behaviour("x' = 6"));
  const Model model = parse_model({"m", "x' = \u03BC; param \u00B5 = 2"}, {{{"\u03BC", 5}}, {}});
  EXPECT_EQ(model.parameters[0].name, "\u00B5");
  EXPECT_EQ(model.parameter_values()[0], 5);
}

TEST(Hints, LeaveTheCatalogueAlone) {
  for (const CatalogueEntry& entry : catalogue()) EXPECT_EQ(hints::for_model("", "m", find_model(entry.name).text), "");
}

TEST(Hints, WarnOfSettingsWrittenAsFormulas) {
  EXPECT_THAT(parse_model({"m", "x' = 1\ndt = 0.5; time = 2"}).source->warnings,
              testing::ElementsAre(HasSubstr("'step 0.5'"), HasSubstr("m:2: nothing uses 'time'")));
  EXPECT_THAT(parse_model({"m", "x(n+1) = x + dt; dt = 0.5; total = 2*x"}).source->warnings, testing::IsEmpty());
}

RC_GTEST_PROP(Hints, KeepTheRestOfTheLine, (unsigned seed)) {
  std::mt19937 random(seed);
  const std::string rate = random_expression(random, 2, false);
  RC_ASSERT(hints::for_model("", "m", with_rate(rate)).empty());
  std::string pasted;
  for (const char c : rate) pasted += c == '*' || c == '^' || c == '/' ? std::string{' ', '.', c} : std::string{c};
  RC_ASSERT(std::abs(behaviour(followed(with_rate(pasted + " + np.pi")))[3] - behaviour(with_rate(rate + " + pi"))[3]) <
            1e-12);
}

RC_GTEST_PROP(Hints, AnyTextGetsAPlacedError, ()) {
  const std::vector<std::string> words = {
      "x", "y",  "d",      "e",   "t",   "n", "'", "=", "==", "<-",   "(",    ")",      "[",     "]",      "{",
      "}", "|",  "1",      ",",   ".",   "+", "-", "^", "/",  "_",    ";",    "\n",     " ",     ":",      "%",
      "!", "\\", "\\frac", "sin", "np.", "@", "²", "⁻", "é",  "\xff", "for ", "param ", "once ", "lambda "};
  for (int i = 0; i < 20; ++i) {
    std::string text = i % 2 == 0 ? "x' = " : "";
    for (const std::string& word :
         *rc::gen::resize(12, rc::gen::container<std::vector<std::string>>(rc::gen::elementOf(words))))
      text += word;
    const std::string message = complaint(text);
    RC_ASSERT(message.starts_with("m:") || message == "nothing was refused");
  }
}

} // namespace shoal::test
