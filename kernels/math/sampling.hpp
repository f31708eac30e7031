// A member's varied inputs from its index alone: grids, lists and samples of distributions.
#pragma once

#include <shoal/kernels/job.hpp>
#include <shoal/kernels/math/portable.hpp>
#include <shoal/kernels/math/random.hpp>

namespace shoal::kernel {

/// Divides in 32 bits where that is enough, which is several times faster on CPUs and GPUs alike.
SHOAL_FN u64 quotient(u64 a, u64 b) { return (a | b) >> 32 == 0 ? static_cast<u32>(a) / static_cast<u32>(b) : a / b; }

SHOAL_FN u64 position(const Axis& axis, u64 member) {
  const u64 run = axis.stride == 1 ? member : quotient(member, axis.stride);
  return run < axis.count ? run : run - quotient(run, axis.count) * axis.count;
}

/// Point `i` of `count` from `a` to `b`. Dividing last gives 0.3 where adding steps gives 0.30000000000000004.
SHOAL_FN double spaced(double a, double b, u64 i, u64 count) {
  if (i == 0 || a == b) return a;
  if (i == count - 1) return b;
  const auto last = static_cast<double>(count - 1);
  const auto at = static_cast<double>(i);
  return (a * (last - at) + b * at) / last;
}

SHOAL_FN double grid(const Job&, const Axis& axis, u64 member) {
  return spaced(axis.a, axis.b, position(axis, member), axis.count);
}

/// `a` and `b` are the ends' decimal logarithms, `c` their sign. The table holds the ends themselves, and then the
/// powers of ten from the lower one's floor on, so that a point on one of those is exact.
SHOAL_FN double log_grid(const Job& job, const Axis& axis, u64 member) {
  const u64 i = position(axis, member);
  const auto* table = job.table<double>(axis.data);
  if (i == 0 || i == axis.count - 1) return table[i == 0 ? 0 : 1];
  const double exponent = spaced(axis.a, axis.b, i, axis.count);
  const double decade = lesser(portable::nearest_whole(exponent), 308.0);
  return axis.c * table[2 + static_cast<int>(decade - floor(lesser(axis.a, axis.b)))] *
         portable::exp((exponent - decade) * 2.302585092994046);
}

SHOAL_FN double list(const Job& job, const Axis& axis, u64 member) {
  return job.table<double>(axis.data)[position(axis, member)];
}

/// An input that the host has put in its column.
SHOAL_FN double supplied(const Job& job, const Axis* axes, const Axis& axis, u32 slot) {
  return job.result(static_cast<u32>(&axis - axes), slot);
}

// Starts that fill a rectangle evenly, for any number of members. They run along `c` strips, so that successive
// members are neighbours and draw on the same memory, and each lies at random in its own sliver of a strip.

SHOAL_FN double strip_position(const Job& job, const Axis& axis, u64 member) {
  return (static_cast<double>(member) + unit_interval(random_bits(job.seed, 2 * member))) /
         static_cast<double>(axis.count) * axis.c;
}

SHOAL_FN double along_strips(const Job& job, const Axis& axis, u64 member) {
  const double at = strip_position(job, axis, member);
  return axis.a + (axis.b - axis.a) * (at - floor(at));
}

SHOAL_FN double across_strips(const Job& job, const Axis& axis, u64 member) {
  const double at = floor(strip_position(job, axis, member)) + unit_interval(random_bits(job.seed, 2 * member + 1));
  return axis.a + (axis.b - axis.a) * at / axis.c;
}

// Samplers give a number between 0 and 1.

inline constexpr int sobol_words = 65; ///< A digital shift, then 64 direction numbers.

SHOAL_FN double sobol_point(const u64* words, u64 index) {
  u64 bits = *words++;
  for (u64 gray = index ^ index >> 1; gray != 0; gray >>= 1) bits ^= *words++ & (0 - (gray & 1));
  return unit_interval(bits);
}

SHOAL_FN double sobol(const Job& job, const Axis& axis, u64 member) {
  return sobol_point(job.table<u64>(axis.data), position(axis, member));
}

SHOAL_FN double pseudorandom(const Job& job, const Axis& axis, u64 member) {
  return unit_interval(random_bits(*job.table<u64>(axis.data), position(axis, member)));
}

SHOAL_FN double latin_hypercube(const Job& job, const Axis& axis, u64 member) {
  const u64 stratum = permuted(job.table<u64>(axis.data)[1], position(axis, member), axis.count);
  const double u = (static_cast<double>(stratum) + pseudorandom(job, axis, member)) / static_cast<double>(axis.count);
  return u < 1 ? u : 1 - 0x1p-53;
}

// Distributions turn that number into a value, through their quantile functions.

SHOAL_FN double uniform(const Axis& axis, double u) { return axis.a + (axis.b - axis.a) * u; }
/// `a` and `b` are the ends' natural logarithms.
SHOAL_FN double loguniform(const Axis& axis, double u) {
  return (axis.c < 0 ? -1 : 1) * portable::exp(uniform(axis, u));
}
SHOAL_FN double normal(const Axis& axis, double u) { return axis.a + axis.b * portable::normal_quantile(u); }
SHOAL_FN double lognormal(const Axis& axis, double u) { return portable::exp(normal(axis, u)); }

SHOAL_FN double triangular(const Axis& axis, double u) {
  const double width = axis.c - axis.a;
  if (u * width < axis.b - axis.a) return axis.a + sqrt(u * width * (axis.b - axis.a));
  return axis.c - sqrt((1 - u) * width * (axis.c - axis.b));
}

} // namespace shoal::kernel
