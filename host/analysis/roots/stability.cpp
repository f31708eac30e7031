// Classifies an isolated equilibrium by its eigenvalues.
#include <shoal/host/analysis/roots/stability.hpp>

#include <shoal/host/analysis/dense.hpp>

#include <algorithm>
#include <cfloat>
#include <numbers>
#include <numeric>

namespace shoal::analysis {
namespace {

/// Whether some eigenvalue with growth of this sign has fewer eigenvectors than repeats.
bool is_defective(const Spectrum& spectrum, int sign) {
  constexpr double same_value = 1e-6; // Relative.
  constexpr double parallel = 1e-8;
  const std::vector<Complex>& values = spectrum.pairs.values;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (spectrum.signs[i] != sign) continue;
    for (std::size_t j = 0; j < i; ++j) {
      const bool repeated = std::abs(values[i] - values[j]) <= same_value * std::abs(values[i]) + spectrum.tolerance;
      if (repeated && std::abs(spectrum.pairs.vectors.col(i).dot(spectrum.pairs.vectors.col(j))) > 1 - parallel)
        return true;
    }
  }
  return false;
}

std::string linear_type(const Spectrum& spectrum) {
  constexpr int safety = 4;
  const std::vector<Complex>& values = spectrum.pairs.values;
  const auto n = std::ssize(values);
  const auto complex = std::ranges::count_if(values, [](Complex value) { return value.imag() != 0; });
  if (spectrum.count(0) > 0) return spectrum.count(0) == n && complex == n ? "center" : "non-hyperbolic";
  if (spectrum.count(1) > 0 && spectrum.count(-1) > 0) return complex > 0 ? "saddle-focus" : "saddle";
  if (complex > 0) return "focus";
  if (n > 1 && (spectrum.matrix - values[0].real() * Matrix::Identity(n, n)).norm() <= safety * spectrum.tolerance)
    return "star";
  return is_defective(spectrum, spectrum.signs[0]) ? "degenerate node" : "node";
}

std::vector<Complex> with_last_entry_one(const Eigen::VectorXcd& scaled, const Vector& scale) {
  constexpr double least_pivot = 1e-7;
  constexpr double least_entry = 1e-13;
  constexpr double rounding = 1e-14;
  Eigen::Index last = scaled.size() - 1;
  while (last > 0 && std::abs(scaled[last]) < least_pivot) --last;
  std::vector<Complex> entries;
  for (Eigen::Index i = 0; i < scaled.size(); ++i) {
    const Complex entry = std::abs(scaled[i]) < (i > last ? least_pivot : least_entry)
                              ? 0
                              : scaled[i] * scale[i] / (scaled[last] * scale[last]);
    entries.emplace_back(rounded_within(entry.real(), rounding * std::abs(entry)),
                         rounded_within(entry.imag(), rounding * std::abs(entry)));
  }
  return entries;
}

/// Improves `value` and returns its error, unless the result is unsure or is another eigenvalue.
std::optional<double> polish_slow_eigenvalue(const System& system, const Spectrum& spectrum,
                                             const Matrix& uncertainties, Complex& value) {
  constexpr double safety = 4;
  constexpr double rounding = 1e-14;
  constexpr double margin = 100;
  const Eigentriple better = polished(spectrum.matrix, value);
  const double error = safety * better.error(uncertainties + safety * DBL_EPSILON * spectrum.matrix.cwiseAbs()) +
                       rounding * (std::abs(value) + (system.is_map() ? 1 : 0));
  const bool significant = error < std::abs(better.value) / margin;
  const bool same = std::abs(better.value - value) < margin * spectrum.tolerance;
  if (!significant || !same) return std::nullopt;
  value = better.value;
  return error;
}

void add_oscillation(const System& system, const Spectrum& spectrum, Equilibrium& found) {
  for (std::size_t i = 0; i < found.eigenvalues.size() && !found.period; ++i) {
    if (found.eigenvalues[i].imag() <= 0) continue;
    const Complex rate = system.is_map() ? std::log(found.eigenvalues[i]) : found.eigenvalues[i];
    found.period = 2 * std::numbers::pi / rate.imag();
    if (spectrum.signs[i] < 0) found.decay_time = -1 / rate.real();
  }
}

} // namespace

Matrix entry_uncertainties(const System& system, const Vector& x, bool proved) {
  constexpr double probe = 1e-9; // All are in widths of the box.
  constexpr double proved_error = 1e-16;
  constexpr double unproved_error = 1e-8;
  const Eigen::Index n = system.equations();
  // At the edge of the equations' domain only the side within it counts.
  const auto around = [&](double radius) {
    Intervals near = system.around(x, radius);
    for (Eigen::Index i = 0; i < n; ++i) {
      const auto is_outside = [&](double side) {
        return !system.value(system.moved(x, side * probe * Vector::Unit(x.size(), i))).allFinite();
      };
      if (is_outside(-1)) near[i].lower = x[i];
      else if (is_outside(1)) near[i].upper = x[i];
    }
    return near;
  };
  const Intervals jacobian = system.jacobian(around(proved ? proved_error : unproved_error));
  Matrix uncertainties(n, n);
  for (Eigen::Index j = 0; j < n; ++j)
    for (Eigen::Index i = 0; i < n; ++i)
      uncertainties(i, j) = jacobian[j * n + i].width() * system.scale()[j] / system.scale()[i];
  if (!std::ranges::all_of(system.value(around(proved_error)), &Interval::continuous) || !uncertainties.allFinite())
    uncertainties.setConstant(INFINITY);
  return uncertainties;
}

double jacobian_uncertainty(const System& system, const Vector& x, bool proved) {
  return entry_uncertainties(system, x, proved).sum();
}

Spectrum::Spectrum(const System& system, const Vector& x, bool proved) : matrix(system.linearised(x)) {
  constexpr int roundings = 16;
  constexpr double slow_growth = 1e-8; // This and the next two are fractions of the Jacobian's size.
  constexpr double slow_value = 1e-3;
  constexpr double clear_growth = 1e-6;
  // Rounding splits a repeated real eigenvalue into a pair, by this much of it.
  constexpr double split_pair = 2e-7;
  const double size = matrix.norm() + (system.is_map() ? 1 : 0);
  const Matrix uncertainties = entry_uncertainties(system, x, proved);
  const double uncertainty = uncertainties.sum();
  tolerance = std::isfinite(size) ? roundings * DBL_EPSILON * size + uncertainty : INFINITY;
  // A root that could not be proved is singular, and a repeated zero moves by the square root of an error.
  const double zero = proved ? tolerance : std::max(tolerance, std::sqrt(uncertainty * size));
  Eigenpairs raw = eigenpairs(matrix, true);
  std::vector<std::optional<double>> errors(raw.values.size());
  for (std::size_t i = 0; i < errors.size() && std::isfinite(tolerance); ++i) {
    // Beside a very fast decay, a slow eigenvalue is judged by its own error.
    Complex& value = raw.values[i];
    if (std::abs(system.growth(value)) > std::max(zero, slow_growth * size) || std::abs(value) > slow_value * size)
      continue;
    errors[i] = polish_slow_eigenvalue(system, *this, uncertainties, value);
  }
  std::vector<Eigen::Index> order(raw.values.size());
  std::iota(order.begin(), order.end(), 0);
  if (std::isfinite(size))
    std::ranges::stable_sort(order, std::greater{}, [&](Eigen::Index i) { return system.growth(raw.values[i]); });
  pairs.vectors = raw.vectors;
  for (const Eigen::Index i : order) {
    Complex value = raw.values[i];
    if (std::abs(value.imag()) <= split_pair * std::abs(value)) value.imag(0);
    if (std::isfinite(zero) && std::abs(value) <= errors[i].value_or(zero)) value = 0;
    const double growth = system.growth(value);
    signs.push_back(sign_beyond(growth, errors[i].value_or(tolerance)));
    // At a jump or a kink the Jacobian of one side is no linearisation, and its eigenvalues would mislead.
    if (signs.back() == 0 && std::abs(growth) > clear_growth * size && (!std::isfinite(tolerance) || system.is_map()))
      undefined.push_back(pairs.values.size());
    if (signs.back() == 0 && std::isfinite(tolerance) && !system.is_map()) value.real(0);
    pairs.vectors.col(std::ssize(pairs.values)) = raw.vectors.col(i);
    pairs.values.push_back(value);
  }
}

Equilibrium describe_linearly(const System& system, const Vector& x, const Spectrum& spectrum) {
  constexpr double rounding = 4e-15;
  constexpr double same_direction = 1e-6;
  Equilibrium found;
  found.point = as_point(x.array() + 0.0);
  found.type = linear_type(spectrum);
  const double shift = system.is_map() ? 1 : 0;
  const Matrix jacobian = system.jacobian(x) + shift * Matrix::Identity(x.size(), x.size());
  for (Eigen::Index i = 0; i < x.size(); ++i) {
    found.jacobian.push_back(as_point(jacobian.row(i).array() + 0.0));
    const Complex value = spectrum.pairs.values[i] + shift;
    found.eigenvalues.emplace_back(rounded_within(value.real(), rounding * (std::abs(value) + shift)),
                                   rounded_within(value.imag(), rounding * std::abs(value)));
    const std::vector<Complex>& vector =
        found.eigenvectors.emplace_back(with_last_entry_one(spectrum.pairs.vectors.col(i), system.scale()));
    if (std::ranges::count(spectrum.undefined, static_cast<std::size_t>(i)) > 0) found.eigenvalues.back() = NAN;
    if (spectrum.signs[i] == 0) continue;
    // A complex pair spans the plane of one vector's real and imaginary parts.
    Point direction;
    for (const Complex entry : vector) direction.push_back(value.imag() < 0 ? entry.imag() : entry.real());
    std::vector<Point>& directions = spectrum.signs[i] < 0 ? found.stable_directions : found.unstable_directions;
    const Vector unit = system.scaled(as_vector(direction)).normalized();
    if (directions.empty() || (system.scaled(as_vector(directions.back())).normalized() - unit).norm() > same_direction)
      directions.push_back(direction);
  }
  add_oscillation(system, spectrum, found);
  return found;
}

Equilibrium describe_point(const System& system, const Vector& x, bool proved, double clearance) {
  const Spectrum spectrum(system, x, proved);
  Equilibrium found = describe_linearly(system, x, spectrum);
  found.proved = proved;
  Verdict verdict{spectrum.count(1) > 0 ? "unstable" : "stable", ""};
  if (spectrum.count(1) == 0 && spectrum.count(0) > 0) {
    if (!system.is_linear()) verdict = decide_neutral_case(system, x, spectrum, clearance);
    else if (is_defective(spectrum, 0)) verdict = {"unstable", "a repeated neutral eigenvalue makes orbits drift away"};
    else verdict = {"neutral", "the system is linear"};
  }
  found.stability = verdict.stability;
  found.reason = verdict.reason;
  return found;
}

} // namespace shoal::analysis
