// The `shoal` program.
#include <shoal/host/cli/commands.hpp>

int main(int count, char** words) { return shoal::cli::run_program(count, words); }
