// This file alone is compiled for fused multiply-adds, so it must use no inline function that others may link to.
#include <shoal/host/model/transcendental.hpp>

double shoal::fused_transcendental(Op op, double a, double b) { return transcendental(op, a, b); }
