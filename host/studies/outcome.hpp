// What the results of all studies have in common.
#pragma once

#include <shoal/host/ensemble/checking/accuracy.hpp>
#include <shoal/host/ensemble/scheduling/execute.hpp>
#include <shoal/host/io/table_format.hpp>
#include <shoal/host/plot/figure.hpp>

namespace shoal {

struct SmallTable {
  std::vector<TableColumn> columns;
  std::vector<double> cells;
};

/// A number for each pixel.
struct Raster {
  std::string type; ///< As NumPy names it.
  unsigned width = 0, height = 0;
  std::string bytes;
};

struct Outcome {
  Model model = {};
  std::string device = "cpu";
  std::vector<std::string> notes = {}, warnings = {};

  // For the output files.
  std::optional<SmallTable> table = {};
  std::optional<plot::Figure> figure = {};
  std::optional<Raster> raster = {};

  // Of the main ensemble, if the study has one.
  std::shared_ptr<const Plan> plan = {};
  Tally tally = {};
  std::optional<Accuracy> accuracy = {};
  unsigned ranks = 0; ///< 0 without a communicator.
};

} // namespace shoal
