// The `shoal` program.
#include <shoal/host/cli/program.hpp>
#include <shoal/host/mpi/launch.hpp>

#include <cstdio>

int main(int count, char** words) {
  try {
    return shoal::cli::run_program(count, words, shoal::join_launch().get());
  } catch (const std::exception& error) {
    std::fprintf(stderr, "shoal: %s\n", error.what());
    return 1;
  }
}
