// The transcendental functions as the kernels compute them, so that a value has the same bits wherever it is made.
#pragma once

#include <shoal/host/model/graph.hpp>
#include <shoal/kernels/math/elementary.hpp>

namespace shoal {

/// The kernels' functions depend on whether the including file is compiled for fused multiply-adds.
SHOAL_FN double transcendental(Op op, double a, double b) {
  switch (op) {
  case Op::sin: return kernel::sin(a);
  case Op::cos: return kernel::cos(a);
  case Op::tan: return kernel::tan(a);
  case Op::asin: return kernel::asin(a);
  case Op::acos: return kernel::acos(a);
  case Op::atan: return kernel::atan(a);
  case Op::atan2: return kernel::atan2(a, b);
  case Op::sinh: return kernel::sinh(a);
  case Op::cosh: return kernel::cosh(a);
  case Op::tanh: return kernel::tanh(a);
  case Op::asinh: return kernel::asinh(a);
  case Op::acosh: return kernel::acosh(a);
  case Op::atanh: return kernel::atanh(a);
  case Op::exp: return kernel::exp(a);
  case Op::exprel: return kernel::exprel(a);
  case Op::pow: return kernel::pow(a, b);
  case Op::log: return kernel::log(a);
  case Op::log10: return kernel::log10(a);
  case Op::log1p: return kernel::log1p(a);
  case Op::erf: return kernel::erf(a);
  case Op::erfc: return kernel::erfc(a);
  case Op::gamma: return kernel::tgamma(a);
  case Op::lgamma: return kernel::lgamma(a);
  default: return kernel::not_a_number();
  }
}

/// The same from a file that is. Only a processor that has them may call it.
double fused_transcendental(Op op, double a, double b);

} // namespace shoal
