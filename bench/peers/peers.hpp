// The peers written in C++, behind a C interface that Python can call too.
#pragma once

#include <cstddef>

/// Solves one member of a workload of `systems.hpp` for each input, on one thread. A tolerance of 0 means the
/// workload's fixed step. Returns false if the peer cannot do it.
using Peer = bool(const char* workload, double tolerance, std::size_t count, const double* inputs, double* outputs);

#pragma GCC visibility push(default)
extern "C" {
Peer odeint_scalar;
Peer odeint_order8;
Peer odeint_simd;
Peer handwritten_simd;

/// Independent fused multiply-adds in registers. Returns how many floating-point operations it made.
double fma_peak(std::size_t rounds);
}
#pragma GCC visibility pop
