// Keeps a bounded, regular selection of an ensemble's members for a plot.
#pragma once

#include <shoal/host/ensemble/scheduling/sink.hpp>

namespace shoal {

class Subsampler : public Sink {
public:
  /// One factor of the design. The positions kept are the multiples of `every`, and the last; or, with no
  /// `every`, the first `kept`.
  struct Mesh {
    std::uint64_t count, every, kept;

    static Mesh spread(std::uint64_t count, std::uint64_t most);
    static Mesh first(std::uint64_t count, std::uint64_t most) { return {count, 0, std::min(count, most)}; }
  };

  /// `columns` are those of a chunk. A failed member's last state counts as undefined.
  Subsampler(std::vector<Mesh> meshes, std::vector<unsigned> columns)
      : meshes_(std::move(meshes)), columns_(std::move(columns)) {}

  [[nodiscard]] bool fetches(std::uint64_t, std::size_t) const override { return true; }
  [[nodiscard]] std::string digest(Chunk& chunk) const override;
  void absorb(std::uint64_t first, std::size_t count, std::string_view packet) override;
  void keep(Archive& archive) override { archive.keep(cells_); }

  [[nodiscard]] std::size_t rows() const { return cells_.size() / columns_.size(); }
  [[nodiscard]] double at(std::size_t row, std::size_t column) const { return cells_[row * columns_.size() + column]; }
  [[nodiscard]] std::vector<double> column(std::size_t index, std::size_t first, std::size_t count,
                                           std::size_t stride = 1) const;

private:
  std::vector<Mesh> meshes_;
  std::vector<unsigned> columns_;
  std::vector<double> cells_;
};

} // namespace shoal
