// Tables of function names.
#include <shoal/host/formats/hints/functions.hpp>

#include <shoal/host/base/text.hpp>
#include <shoal/host/model/derived_functions.hpp>
#include <shoal/host/model/model.hpp>

#include <algorithm>

namespace shoal::hints {
namespace {

struct Equivalent {
  std::string_view names; ///< In lower case, between spaces. One that ends in `[` is Mathematica's.
  std::string_view formula;
};

// clang-format off
constexpr auto equivalents = std::to_array<Equivalent>({
    {" log[ ", "log($2)/log($1)"}, {" arctan[ ", "atan2($2, $1)"}, {" log logb ", "log($1)/log($2)"},
    {" arcsin dasin ", "asin($1)"}, {" arccos dacos ", "acos($1)"}, {" arctan arctg datan ", "atan($1)"},
    {" arctan2 datan2 ", "atan2($1, $2)"}, {" dsin sinf ", "sin($1)"}, {" dcos cosf ", "cos($1)"}, {" dtan ", "tan($1)"},
    {" dsinh ", "sinh($1)"}, {" dcosh ", "cosh($1)"}, {" dtanh ", "tanh($1)"}, {" dexp expf ", "exp($1)"},
    {" dlog alog logf log_e ", "log($1)"}, {" dlog10 alog10 log_10 ", "log10($1)"}, {" dsqrt sqrtf ", "sqrt($1)"},
    {" fabs dabs absolute ", "abs($1)"}, {" sgn signum ", "sign($1)"}, {" ceiling ", "ceil($1)"}, {" flr ", "floor($1)"},
    {" maximum pmax fmax dmax1 amax1 ", "max($1, $2)"}, {" minimum pmin fmin dmin1 amin1 ", "min($1, $2)"},
    {" power ", "$1^$2"}, {" square ", "$1^2"}, {" modulo ", "mod($1, $2)"},
    {" ifelse where iif ", "if($1, $2, $3)"}, {" merge ", "if($3, $1, $2)"},
    {" clip clamp ", "min(max($1, $2), $3)"}, {" relu ramp ", "max($1, 0)"},
    {" log_2 ", "log2($1)"}, {" gammaln loggamma ", "lgamma($1)"}, {" factorial ", "gamma($1 + 1)"},
    {" exp2 pow2 ", "2^$1"}, {" exp10 ", "10^$1"},
    {" cbrt cuberoot ", "sign($1)*abs($1)^(1/3)"},
    {" arcsinh arsinh ", "asinh($1)"}, {" arccosh arcosh ", "acosh($1)"}, {" arctanh artanh ", "atanh($1)"},
    {" cosec ", "csc($1)"}, {" cotan ", "cot($1)"},
    {" sech ", "1/cosh($1)"}, {" csch ", "1/sinh($1)"}, {" coth ", "1/tanh($1)"},
    {" sind ", "sin($1*pi/180)"}, {" cosd ", "cos($1*pi/180)"}, {" tand ", "tan($1*pi/180)"},
    {" deg2rad radians ", "$1*pi/180"}, {" rad2deg degrees ", "$1*180/pi"},
    {" sigmoid expit plogis logisticsigmoid ", "1/(1 + exp(-$1))"}, {" logit qlogis ", "log($1/(1 - $1))"},
    {" heav unitstep ", "if($1 >= 0, 1, 0)"}, {" heaviside ", "if($1 == 0, $2, $1 > 0)"},
    {" fix trunc integerpart ", "sign($1)*floor(abs($1))"}, {" rem fmod ", "$1 - $2*sign($1/$2)*floor(abs($1/$2))"},
});
// clang-format on

/// These have no equivalent, or differ from one language to the next.
constexpr std::string_view others =
    " erfi erfinv erfcx digamma sinc rint nint acot asec acsc "
    "acoth asech acsch besselj bessely besseli besselk lambertw pnorm dnorm dirac diracdelta median std var sd prod "
    "norm cumsum diff interp interp1 approx rand randn rnorm runif random piecewise remainder sawtooth ";

std::size_t argument_count(std::string_view formula) {
  return formula.find("$3") != formula.npos ? 3 : 1 + std::size_t{formula.find("$2") != formula.npos};
}

bool lists(std::string_view names, const std::string& name) {
  return names.find(" " + lower_case(name) + " ") != names.npos;
}

} // namespace

const std::vector<std::string>& built_in_functions() {
  static const std::vector<std::string> all = [] {
    std::vector<std::string> names = {"if", "mod", "sum", "uniform", "normal", "bernoulli"};
    for (const Operation& row : operation_rows)
      if (!row.alias.empty()) names.emplace(names.begin(), row.alias);
    for (const Operation& row : operation_rows)
      if (!row.name.empty()) names.emplace_back(row.name);
    for (const DerivedFunction& derived : derived_functions()) names.emplace_back(derived.name);
    for (const ReductionKind& kind : reduction_kinds()) names.emplace_back(kind.name);
    return names;
  }();
  return all;
}

std::optional<std::string_view> equivalent(const std::string& name, std::size_t arguments, bool square) {
  for (const auto& [names, formula] : equivalents)
    if (argument_count(formula) == arguments && (lists(names, name) || (square && lists(names, name + "["))))
      return formula;
  return std::nullopt;
}

bool is_foreign_function(const std::string& name) {
  return lists(others, name) ||
         std::ranges::any_of(equivalents, [&](const Equivalent& one) { return lists(one.names, name); });
}

std::string unknown_function(const std::string& name, const std::vector<std::string>& own_functions) {
  std::string message = "unknown function " + quote(name);
  if (lists(others, name)) return message + "; the model language has no exact equivalent";
  if (is_foreign_function(name)) return message;
  // Short names that are one letter apart are different functions, like cos and cot.
  std::vector<std::string> near = own_functions;
  for (const std::string& known : built_in_functions())
    if (known.size() > 6 || std::ranges::is_permutation(known, lower_case(name))) near.push_back(known);
  const std::string nearest = suggest(name, near);
  return message + (nearest.empty() ? "; define it with a line such as " + name.substr(0, 40) + "(u) = ..." : nearest);
}

} // namespace shoal::hints
