// What happens near an equilibrium.
#pragma once

#include <shoal/host/analysis/roots/equilibria.hpp>
#include <shoal/host/analysis/roots/manifold.hpp>

namespace shoal::analysis {

/// How much the scaled Jacobian changes over the places where the root may really be.
double jacobian_uncertainty(const System& system, const Vector& x, bool proved);

/// The same for each entry.
Matrix entry_uncertainties(const System& system, const Vector& x, bool proved);

/// The linearisation at a root, with how far it can be trusted.
struct Spectrum {
  Spectrum(const System& system, const Vector& x, bool proved);

  Matrix matrix;                      ///< `System::linearised`.
  Eigenpairs pairs;                   ///< Least stable first.
  double tolerance;                   ///< Growth below this is not told from none.
  std::vector<int> signs;             ///< Of each eigenvalue's growth.
  std::vector<std::size_t> undefined; ///< The eigenvalues that a jump or a kink leaves without meaning.

  [[nodiscard]] long count(int sign) const { return std::count(signs.begin(), signs.end(), sign); }
};

/// The point, its linearisation and its type.
Equilibrium describe_linearly(const System& system, const Vector& x, const Spectrum& spectrum);

/// `clearance` is the scaled distance to the nearest other root.
Equilibrium describe_point(const System& system, const Vector& x, bool proved, double clearance);

Equilibrium describe_manifold(const System& system, const Manifold& manifold, const std::vector<std::string>& names);

struct Verdict {
  std::string stability, reason;
};

/// For a root with neutral eigenvalues and no unstable one: asks the nonlinear terms.
Verdict decide_neutral_case(const System& system, const Vector& x, const Spectrum& spectrum, double clearance);

} // namespace shoal::analysis
