// The base of the tests that set up the emulated machine.
#pragma once

#include "../../emulator/machine.hpp"
#include "../../support/solve.hpp"

namespace shoal::test {

using emulator::machine;

class Emulated : public testing::Test {
protected:
  void TearDown() override {
    EXPECT_EQ(machine().resources, 0);
    machine() = {};
  }
  [[nodiscard]] bool matches_cpu(const DeviceOptions& device) const {
    return Solved(request, device).bits() == Solved(request, on("cpu")).bits();
  }

  Request request{"lorenz", "--vary rho=0:28:5000 --time 0.05"};
};

} // namespace shoal::test
