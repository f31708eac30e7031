// What a command gives back, and how the program hands it over.
#pragma once

#include <shoal/host/cli/console.hpp>
#include <shoal/host/io/table_format.hpp>
#include <shoal/host/plot/figure.hpp>

#include <nlohmann/json.hpp>

namespace shoal::cli {

using Json = nlohmann::ordered_json;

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
  Json report = {};
  std::string text = {};    ///< For standard output, in place of the report.
  std::string account = {}; ///< For standard error.
  std::vector<std::string> notes = {};
  std::optional<SmallTable> table = {};
  std::optional<plot::Figure> figure = {};
  std::optional<Raster> raster = {};
};

/// The files that `-o` and `--plot` name. Making it checks their endings, and that they can be written.
struct Destinations {
  Destinations(const Arguments& arguments, const Console& console);

  std::vector<std::string> pictures;
  std::string data; ///< A table or a raster.
  bool draws;       ///< Someone will look at the figure.
};

void deliver(Outcome outcome, const Arguments& arguments, Console& console);

/// The report, with the notes and the warnings.
std::string report_text(const Outcome& outcome, const Console& console);

} // namespace shoal::cli
