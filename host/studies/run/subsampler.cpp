// Picks members by their positions in the design's factors.
#include <shoal/host/studies/run/subsampler.hpp>

#include <cmath>

namespace shoal {

Subsampler::Mesh Subsampler::Mesh::spread(std::uint64_t count, std::uint64_t most) {
  const std::uint64_t every = (count - 1) / most + 1;
  return {count, every, (count + every - 2) / every + 1};
}

std::string Subsampler::digest(Chunk& chunk) const {
  const auto passes = [&](std::uint64_t member) {
    for (auto mesh = meshes_.rbegin(); mesh != meshes_.rend(); member /= mesh++->count) {
      const std::uint64_t position = member % mesh->count;
      if (mesh->every == 0 ? position >= mesh->kept : position % mesh->every != 0 && position + 1 < mesh->count)
        return false;
    }
    return true;
  };
  const kernel::ChunkView view = chunk.fetch();
  std::vector<double> cells;
  for (unsigned slot = 0; slot < view.count; ++slot) {
    if (!passes(view.first + slot)) continue;
    for (const unsigned index : columns_)
      cells.push_back(index < view.columns.time() ? view.column(index)[slot]
                                                  : view.result(index - view.columns.time(), slot));
  }
  return pack(cells);
}

void Subsampler::absorb(std::uint64_t, std::size_t, std::string_view packet) {
  const std::vector<double> more = unpack(packet);
  cells_.insert(cells_.end(), more.begin(), more.end());
}

std::vector<double> Subsampler::column(std::size_t index, std::size_t first, std::size_t count,
                                       std::size_t stride) const {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = at(first + i * stride, index);
  return values;
}

} // namespace shoal
