// Labels members on the host, from their last states.
#include <shoal/host/studies/basins/arrivals.hpp>
#include <shoal/kernels/math/capture_region.hpp>

namespace shoal {

std::int16_t Arrivals::label(const Point& x, bool rests) const {
  constexpr double inside_region = 1.01; // A kernel in single precision draws the line a little elsewhere.
  std::int16_t nearest = undecided;
  double least = inside_region;
  const auto consider = [&](std::size_t i, double distance) {
    if (!(distance < least)) return;
    nearest = static_cast<std::int16_t>(i);
    least = distance;
  };
  for (std::size_t i = 0; i < attractors_.size(); ++i) consider(i, depth_in(attractors_[i], x));
  if (nearest != undecided || !rests) return nearest;

  // It rests on the nearest line or surface of equilibria.
  const bool several = std::ranges::count_if(attractors_, &Attractor::dimension) > 1;
  const std::vector<double> ruler = region_around(x, box_, 1);
  least = INFINITY;
  for (std::size_t i = 0; i < attractors_.size(); ++i) {
    if (attractors_[i].dimension == 0) continue;
    const Polyline& points = attractors_[i].points;
    for (std::size_t k = 0; k < (several ? points.size() : 1); ++k)
      consider(i, kernel::capture_distance(ruler.data(), static_cast<int>(x.size()), points[k].data()));
  }
  return nearest;
}

std::string Arrivals::digest(Chunk& chunk) const {
  const kernel::ChunkView view = chunk.fetch();
  const kernel::Columns& columns = view.columns;
  std::vector<double> outcomes;
  Point x(columns.states);
  for (unsigned slot = 0; slot < view.count; ++slot) {
    for (unsigned i = 0; i < columns.states; ++i) x[i] = view.column(columns.state(i))[slot];
    const auto status = static_cast<int>(view.column(columns.status())[slot]);
    const bool rests = columns.measures > 0 && status == kernel::ok && view.column(columns.measure(1))[slot] > 0;
    const double time = view.column(rests ? columns.measure(0) : columns.time())[slot];
    std::int16_t found = undecided;
    if (status == kernel::diverged) found = diverged;
    else if (status != kernel::max_steps) found = label(x, rests);
    outcomes.insert(outcomes.end(), {static_cast<double>(found), std::isnan(time) ? 0 : plan_.settings.elapsed(time)});
  }
  return pack(outcomes);
}

void Arrivals::absorb(std::uint64_t, std::size_t count, std::string_view packet) {
  const std::vector<double> outcomes = unpack(packet);
  for (std::size_t i = 0; i < count; ++i) {
    labels.push_back(static_cast<std::int16_t>(outcomes[2 * i]));
    times.push_back(static_cast<float>(outcomes[2 * i + 1]));
  }
}

} // namespace shoal
