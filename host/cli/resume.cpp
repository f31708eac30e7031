// The identity's names and spellings are part of the checkpoint format.
#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/cli/resume.hpp>
#include <shoal/host/cli/settings.hpp>
#include <shoal/host/codegen/cache.hpp>

#include <fmt/format.h>

#include <filesystem>

namespace shoal::cli {
namespace {

std::string table_digest(const MemberTable& table) {
  std::string chain = fmt::format("{}", fmt::join(table.names, ","));
  std::vector<double> piece;
  for (std::uint64_t at = 0, all = table.rows * table.names.size(); at < all; at += piece.size()) {
    piece.resize(std::min<std::uint64_t>(all - at, 1 << 16));
    table.values.read(at, piece);
    chain = digest(chain + digest(bytes_of(piece.data(), piece.size())));
  }
  return chain;
}

Identity identity_of(const Arguments& arguments, const Model& model, const Members& members) {
  Identity identity = {{"the command", arguments.command}, {"the model", digest(model.source->text)}};
  for (const char* option :
       {"--set",    "--vary",       "--samples", "--sampler",   "--seed",      "--time",         "--dt",
        "--method", "--rtol",       "--atol",    "--max-steps", "--precision", "--measure",      "--no-measures",
        "--after",  "--save-every", "--save-at", "--summary",   "--analysis",  "--second-order", "--target"})
    if (arguments.has(option)) identity[option] = fmt::format("{}", fmt::join(arguments.all(option), " "));
  if (members.table) identity["the table of --from"] = table_digest(*members.table);
  if (arguments.has("--problem"))
    identity["the file of --problem"] = digest(read_bytes(arguments.text("--problem"), SIZE_MAX));
  if (arguments.command != "run") return identity;
  // What a run keeps depends on where its results go.
  if (!arguments.has("--summary"))
    identity["the kind of output"] =
        file_ending(arguments.text("--output")) + (arguments.has("--json") && !arguments.has("--output") ? "json" : "");
  if (arguments.has("--plot")) identity["the plot"] = fmt::format("of {}", fmt::join(arguments.all("--show"), ","));
  return identity;
}

std::string checkpoint_path(const Arguments& arguments, const Identity& identity) {
  if (arguments.has("--checkpoint")) return arguments.text("--checkpoint");
  for (const char* option : {"--output", "--plot"})
    if (arguments.has(option) && !std::filesystem::is_other(arguments.text(option)))
      return arguments.text(option) + ".checkpoint";
  if (cache_folder().empty()) return {};
  std::string all;
  for (const auto& [name, value] : identity) all.append(name).append(1, '\n').append(value).append(1, '\n');
  return cache_folder() + "/" + digest(all) + ".checkpoint";
}

} // namespace

Scope resumable_scope(const Arguments& arguments, const Model& model, const Members& members, Console& console) {
  if (!console.leads() || !console.keeps_checkpoints()) return {console.communicator()};
  Identity identity = identity_of(arguments, model, members);
  const std::string path = checkpoint_path(arguments, identity);
  const std::optional<double> interval = number_from(arguments, "--checkpoint-every");
  if (interval && *interval < 0) throw InputError("--checkpoint-every takes a number of seconds");
  if (path.empty()) return {console.communicator()};
  if (arguments.has("--checkpoint")) OutputFile{path};

  Checkpoint& checkpoint = console.checkpoint.emplace(path, std::move(identity), interval);
  if (arguments.has("--resume") && !checkpoint.open())
    console.say("there is no checkpoint for this run, so it starts from the beginning");
  if (!arguments.has("--resume") && std::filesystem::exists(path))
    console.say(
        fmt::format("starting again, which will replace the checkpoint {}; --resume would go on from it", quote(path)));
  return {console.communicator(), &checkpoint};
}

} // namespace shoal::cli
