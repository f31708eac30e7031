// Runs a model from its text: the period of a pendulum against its amplitude.
#include <shoal/host/shoal.hpp>

#include <cstdio>

int main() try {
  const auto pendulum = shoal::System::parse("x'' = -9.81*sin(x); init x = 1, x' = 0");
  const shoal::Table table = pendulum.run(
      {.vary = {{"x", "0.5:3:6"}}, .measures = {"T=period(x)"}, .options = {{"time", "12"}, {"dt", "0.002"}}});
  for (std::size_t i = 0; i < table.members(); ++i)
    std::printf("%g %.9f %s\n", table["x(0)"][i], table["T"][i], table.status(i).c_str());
  std::puts(pendulum.report("equilibria", {.options = {{"range", "x=-1:4"}}}).c_str());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
