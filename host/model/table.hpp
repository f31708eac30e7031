// A function of one argument that is given by data.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace shoal {

inline constexpr std::size_t most_table_rows = 1'000'000;

/// Arguments that rise, each with its value.
using TablePoints = std::vector<std::array<double, 2>>;

struct DataTable {
  /// Each is the degree of its pieces. Cubic ones join as in a natural spline, or a periodic one.
  enum class Kind : std::uint8_t { step = 0, linear = 1, cubic = 3 };

  /// A `periodic` table is read only from its first argument to its last. Any other keeps its end values beyond them.
  DataTable(const TablePoints& points, Kind its_kind, bool periodic);

  [[nodiscard]] int degree() const { return static_cast<int>(kind); }
  [[nodiscard]] double points() const { return cells[0]; }

  Kind kind;
  double highest = 1;        ///< The piece that begins with the largest size.
  std::vector<double> cells; ///< As in `kernels/math/table.hpp`.
};

using DataTables = std::vector<std::shared_ptr<const DataTable>>;

/// The constant last operand of the operations on tables.
struct TableCode {
  std::size_t table;
  int order = 0; ///< Of the derivative.

  static TableCode of(double code) { return {static_cast<std::size_t>(code) / 4, static_cast<int>(code) % 4}; }
  [[nodiscard]] double value() const { return static_cast<double>(4 * table) + order; }
};

} // namespace shoal
