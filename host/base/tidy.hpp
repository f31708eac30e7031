// Rounds away the last digits of a computed number.
#pragma once

namespace shoal {

/// Rounds to 15 digits, which undoes the error of computing a value such as 3 * 0.1.
double tidy(double value);

} // namespace shoal
