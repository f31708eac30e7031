// Advances the same functor over a thrust::device_vector.
#include "lorenz.hpp"

int main() try {
  std::vector<double> data = make_ensemble();
  thrust::device_vector<double> on_device = data;
  shoal::integrate(Lorenz{}, {.end = 1, .dt = 0.001}, on_device);
  thrust::copy(on_device.begin(), on_device.end(), data.begin());
  print_last(data);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
