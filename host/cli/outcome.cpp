// Writes a command's files, then its report or text, then its account.
#include <filesystem>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/cli/outcome.hpp>
#include <shoal/host/io/npy.hpp>
#include <shoal/host/plot/render.hpp>

namespace shoal::cli {

namespace {

plot::Format picture_format(const std::string& path, const char* alternative = "") {
  if (const std::optional<plot::Format> format = plot::format_of(path)) return *format;
  throw InputError("cannot tell the format of " + quote(path) + "; a picture's name must end in .png, .svg or .pdf" +
                   alternative);
}

} // namespace

Destinations::Destinations(const Arguments& arguments, const Console& console) : pictures(arguments.all("--plot")) {
  const bool pictorial = arguments.command == "portrait" || arguments.command == "basins";
  for (const std::string& path : arguments.all("--output")) {
    if (pictorial && file_ending(path) != ".npy") pictures.push_back(path);
    else if (data.empty()) data = path;
    else throw InputError("-o takes one file of numbers, not " + quote(data) + " and " + quote(path));
  }
  for (const std::string& path : pictures) {
    picture_format(path, pictorial ? ", or .npy for its numbers" : "");
    // Better to hear of a bad path now than after the run.
    if (console.leads()) OutputFile{path};
  }
  if (!pictorial && arguments.command != "compile") {
    if (plot::format_of(data)) throw InputError("-o takes a table; for a picture, write --plot " + data);
    table_kind(data);
  }
  // Opening a pipe twice would end it for its reader.
  if (!data.empty() && console.leads() && !std::filesystem::is_other(data)) OutputFile{data};
  draws = !pictures.empty() || arguments.keeps_figure;
}

std::string json_text(const Json& json) { return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n"; }

void close_report(Outcome& outcome, const Console& console) {
  outcome.report["notes"] = outcome.notes;
  outcome.report["warnings"] = console.warnings();
}

void write_picture(const plot::Figure& figure, const std::string& path) {
  const plot::Format format = picture_format(path);
  OutputFile file(path);
  file.write(plot::render(figure, format));
  file.commit();
}

void write_files(const Outcome& outcome, const Arguments& arguments, const Console& console) {
  const Destinations to(arguments, console);
  for (const std::string& path : to.pictures) write_picture(outcome.figure.value(), path);
  if (outcome.table && !to.data.empty()) write_table(to.data, outcome.table->columns, outcome.table->cells);
  if (outcome.raster && !to.data.empty()) {
    OutputFile file(to.data);
    file.write(npy_header(outcome.raster->type, outcome.raster->height, outcome.raster->width) + outcome.raster->bytes);
    file.commit();
  }
}

void deliver(Outcome outcome, const Arguments& arguments, Console& console) {
  if (!console.leads()) return;
  write_files(outcome, arguments, console);
  close_report(outcome, console);
  console.print(arguments.has("--json") ? json_text(outcome.report) : outcome.text);
  if (console.checkpoint) console.checkpoint->remove();
  if (!outcome.account.empty()) console.say(outcome.account);
  for (const std::string& note : outcome.notes)
    if (!arguments.has("--json")) console.say("note: " + note);
  console.flush_warnings();
}

} // namespace shoal::cli
