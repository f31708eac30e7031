// Rounds by way of decimal text.
#include <shoal/host/base/tidy.hpp>

#include <shoal/host/base/text.hpp>

#include <fmt/format.h>

namespace shoal {

double tidy(double value) { return parse_number(fmt::format("{:.15g}", value)).value_or(value); }

} // namespace shoal
