// Labels members on the host, from their last states.
#include <shoal/host/studies/basins/arrivals.hpp>
#include <shoal/kernels/math/capture_region.hpp>

namespace shoal {

std::int16_t Arrivals::label(const Point& x, bool rests) const {
  std::int16_t nearest = undecided;
  double least = 1.01; // A kernel in single precision draws the line a little elsewhere.
  for (std::size_t i = 0; i < attractors_.size(); ++i)
    if (const double depth = depth_in(attractors_[i], x); depth < least) std::tie(nearest, least) = std::pair(i, depth);
  if (nearest != undecided || !rests) return nearest;

  const bool several =
      std::ranges::count(attractors_, std::size_t{0}, &Attractor::dimension) + 1 < std::ssize(attractors_);
  const std::vector<double> ruler = region_around(x, box_, 1);
  least = INFINITY;
  for (std::size_t i = 0; i < attractors_.size(); ++i)
    for (std::size_t k = 0; attractors_[i].dimension > 0 && k < (several ? attractors_[i].points.size() : 1); ++k)
      if (const double far =
              kernel::capture_distance(ruler.data(), static_cast<int>(x.size()), attractors_[i].points[k].data());
          far < least)
        std::tie(nearest, least) = std::pair(i, far);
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
    const std::int16_t found = status == kernel::diverged    ? diverged
                               : status == kernel::max_steps ? undecided
                                                             : label(x, rests);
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
