// Calls studies with typed options: a sweep of logistic growth, and its equilibria.
#include <shoal/host/api/studies.hpp>

#include <cstdio>

int main() try {
  using namespace shoal::options;
  const auto logistic = shoal::System::parse("x' = r*x*(1 - x/K); param r = 1, K = 10; init x = 1");
  const auto sweep = shoal::run(logistic, {.vary = {{"r", Grid{1, 2, 3}}}, .solver = {.time = TimeSpan{0, 2}}});
  for (const double x : sweep.table.value()["x"]) std::printf("%.9f\n", x);

  for (const auto& one : shoal::equilibria(logistic, {.set = {{"K", 4}}, .ranges = {{"x", -1, 5}}}).equilibria)
    std::printf("%g is %s\n", one.point[0], one.stability.c_str());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
