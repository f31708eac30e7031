// Newton's method on the collocation equations. Each interval is condensed to a map between its ends, and the chain of
// those maps is folded up with rotations, which stay accurate however large the multipliers are.
#include <shoal/host/analysis/orbits/collocation.hpp>

#include <shoal/host/analysis/dense.hpp>
#include <shoal/host/analysis/orbits/radau.hpp>
#include <shoal/host/analysis/pilot_orbits.hpp>

#include <numeric>

namespace shoal::analysis {
namespace {

constexpr int degree = Cycle::degree;
constexpr int extras = 3; // The changes of the period and of the parameter, and the constant 1.

/// Clears the first `count` columns below the diagonal by Givens rotations.
void triangularise(Matrix& a, Eigen::Index count) {
  for (Eigen::Index k = 0; k < count; ++k)
    for (Eigen::Index i = k + 1; i < a.rows(); ++i) {
      if (a(i, k) == 0) continue;
      const double length = std::hypot(a(k, k), a(i, k));
      const double c = a(k, k) / length;
      const double s = a(i, k) / length;
      for (Eigen::Index j = k; j < a.cols(); ++j) {
        const double upper = a(k, j);
        const double lower = a(i, j);
        a(k, j) = c * upper + s * lower;
        a(i, j) = c * lower - s * upper;
      }
    }
}

Vector derivative_at(const Cycle& cycle, Eigen::Index column) {
  const Eigen::Index j = (column - 1) / degree;
  Vector derivative = Vector::Zero(cycle.nodes.rows());
  for (int k = 0; k <= degree; ++k)
    derivative += radau::derivative(k, static_cast<int>(column - degree * j)) * cycle.nodes.col(degree * j + k);
  return derivative / (cycle.mesh[j + 1] - cycle.mesh[j]);
}

/// A reflection whose last columns are at right angles to `v`.
Matrix complement_of(Vector v) {
  v[0] += std::copysign(v.norm(), v[0]);
  return (Matrix::Identity(v.size(), v.size()) - 2 * v * v.transpose() / v.squaredNorm()).rightCols(v.size() - 1);
}

} // namespace

/// Every change is a linear function of z: the change of the first node, and the extras.
struct Collocation::Linearised {
  Matrix changes;    ///< Of all nodes, one below the other.
  Matrix start, end; ///< With `rest`: start du(0) + end du(1) + rest extras = 0.
  Matrix rest;
};

Collocation::Collocation(const Model& model, const Point& scale, std::function<Point(double)> parameters_at,
                         std::size_t conserved)
    : flow_(model), scale_(as_vector(scale)), n_(scale_.size()), parameters_at_(std::move(parameters_at)),
      conserved_(conserved) {}

Vector Collocation::rates(const Vector& u) const {
  return as_vector(flow_.rates(0, as_point(u.cwiseProduct(scale_)))).cwiseQuotient(scale_);
}

Matrix Collocation::jacobian(const Vector& u) const {
  Matrix scaled = jacobian_of(flow_, 0, as_point(u.cwiseProduct(scale_)));
  for (Eigen::Index i = 0; i < n_; ++i)
    for (Eigen::Index j = 0; j < n_; ++j) scaled(i, j) *= scale_[j] / scale_[i];
  return scaled;
}

/// For each interval, the changes of its nodes as a linear function of that of its start, and of the extras.
std::vector<Matrix> Collocation::solve_intervals(const Cycle& cycle) {
  const Eigen::Index n = n_;
  const Eigen::Index count = cycle.intervals();
  const double period = std::exp(cycle.log_period);
  constexpr double increment = 1e-7; // Of the parameter, for a difference quotient.
  Matrix perturbed(n, cycle.nodes.cols());
  flow_.set_parameters(parameters_at_(cycle.fraction + increment));
  for (Eigen::Index c = 1; c < perturbed.cols(); ++c) perturbed.col(c) = rates(cycle.nodes.col(c));
  flow_.set_parameters(parameters_at_(cycle.fraction));

  std::vector<Matrix> insides;
  Matrix a(degree * n, degree * n);
  Matrix b(degree * n, n + extras);
  for (Eigen::Index j = 0; j < count; ++j) {
    const double length = cycle.mesh[j + 1] - cycle.mesh[j];
    a.setZero();
    b.setZero();
    for (int k = 1; k <= degree; ++k) {
      const Eigen::Index c = degree * j + k;
      const Eigen::Index row = (k - 1) * n;
      const Vector f = rates(cycle.nodes.col(c));
      a.block(row, row, n, n) = -length * period * jacobian(cycle.nodes.col(c));
      for (Eigen::Index i = 0; i < n; ++i) {
        for (int l = 1; l <= degree; ++l) a(row + i, (l - 1) * n + i) += radau::derivative(l, k);
        b(row + i, i) = -radau::derivative(0, k);
      }
      b.block(row, n, n, 1) = length * period * f;
      b.block(row, n + 1, n, 1) = length * period / increment * (perturbed.col(c) - f);
      b.block(row, n + 2, n, 1) = length * (period * f - derivative_at(cycle, c));
    }
    insides.push_back(analysis::solve(a, b));
  }
  return insides;
}

Collocation::Linearised Collocation::linearise(const Cycle& cycle) {
  const Eigen::Index n = n_;
  const Eigen::Index count = cycle.intervals();
  const std::vector<Matrix> insides = solve_intervals(cycle);
  std::vector<Matrix> tops(count); // The rows that give an interval's start from the first node and its own end.
  Matrix chain(2 * n, 3 * n + extras);
  for (Eigen::Index j = 0; j < count; ++j) {
    const Matrix across = insides[j].bottomRows(n);
    // The columns are the interval's start, the first node, the interval's end, and the extras.
    if (j > 0) {
      chain.topRows(n) = chain.bottomRows(n);
      chain.block(0, 0, n, n) = chain.block(0, 2 * n, n, n);
      chain.block(0, 2 * n, n, n).setZero();
    }
    chain.bottomRows(n).setZero();
    chain.block(n, j == 0 ? n : 0, n, n) = -across.leftCols(n);
    chain.block(n, 2 * n, n, n).setIdentity();
    chain.block(n, 3 * n, n, extras) = -across.rightCols(extras);
    if (j == 0) continue;
    triangularise(chain, n);
    tops[j] = -analysis::solve(chain.block(0, 0, n, n), chain.block(0, n, n, 2 * n + extras));
  }

  Linearised system{.changes = Matrix(n * cycle.nodes.cols(), n + extras),
                    .start = chain.block(n, n, n, n),
                    .end = chain.block(n, 2 * n, n, n),
                    .rest = chain.block(n, 3 * n, n, extras)};
  const Matrix first = Matrix::Identity(n, n + extras);
  Matrix node = first;
  system.changes.bottomRows(n) = first;
  for (Eigen::Index j = count - 1; j >= 0; --j) {
    if (j > 0) {
      node = tops[j].middleCols(n, n) * node;
      node.leftCols(n) += tops[j].leftCols(n);
      node.rightCols(extras) += tops[j].rightCols(extras);
    } else {
      node = first;
    }
    Matrix inner = insides[j].topLeftCorner((degree - 1) * n, n) * node;
    inner.rightCols(extras) += insides[j].topRightCorner((degree - 1) * n, extras);
    system.changes.middleRows(degree * j * n, n) = node;
    system.changes.middleRows((degree * j + 1) * n, (degree - 1) * n) = inner;
  }
  return system;
}

std::vector<Complex> Collocation::multipliers_of(const Cycle& cycle, const Linearised& system) const {
  constexpr double largest_exponent = 700.0; // Both keep a multiplier finite.
  constexpr double largest_multiplier = 1e300;
  std::vector<Complex> multipliers;
  if (n_ == 2) {
    // In the plane, Liouville's formula is exact at any size.
    double growth = 0;
    for (Eigen::Index c = 1; c < cycle.nodes.cols(); ++c)
      growth += radau::weight_of(cycle.mesh, c) * jacobian(cycle.nodes.col(c)).trace();
    multipliers = {std::exp(std::min(growth * std::exp(cycle.log_period), largest_exponent))};
  } else if (n_ > 2) {
    // The direction of the flow is taken out, and a shift keeps huge multipliers from spoiling the others.
    constexpr double shift = 0.3817;
    const Vector along = derivative_at(cycle, cycle.nodes.cols() - 1).normalized();
    const Matrix columns = complement_of(along);
    const Matrix rows = complement_of(system.end * along).transpose();
    const Matrix end = rows * system.end * columns;
    for (const Complex value :
         eigenpairs(analysis::solve(rows * system.start * columns + shift * end, end), false).values)
      multipliers.push_back(value == 0.0 ? largest_multiplier : shift - 1.0 / value);
    std::ranges::sort(multipliers, std::greater{},
                      [](Complex value) { return std::isnan(value.real()) ? 0 : std::abs(value); });
  }
  multipliers.resize(multipliers.size() - std::min(conserved_, multipliers.size()));
  return multipliers;
}

std::optional<SolvedCycle> Collocation::solve(const Cycle& guess, const Cycle& direction) {
  constexpr int most_iterations = 12;
  constexpr double longest_step = 0.5;
  constexpr double converged = 1e-8;
  const Eigen::Index n = n_;
  // The two further equations keep the phase and the place along the family. The guess meets both.
  Matrix conditions = Matrix::Zero(2, n * guess.nodes.cols());
  for (Eigen::Index c = 1; c < guess.nodes.cols(); ++c) {
    conditions.block(0, n * c, 1, n) = radau::weight_of(guess.mesh, c) * derivative_at(guess, c).transpose();
    conditions.block(1, n * c, 1, n) = radau::weight_of(guess.mesh, c) * direction.nodes.col(c).transpose();
  }
  Cycle cycle = guess;
  for (int iteration = 1; iteration <= most_iterations; ++iteration) {
    const Linearised system = linearise(cycle);
    Matrix all(n + 2, n + extras);
    all << system.start + system.end, system.rest, conditions * system.changes;
    all(n + 1, n) += radau::period_weight * direction.log_period;
    all(n + 1, n + 1) += radau::parameter_weight * direction.fraction;
    Matrix right(n + 2, 2);
    right << -all.rightCols(1), Vector::Unit(n + 2, n + 1);
    Matrix z(n + extras, 2);
    z << analysis::solve(all.leftCols(n + 2), right), 1, 0;
    const Matrix changes = system.changes * z;
    const auto change = [&](int k) {
      return Cycle{cycle.mesh, changes.col(k).reshaped(n, cycle.nodes.cols()), z(n, k), z(n + 1, k)};
    };
    const Cycle step = change(0);
    const double length = step.norm();
    if (!(length < longest_step)) break;
    cycle = cycle.plus(1, step);
    if (length > converged) continue;
    const Cycle tangent = change(1);
    return SolvedCycle{.cycle = cycle,
                       .tangent = tangent.plus(1 / tangent.norm() - 1, tangent),
                       .multipliers = multipliers_of(cycle, system),
                       .iterations = iteration};
  }
  return std::nullopt;
}

std::optional<SolvedCycle> Collocation::settle(Cycle guess) {
  constexpr int meshes = 3;
  constexpr double collapsed = 1e-4; // Of the guess's squared amplitude.
  std::optional<SolvedCycle> solved;
  const double size = guess.centred().dot(guess.centred());
  for (int round = 0; round < meshes; ++round) {
    solved = solve(guess, guess.along_parameter(1));
    // An equilibrium solves the equations too.
    if (!solved || solved->cycle.centred().dot(solved->cycle.centred()) < collapsed * size) return std::nullopt;
    guess = solved->cycle.on_mesh(mesh_for(solved->cycle));
  }
  return solved;
}

/// By de Boor's equidistribution: the density of intervals is a root of the first derivative that the polynomials lack.
Point Collocation::mesh_for(const Cycle& cycle) {
  constexpr double least_size = 0.03; // Of the largest state's amplitude.
  constexpr int degree_factorial = 24;
  constexpr double fewest_intervals = 16;
  constexpr double error_density = 4.5;
  constexpr double growth_density = 0.7; // Intervals for each factor e by which a disturbance grows.
  constexpr double most_intervals = 400.0;
  const Eigen::Index count = cycle.intervals();
  const Vector reach = cycle.nodes.rowwise().maxCoeff() - cycle.nodes.rowwise().minCoeff();
  const Vector size = reach.cwiseMax(least_size * reach.maxCoeff());
  const auto length = [&](Eigen::Index j) { return cycle.mesh[j % count + 1] - cycle.mesh[j % count]; };
  Matrix highest = Matrix::Zero(n_, count); // The derivative that is constant in each interval.
  for (Eigen::Index j = 0; j < count; ++j)
    for (int k = 0; k <= degree; ++k) {
      double weight = degree_factorial / std::pow(length(j), degree);
      for (int l = 0; l <= degree; ++l) weight /= l == k ? 1 : radau::nodes.at(k) - radau::nodes.at(l);
      highest.col(j) += weight * (cycle.nodes.col(degree * j + k) - cycle.nodes.col(degree * j)).cwiseQuotient(size);
    }
  flow_.set_parameters(parameters_at_(cycle.fraction));
  Point density(count, fewest_intervals); // Of intervals.
  for (Eigen::Index j = 0; j < count; ++j) {
    const double next =
        (highest.col((j + 1) % count) - highest.col(j)).cwiseAbs().maxCoeff() * 2 / (length(j) + length(j + 1));
    for (const Eigen::Index k : {j, (j + 1) % count})
      density[k] = std::fmax(density[k], error_density * std::pow(next, 1.0 / (degree + 1)));
    for (const Complex value : eigenpairs(jacobian(cycle.nodes.col(degree * j + 2)), false).values)
      density[j] = std::fmax(density[j], growth_density * value.real() * std::exp(cycle.log_period));
  }
  Point total = {0};
  for (Eigen::Index j = 0; j < count; ++j) total.push_back(total.back() + density[j] * length(j));
  const int wanted = static_cast<int>(std::min(std::ceil(total.back()), most_intervals));
  Point mesh = {0};
  for (int k = 1; k < wanted; ++k) {
    const double level = total.back() * k / wanted;
    const auto j = std::ranges::upper_bound(total, level) - total.begin() - 1;
    mesh.push_back(cycle.mesh[j] + (level - total[j]) / density[j]);
  }
  mesh.push_back(1);
  return mesh;
}

Cycle Collocation::guess_from(const Orbit& turn, double fraction, const Point& periods) const {
  constexpr int fewest_intervals = 20;
  constexpr int most_intervals = 300;
  const double span = turn.times.back() - turn.times[0];
  Point phases;
  for (const double t : turn.times) phases.push_back((t - turn.times[0]) / span);
  Vector miss = as_vector(turn.points.back()) - as_vector(turn.points[0]);
  for (Eigen::Index i = 0; i < n_; ++i)
    if (periods[i] > 0) miss[i] = std::remainder(miss[i], periods[i]);

  Cycle guess{.log_period = std::log(std::abs(span)), .fraction = fraction};
  const std::size_t count = std::clamp<std::size_t>(phases.size() / 2, fewest_intervals, most_intervals);
  for (std::size_t k = 0; k < count; ++k) {
    const double place = static_cast<double>(k * (phases.size() - 1)) / static_cast<double>(count);
    const auto below = static_cast<std::size_t>(place);
    guess.mesh.push_back(std::lerp(phases[below], phases[below + 1], place - static_cast<double>(below)));
  }
  guess.mesh.push_back(1);
  // An orbit that was followed backward is turned round.
  if (span < 0) {
    std::ranges::reverse(guess.mesh);
    for (double& phase : guess.mesh) phase = 1 - phase;
  }
  guess.nodes.resize(n_, degree * guess.intervals() + 1);
  for (Eigen::Index c = 0; c < guess.nodes.cols(); ++c) {
    const double phase = span < 0 ? 1 - radau::phase_of(guess.mesh, c) : radau::phase_of(guess.mesh, c);
    const auto k =
        std::clamp<std::ptrdiff_t>(std::ranges::upper_bound(phases, phase) - phases.begin(), 1, std::ssize(phases) - 1);
    const double theta = (phase - phases[k - 1]) / (phases[k] - phases[k - 1]);
    const Vector closed =
        (1 - theta) * as_vector(turn.points[k - 1]) + theta * as_vector(turn.points[k]) - phase * miss;
    guess.nodes.col(c) = closed.cwiseQuotient(scale_);
  }
  return guess;
}

Polyline Collocation::points_of(const Cycle& cycle, int each_interval) const {
  Polyline points;
  for (Eigen::Index j = 0; j < cycle.intervals(); ++j)
    for (int k = j == 0 ? 0 : 1; k <= each_interval; ++k) {
      const double phase = std::lerp(cycle.mesh[j], cycle.mesh[j + 1], static_cast<double>(k) / each_interval);
      points.push_back(as_point(cycle.at(phase).cwiseProduct(scale_)));
    }
  return points;
}

/// By golden-section search between the neighbours of each extreme node.
Box Collocation::extent_of(const Cycle& cycle) const {
  constexpr int sections = 16;
  Box extent;
  const Eigen::Index last = cycle.nodes.cols() - 1;
  for (Eigen::Index i = 0; i < n_; ++i) {
    const auto extreme = [&](double side) {
      Eigen::Index best = 0;
      double found = (side * cycle.nodes.row(i)).maxCoeff(&best);
      for (const Eigen::Index centre : best % last == 0 ? std::vector<Eigen::Index>{0, last} : std::vector{best}) {
        Range around{radau::phase_of(cycle.mesh, std::max<Eigen::Index>(centre - 1, 0)),
                     radau::phase_of(cycle.mesh, std::min(centre + 1, last))};
        for (int round = 0; round < sections; ++round) {
          const double left = std::lerp(around.lower, around.upper, golden_minor);
          const double right = std::lerp(around.lower, around.upper, golden_major);
          if (side * cycle.at(left)[i] > side * cycle.at(right)[i]) around.upper = right;
          else around.lower = left;
        }
        found = std::max(found, side * cycle.at(around.middle())[i]);
      }
      return side * found * scale_[i];
    };
    extent.push_back({extreme(-1), extreme(1)});
  }
  return extent;
}

} // namespace shoal::analysis
