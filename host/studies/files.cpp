// Finds a study's files among its options, and writes its outputs.
#include <shoal/host/studies/files.hpp>

#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/io/npy.hpp>
#include <shoal/host/plot/render.hpp>

#include <fmt/format.h>

#include <filesystem>

namespace shoal {
namespace {

plot::Format picture_format(const std::string& path, const char* alternative = "") {
  if (const std::optional<plot::Format> format = plot::format_of(path)) return *format;
  throw InputError("cannot tell the format of " + quote(path) + "; a picture's name must end in .png, .svg or .pdf" +
                   alternative);
}

} // namespace

Files::Files(const std::string& model, const SharedOptions& given) {
  if (std::error_code ignored; std::filesystem::is_regular_file(model, ignored)) inputs.push_back(model);
  if (const auto* path = std::get_if<std::string>(given.rows)) inputs.push_back(*path);
  if (given.problem && !given.problem->empty()) inputs.push_back(*given.problem);
  if (given.figure) pictures = given.figure->plot;
  const bool pictorial = given.outputs_pictures;
  for (const std::string& path : given.output ? *given.output : options::Names{}) {
    if (pictorial && file_ending(path) != ".npy") pictures.push_back(path);
    else if (data.empty()) data = path;
    else throw InputError(option_name("-o") + " takes one file of numbers, not " + quote(data) + " and " + quote(path));
  }
  for (const std::string& path : pictures) picture_format(path, pictorial ? ", or .npy for its numbers" : "");
  if (pictorial) return;
  if (plot::format_of(data))
    throw InputError(option_name("-o") + " takes a table; for a picture, write " + option_name("--plot " + data));
  table_kind(data);
}

void Files::claim_outputs() {
  std::vector<std::string> outputs = pictures;
  if (!data.empty()) {
    outputs.push_back(data);
    require_no_input(resolved_path(data) + ".partial", inputs);
  }
  for (const std::string& path : outputs) {
    require_no_input(path, inputs);
    // Opening a pipe twice would end it for its reader.
    if (std::filesystem::is_other(path)) continue;
    const OutputFile trial(path);
    claims.try_emplace(resolved_path(path), path);
  }
}

void Files::check_apart(const std::string& checkpoint) const {
  require_no_input(checkpoint, inputs);
  const std::string path = resolved_path(checkpoint);
  if (claims.contains(path) || (!data.empty() && path == resolved_path(data) + ".partial"))
    throw InputError(fmt::format("the checkpoint {} is also an output; choose another name", quote(checkpoint)));
}

void Files::write(const Outcome& outcome) const {
  for (const std::string& path : pictures) write_picture(outcome.figure.value(), path);
  if (outcome.table && !data.empty()) write_table(data, outcome.table->columns, outcome.table->cells);
  if (outcome.raster && !data.empty()) {
    OutputFile file(data);
    file.write(npy_header(outcome.raster->type, outcome.raster->height, outcome.raster->width) + outcome.raster->bytes);
    file.commit();
  }
}

void write_picture(const plot::Figure& figure, const std::string& path) {
  const plot::Format format = picture_format(path);
  OutputFile file(path);
  file.write(plot::render(figure, format));
  file.commit();
}

} // namespace shoal
