// Random expressions in the model language, for property tests.
#pragma once

#include <array>
#include <random>
#include <string>

namespace shoal::test {

/// Over x, y and a. Bounded and well conditioned for arguments between -2 and 2; `smooth` leaves out the kinks.
inline std::string random_expression(std::mt19937& random, int depth, bool smooth) {
  constexpr auto leaves = std::to_array({"x", "y", "a", "0.75", "2", "x", "y"});
  constexpr auto forms = std::to_array({"(@ + @)",
                                        "(@ - @)",
                                        "(@*@)",
                                        "(-@)",
                                        "(@*@ + @)",
                                        "(@ - @*@)",
                                        "(@/(2 + @^2))",
                                        "(@/3)",
                                        "(@/a)",
                                        "sin(@)",
                                        "cos(@)",
                                        "atan(@)",
                                        "tanh(@)",
                                        "exp(sin(@))",
                                        "exprel(2*sin(@))",
                                        "(@/exprel(sin(@)))",
                                        "log(2 + cos(@))",
                                        "log10(1 + @^2)",
                                        "sqrt(1 + @^2)",
                                        "tan(sin(@))",
                                        "asin(sin(@)/2)",
                                        "acos(cos(@)/2)",
                                        "sinh(atan(@))",
                                        "cosh(atan(@))",
                                        "(2 + sin(@))^cos(@)",
                                        "atan2(@, 1 + @^2)",
                                        "sin(@)^3",
                                        "abs(@)",
                                        "min(@, @)",
                                        "max(@, @)",
                                        "if(x < y and not x > a, @, @)",
                                        "(floor(3*x) + ceil(y) + sign(x)*@)",
                                        "mod(x, 0.3)"});
  if (depth == 0) return leaves.at(random() % leaves.size());
  std::string text;
  for (const char c : std::string_view(forms.at(random() % (forms.size() - (smooth ? 6 : 0)))))
    text += c == '@' ? "(" + random_expression(random, depth - 1, smooth) + ")" : std::string(1, c);
  return text;
}

} // namespace shoal::test
