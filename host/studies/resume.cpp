// Where a study's checkpoint lies, and what identifies its run. The names and spellings are part of the format.
#include <shoal/host/base/digest.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/codegen/cache.hpp>
#include <shoal/host/studies/context.hpp>

#include <fmt/format.h>

#include <filesystem>

namespace shoal {
namespace {

/// The same SBML file was translated to another text before this version of the format.
constexpr Respelt translated_model{.name = "the model", .since = 3};

std::string table_digest(const MemberTable& table) {
  std::string chain = fmt::format("{}", fmt::join(table.names, ","));
  std::vector<double> piece;
  for (std::uint64_t at = 0, all = table.rows * table.names.size(); at < all; at += piece.size()) {
    piece.resize(std::min<std::uint64_t>(all - at, 1 << 16));
    table.values.read(at, piece);
    chain = digest(chain + digest(bytes_of(piece.data(), piece.size())));
  }
  for (const MemberTable::Label& label : table.labels)
    chain = digest(fmt::format("{}{}{}", chain, label.name, fmt::join(label.texts, "\n")));
  return chain;
}

std::string usual_checkpoint_path(const Files& files, const Identity& identity) {
  for (const std::string& path : {files.data, files.pictures.empty() ? "" : files.pictures.back()})
    if (!path.empty() && !std::filesystem::is_other(path)) return path + ".checkpoint";
  if (cache_folder().empty()) return {};
  std::string all;
  for (const auto& [name, value] : identity) all.append(name).append(1, '\n').append(value).append(1, '\n');
  return cache_folder() + "/" + digest(all) + ".checkpoint";
}

} // namespace

void Context::keep_checkpoints(const options::Checkpoints& options, const Model& model, const Members& members,
                               Identity identity) {
  const bool asked = options.resume || !options.checkpoint.empty() || options.checkpoint_every;
  if (!has_results() || !(asked || caller.command_line)) return;
  if (options.checkpoint_every.value_or(0) < 0)
    throw InputError(option_name("--checkpoint-every") + " takes a number of seconds");
  identity["the command"] = study_;
  identity["the model"] = digest(model.source->text);
  for (const auto& [name, points] : model.source->tables)
    identity["the data of the table " + name] = digest(bytes_of(points->data(), points->size()));
  if (members.table) identity["the table of --from"] = table_digest(*members.table);
  for (const Option& option : fields_) {
    if (!option.identifies) continue;
    const std::string name(option.long_name());
    if (!caller.command_line) {
      if (const std::string text = option.text(); !text.empty()) identity[name] = text;
    } else if (const auto words = caller.command_line->find(name); words != caller.command_line->end()) {
      identity[name] = fmt::format("{}", fmt::join(words->second, " "));
    }
  }

  const std::string path = options.checkpoint.empty() ? usual_checkpoint_path(files, identity) : options.checkpoint;
  if (path.empty()) return;
  files.check_apart(path);
  if (!options.checkpoint.empty()) {
    if (!std::filesystem::is_other(path)) OutputFile{path};
    files.claims.try_emplace(resolved_path(path), path);
  }
  checkpoint.emplace(path, std::move(identity), options.checkpoint_every);
  const Respelt respelt = model.source->origin == Source::Origin::translated ? translated_model : Respelt{};
  if (options.resume && !checkpoint->open(respelt))
    say("there is no checkpoint for this run, so it starts from the beginning");
  if (checkpoint->version() < respelt.since)
    warn(
        fmt::format("the checkpoint {} is from an earlier release, so Shoal cannot tell whether {} is unchanged; if it "
                    "is not, start again without {}",
                    quote(path), quote(model.source->name), option_name("--resume")));
  if (!options.resume && std::filesystem::exists(path))
    say(fmt::format("starting again, which will replace the checkpoint {}; {} would go on from it", quote(path),
                    option_name("--resume")));
}

} // namespace shoal
