// What an expert writes for one model and one machine, and the machine's limit.
#include "peers.hpp"

#include <array>
#include <cstring>
#include <string_view>

namespace {

#if defined(__AVX512F__)
constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif
using Doubles = double __attribute__((vector_size(vector_bytes)));
constexpr std::size_t width = vector_bytes / sizeof(double);

struct Point {
  Doubles x, y, z;
};

Point slope(const Point& p, Doubles rho) {
  return {10.0 * (p.y - p.x), p.x * (rho - p.z) - p.y, p.x * p.y - 8.0 / 3 * p.z};
}
Point along(const Point& p, double h, const Point& k) { return {p.x + h * k.x, p.y + h * k.y, p.z + h * k.z}; }

} // namespace

bool handwritten_simd(const char* workload, double tolerance, std::size_t count, const double* inputs,
                      double* outputs) {
  constexpr std::size_t interleave = 4;
  constexpr double h = 0.001;
  if (std::string_view(workload) != "lorenz" || tolerance > 0 || count % (interleave * width) != 0) return false;
  for (std::size_t first = 0; first < count; first += interleave * width) {
    std::array<Doubles, interleave> rho{};
    std::array<Point, interleave> p{};
    std::memcpy(rho.data(), inputs + first, sizeof rho);
    for (Point& point : p) point.x += 1;
    for (int n = 0; n < 1000; ++n) {
#pragma GCC unroll 8
      for (std::size_t i = 0; i < interleave; ++i) {
        const Point k1 = slope(p[i], rho[i]);
        const Point k2 = slope(along(p[i], h / 2, k1), rho[i]);
        const Point k3 = slope(along(p[i], h / 2, k2), rho[i]);
        const Point k4 = slope(along(p[i], h, k3), rho[i]);
        p[i] = along(p[i], h / 6, along(along(along(k1, 2, k2), 2, k3), 1, k4));
      }
    }
    for (std::size_t i = 0; i < interleave; ++i) std::memcpy(outputs + first + i * width, &p[i].x, sizeof(Doubles));
  }
  return true;
}

double fma_peak(std::size_t rounds) {
  std::array<Doubles, 12> chains{};
  for (std::size_t i = 0; i < chains.size(); ++i) chains[i] += static_cast<double>(i);
  for (std::size_t n = 0; n < rounds; ++n) {
#pragma GCC unroll 12
    for (Doubles& chain : chains) chain = chain * 0.999 + 0.5;
  }
  Doubles sum{};
  for (const Doubles& chain : chains) sum += chain;
  asm volatile("" : : "m"(sum));
  return 2.0 * static_cast<double>(rounds * chains.size() * width);
}
