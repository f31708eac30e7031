// The accuracy check of a picture, and the precision that its pixels need.
#pragma once

#include <shoal/host/ensemble/checking/accuracy.hpp>

namespace shoal {

/// How wrong a picture is with these settings, as a fraction of its width or of its pixels.
using PictureError = std::function<double(const SolverSettings&)>;

/// If the error is above `limit`, the warning is `finding` with the error in percent at its `{}`, and then advice that
/// has been tried out, or `otherwise`.
Accuracy check_picture(SolverSettings settings, std::size_t members, const PictureError& error_with, double limit,
                       const std::string& finding, const std::string& otherwise);

/// Whether single precision has so many numbers in each pixel that they leave no stripes.
bool single_resolves_pixels(const std::array<Range, 2>& ranges, std::array<unsigned, 2> pixels);

} // namespace shoal
