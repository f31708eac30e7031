// Advances a hand-written functor over host memory. Nothing is compiled at run time.
#include "lorenz.hpp"

int main() try {
  std::vector<double> data = make_ensemble();
  shoal::integrate(Lorenz{}, {.end = 1, .dt = 0.001}, data);
  print_last(data);
  shoal::integrate<shoal::Stepper::tsit5>(Lorenz{}, {.end = 1, .rtol = 1e-11}, data);
  print_last(data);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
