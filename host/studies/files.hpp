// The files that a study reads and writes.
#pragma once

#include <shoal/host/base/claims.hpp>
#include <shoal/host/studies/outcome.hpp>
#include <shoal/host/studies/shared_options.hpp>

namespace shoal {

struct Files {
  Files() = default;
  /// Checks the endings of the outputs. `model` is the model's name or path.
  Files(const std::string& model, const SharedOptions& given);

  /// Better to hear of a bad path before the run than after it. No other run can then write them while this lives.
  void claim_outputs();
  /// Refuses a checkpoint that would take the place of an input or an output.
  void check_apart(const std::string& checkpoint) const;
  void write(const Outcome& outcome) const;

  std::vector<std::string> inputs; ///< The model's file, the table of members and the problem file.
  std::vector<std::string> pictures;
  std::string data; ///< A table or a raster.
  std::map<std::string, Claim> claims;
};

void write_picture(const plot::Figure& figure, const std::string& path);

} // namespace shoal
