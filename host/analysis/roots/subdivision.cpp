// Interval subdivision, with constraint propagation and Krawczyk's operator.
#include <shoal/host/analysis/roots/subdivision.hpp>

#include <shoal/host/analysis/roots/newton.hpp>

#include <algorithm>

namespace shoal::analysis {
namespace {

constexpr double finest_box = 1e-13; // Of the whole box's widths.

/// m - Y f(m) + (I - Y J(box)) (box - m), for the middle m and an approximate inverse Y. It holds every root in
/// the box; if it lies strictly inside the box, there is exactly one (Krawczyk, 1969; Moore, 1977).
std::optional<Intervals> krawczyk(const System& system, const Intervals& box) {
  const std::size_t n = box.size();
  const Intervals jacobian = system.jacobian(box);
  const auto usable = [](const Interval& a) { return std::isfinite(a.width()); };
  if (!std::ranges::all_of(system.value(box), &Interval::continuous) || !std::ranges::all_of(jacobian, usable))
    return std::nullopt;

  Matrix typical(n, n);
  Intervals middle;
  for (std::size_t j = 0; j < n; ++j) {
    middle.emplace_back(box[j].middle());
    for (std::size_t i = 0; i < n; ++i) typical(i, j) = jacobian[j * n + i].middle() * system.scale()[j];
  }
  const Vector row_scale = typical.cwiseAbs().rowwise().maxCoeff().cwiseInverse();
  if (!row_scale.allFinite()) return std::nullopt;
  const Matrix inverse =
      system.scale().asDiagonal() * least_squares(row_scale.asDiagonal() * typical, Matrix(row_scale.asDiagonal()));
  const Intervals residual = system.value(middle);
  if (!inverse.allFinite() || !std::ranges::all_of(residual, usable)) return std::nullopt;

  Intervals image;
  for (std::size_t i = 0; i < n; ++i) {
    Interval shift;
    for (std::size_t j = 0; j < n; ++j) {
      Interval entry(i == j ? 1 : 0);
      for (std::size_t k = 0; k < n; ++k)
        if (!jacobian[j * n + k].is_zero()) entry = entry - Interval(inverse(i, k)) * jacobian[j * n + k];
      shift = shift + entry * (box[j] - middle[j]) - Interval(inverse(i, j)) * residual[j];
    }
    image.push_back(middle[i] + shift);
  }
  return image;
}

bool strictly_within(const Intervals& inner, const Intervals& outer) {
  return std::ranges::equal(
      inner, outer, [](const Interval& a, const Interval& b) { return a.lower > b.lower && a.upper < b.upper; });
}

/// Returns false if nothing is left.
bool cut_down(Intervals& box, const Intervals& to) {
  std::ranges::transform(box, to, box.begin(), intersection);
  return std::ranges::none_of(box, &Interval::empty);
}

} // namespace

bool holds(const Intervals& box, const Vector& x) {
  return std::equal(box.begin(), box.end(), x.begin(), std::mem_fn(&Interval::contains));
}

Vector middle_of(const Intervals& box) {
  Vector x(box.size());
  std::ranges::transform(box, x.begin(), &Interval::middle);
  return x;
}

std::optional<Root> prove_root(const System& system, const Vector& x) {
  for (const double radius : {1e-7, 1e-10, 1e-13}) {
    const Intervals near = system.around(x, radius);
    if (const auto image = krawczyk(system, near); image && strictly_within(*image, near)) return Root{x, near};
  }
  return std::nullopt;
}

Subdivision::Subdivision(const System& system) : open(1), system_(system) {
  for (const Range& range : system.box()) open[0].emplace_back(range.lower, range.upper);
}

void Subdivision::run(double work, const Monitor& monitor) {
  for (work_ = 0; !open.empty() && work_ < work && roots.size() < most_roots; open.pop_front()) {
    monitor.check();
    examine(open.front());
  }
}

double Subdivision::size_of(const Intervals& box) const {
  double size = 0;
  for (std::size_t i = 0; i < box.size(); ++i) size += box[i].width() / system_.scale()[i];
  return size;
}

/// Narrows the box for as long as that pays. Returns false if it holds no root.
bool Subdivision::propagate_constraints(Intervals& box) {
  constexpr double least_gain = 0.2; // Of a mean side.
  constexpr double least_size = 1e-14;
  const auto n = static_cast<double>(box.size());
  const double pass_work = 4 * static_cast<double>(system_.tape().nodes().size()) + 20;
  double before = INFINITY;
  while (size_of(box) < (1 - least_gain / n) * before && before > least_size) {
    before = size_of(box);
    work_ += pass_work;
    if (!narrow_to_zeros(system_.tape(), box)) return false;
  }
  return true;
}

/// A wider box also catches a root on this one's edge. No side may be far thinner than the longest.
Intervals Subdivision::inflated(const Intervals& box) const {
  constexpr double least_radius = 0.01; // Of a mean side.
  constexpr double radius = 0.55;       // Of the side itself.
  const auto n = static_cast<double>(box.size());
  Intervals wider = system_.around(middle_of(box), finest_box + least_radius * size_of(box) / n);
  for (std::size_t i = 0; i < box.size(); ++i)
    wider[i] = wider[i] + Interval(-radius, radius) * Interval(box[i].width());
  return wider;
}

void Subdivision::examine(Intervals box) {
  if (!propagate_constraints(box)) return;
  if (std::ranges::any_of(roots, [&](const Root& root) { return strictly_within(box, root.isolating_box); })) return;

  const auto n = static_cast<double>(box.size());
  const auto length = static_cast<double>(system_.tape().nodes().size());
  const double krawczyk_work = 200 + n * (3 * length + 3 * n * n) + static_cast<double>(roots.size()) / 2;
  work_ += krawczyk_work;
  const Intervals wider = inflated(box);
  const std::optional<Intervals> image = krawczyk(system_, wider);
  if (image && strictly_within(*image, wider))
    if (const std::optional<Vector> x = find_root(system_, middle_of(*image)); x && holds(wider, *x)) {
      const auto same = [&](const Root& known) { return holds(known.isolating_box, *x) || holds(wider, known.x); };
      if (system_.inside(*x, finest_box) && std::ranges::none_of(roots, same)) roots.push_back({*x, wider});
      return;
    }
  if (std::ranges::all_of(system_.value(box), [](const Interval& rate) { return rate.is_zero() && rate.continuous; }))
    return flats.push_back(box);
  const double before = size_of(box);
  if (image && !cut_down(box, *image)) return;
  if (size_of(box) < before / 2 && before > finest_box) open.push_back(box);
  else bisect(box);
}

void Subdivision::bisect(const Intervals& box) {
  constexpr double least_relative_width = 1e-10;
  constexpr double cut_at = 0.4903; // Off the middle, where roots like to be.

  std::size_t longest = 0;
  const auto side = [&](std::size_t i) {
    return box[i].width() > least_relative_width * std::abs(box[i].middle()) ? box[i].width() / system_.scale()[i] : 0;
  };
  for (std::size_t i = 1; i < box.size(); ++i) longest = side(i) > side(longest) ? i : longest;
  if (side(longest) < finest_box) return stuck.push_back(box);
  const double cut = box[longest].lower + cut_at * box[longest].width();
  open.emplace_back(box)[longest].upper = cut;
  open.emplace_back(box)[longest].lower = cut;
}

} // namespace shoal::analysis
