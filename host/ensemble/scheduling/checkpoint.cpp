// The checkpoint file: a line with its version, then an archive of the identity and the contents.
#include <shoal/host/base/error.hpp>
#include <shoal/host/base/option_name.hpp>
#include <shoal/host/base/output_file.hpp>
#include <shoal/host/base/text.hpp>
#include <shoal/host/base/text_file.hpp>
#include <shoal/host/ensemble/scheduling/checkpoint.hpp>

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

namespace shoal {
namespace {

constexpr std::string_view checkpoint_mark = "shoal checkpoint ";

std::string first_line(int version) { return fmt::format("{}{:04}\n", checkpoint_mark, version); }

} // namespace

Checkpoint::Checkpoint(std::string path, Identity identity, std::optional<double> interval)
    : path_(std::move(path)), identity_(std::move(identity)), interval_(interval) {
  // An empty file, as mktemp makes, holds nothing to lose.
  if (std::error_code ignored; std::filesystem::exists(path_, ignored)) {
    std::string start(checkpoint_mark.size(), '\0');
    const bool regular = std::filesystem::is_regular_file(path_, ignored);
    if (regular) start.resize(open_input(path_).read(start.data(), start.size()));
    if (!regular || !checkpoint_mark.starts_with(start))
      throw InputError(quote(path_) +
                       " is no checkpoint, and would be replaced by one; move it, or name another with " +
                       option_name("--checkpoint"));
  }
  schedule(interval_.value_or(2));
}

void Checkpoint::schedule(double seconds) {
  next_ =
      Clock::now() + std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(std::min(seconds, 1e9)));
}

void Checkpoint::keep_identity(Archive& archive, std::string_view unchecked) const {
  std::string text;
  for (const auto& [name, value] : identity_) text.append(name).append(1, '\0').append(value).append(1, '\0');
  archive.keep(text);

  Identity stored;
  for (std::size_t at = 0; at < text.size();) {
    const std::string name = text.c_str() + at;
    archive.require((at += name.size() + 1) < text.size());
    at += (stored[name] = text.c_str() + at).size() + 1;
  }
  Identity wanted = identity_;
  for (const auto& [name, value] : wanted) stored.try_emplace(name);
  for (const auto& [name, value] : stored) {
    if (wanted[name] == value || name == unchecked) continue;
    const auto shown = [](const std::string& option) { return option.empty() ? "not given" : quote(option); };
    const std::string difference = name.starts_with("--") ? fmt::format("{} was {} and is now {}", option_name(name),
                                                                        shown(value), shown(wanted[name]))
                                                          : name + " differs";
    throw InputError(fmt::format(
        "the checkpoint {} is from another run: {}. Repeat that run's command, or leave out {} to start again",
        quote(path_), difference, option_name("--resume")));
  }
}

bool Checkpoint::open(const Respelt& respelt) {
  if (std::error_code missing; std::filesystem::file_size(path_, missing) == 0 || missing) return false;
  opened_ = open_input(path_);
  Archive archive(opened_, path_, true);
  std::string line(first_line(Archive::latest).size(), '\0');
  archive.require(opened_.read(line.data(), line.size()) == line.size() && line.starts_with(checkpoint_mark));
  version_ = Archive::latest;
  while (version_ > 0 && line != first_line(version_)) --version_;
  if (version_ == 0) throw InputError(fmt::format("the checkpoint {} is from a newer version of Shoal", quote(path_)));
  keep_identity(archive, version_ < respelt.since ? respelt.name : "");
  return true;
}

void Checkpoint::restore(const Contents& contents) {
  if (!opened_) return;
  Archive archive(opened_, path_, true);
  archive.version = version_;
  contents(archive);
  opened_.close();
  in_use_ = true;
}

void Checkpoint::save(const Contents& contents) {
  const auto seconds_from = [](Clock::time_point then) {
    return std::chrono::duration<double>(Clock::now() - then).count();
  };
  const Clock::time_point begun = Clock::now();
  try {
    // Another run's checkpoint must not outlive the files beside it, which this one takes over.
    if (!in_use_) unlink(path_.c_str());
    OutputFile file(path_);
    file.write(first_line(Archive::latest));
    // Waiting for the disk is worth it only once there is much to lose.
    Archive archive(file.file(), path_, false, seconds_from(started_) > 60);
    keep_identity(archive);
    contents(archive);
    if (archive.durable()) file.file().sync();
    file.commit();
    in_use_ = true;
    schedule(
        interval_.value_or(std::clamp(std::max(seconds_from(started_) / 10, 50 * seconds_from(begun)), 2.0, 600.0)));
  } catch (const Error& error) {
    problem_ = error.what();
    next_ = Clock::time_point::max();
  }
}

void Checkpoint::remove() {
  if (std::exchange(in_use_, false)) unlink(path_.c_str());
  remove_abandoned_copy(path_);
}

} // namespace shoal
