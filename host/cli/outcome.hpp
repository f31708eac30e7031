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

void write_picture(const plot::Figure& figure, const std::string& path);
void write_files(const Outcome& outcome, const Arguments& arguments, const Console& console);
/// Adds the notes and the warnings to the report.
void close_report(Outcome& outcome, const Console& console);
std::string json_text(const Json& json);

/// All of the above, as the program does it.
void deliver(Outcome outcome, const Arguments& arguments, Console& console);

} // namespace shoal::cli
