// The controllers and the limiters by themselves: one member of a hand-written functor, with a log of its steps.
#include <shoal/kernels/entry/member.hpp>
#include <shoal/kernels/steppers/tableaus.hpp>

#include <gmock/gmock.h>

#include <cmath>
#include <vector>

namespace shoal::kernel::controller_test {

struct Log {
  std::vector<double> ends; ///< Of the accepted steps.
  int evaluations = 0;
};

/// The job's `data` points to it.
Log& log_of(const Job& job) { return **reinterpret_cast<Log* const*>(job.data); }

struct Logger : Observer {
  static constexpr u32 hooks = Hook::stop;
  static constexpr bool every_step = true;

  template <class F> static void stop(const Integrator<F, double>& in, const Step<F, double>& step) {
    if (step.mask()) log_of(in.job).ends.push_back(step.span.s1);
  }
};

/// Ends a step at each multiple of 0.3.
struct Stops : Limiter {
  static constexpr u32 hooks = Hook::limit_stop;

  template <class F> static void limit_stop(const Integrator<F, double>& in, double& stop) {
    stop = lesser(0.3 * (std::floor(Layout<F>::Controller::now(in) / 0.3 + 1e-9) + 1), stop);
  }
};

/// Keeps the steps after the time 0.5 short.
struct Caution : Limiter {
  static constexpr u32 hooks = Hook::limit_length;
  static constexpr double longest = 0.0625;

  template <class F> static void limit_length(const Integrator<F, double>&, const double& elapsed, double& length) {
    if (elapsed >= 0.5) length = lesser(longest, length);
  }
};

/// x' = k x^Power, with the uniform constant k.
template <class M, int Power, class... Limits> struct Growth : FunctorDefaults {
  using Real = double;
  using Method = M;
  using Limiters = kernel::Limiters<Limits...>;
  using Observers = kernel::Observers<Logger>;
  static constexpr int states = 1;

  template <class X> static void rates(const Job& job, const double*, const X&, const X* x, X* dx) {
    ++log_of(job).evaluations;
    dx[0] = job.wide.uniform[0] * (Power == 1 ? x[0] : x[0] * x[0]);
  }
};

struct Alone {
  static bool enters(bool running) { return running; }
  static bool stays(bool running, bool wants) { return running && wants; }
  static void meet() {}
};

struct Outcome : Log {
  double x = 0;
  int status = running;
  StepCounts steps{};
};

/// Over the span from 0 to 1.
Settings<double> settings_for(double rate, double step, double rtol = 1e-6) {
  Settings<double> settings{};
  settings.direction = 1;
  settings.span = 1;
  settings.step = step;
  settings.last_step = step;
  settings.longest_step = 1;
  settings.rtol = rtol;
  settings.atol = 1e-30;
  settings.first_fraction = 0.01;
  settings.step_limit = 1e5;
  settings.uniform[0] = rate;
  return settings;
}

/// From x = 1.
template <class F> Outcome follow(const Settings<double>& settings) {
  Outcome outcome;
  Log* const log = &outcome;
  Job job{};
  job.data = reinterpret_cast<const char*>(&log);
  job.wide = settings;
  job.steps = settings.step > 0 ? static_cast<u64>(1 / settings.step) : 0;
  Storage<F, double> storage{};
  const Lanes<double> lanes{};
  const Integrator<F, double> in(job, storage, lanes);
  in.state()[0] = 1;
  Progress progress{.steps = 0, .single_steps = 0, .budget = 1'000'000};
  initialise(in, true, progress);
  Alone group;
  while (in.running()) integrate(in, progress, group);
  outcome.x = in.state()[0];
  outcome.status = static_cast<int>(in.words[Layout<F>::status]);
  outcome.steps = Layout<F>::Controller::steps(in, progress);
  return outcome;
}

using testing::Contains;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::Pointwise;

TEST(Lockstep, TakesTheStepsOfTheGrid) {
  const Outcome run = follow<Growth<Euler, 1>>(settings_for(1, 0.25));
  EXPECT_THAT(run.ends, ElementsAre(0.25, 0.5, 0.75, 1));
  EXPECT_EQ(run.x, std::pow(1.25, 4));
  EXPECT_EQ(run.evaluations, 4);
}

TEST(Lockstep, KeepsTheLastFiniteStateOfAMemberThatDiverges) {
  const Outcome run = follow<Growth<Euler, 1>>(settings_for(0x1p402, 0.25));
  EXPECT_EQ(run.status, diverged);
  EXPECT_EQ(run.x, 0x1p800);
}

TEST(FixedGrid, ReturnsToItsGridAfterAStop) {
  const Outcome run = follow<Growth<Euler, 1, Stops>>(settings_for(1, 0.25));
  EXPECT_THAT(run.ends, Pointwise(DoubleNear(1e-15), {0.25, 0.3, 0.5, 0.6, 0.75, 0.9, 1.0}));
  EXPECT_NEAR(run.x, 1.25 * 1.05 * 1.2 * 1.1 * 1.15 * 1.15 * 1.1, 1e-14);
  EXPECT_EQ(run.steps.accepted, 7);
}

TEST(FixedGrid, KeepsToALimitersLength) {
  const Outcome run = follow<Growth<Euler, 1, Caution>>(settings_for(1, 0.25));
  EXPECT_EQ(run.ends.size(), 2 + 8);
  EXPECT_NEAR(run.x, std::pow(1.25, 2) * std::pow(1 + Caution::longest, 8), 1e-14);
}

TEST(Adaptive, KeepsTheErrorNearTheToleranceInStepsThatFollowTheOrder) {
  const Outcome loose = follow<Growth<Tsit5, 1>>(settings_for(-20, 0, 1e-6));
  const Outcome tight = follow<Growth<Tsit5, 1>>(settings_for(-20, 0, 1e-11));
  EXPECT_NEAR(loose.x / std::exp(-20), 1, 1e-5);
  EXPECT_NEAR(tight.x / std::exp(-20), 1, 1e-10);
  EXPECT_NEAR(tight.steps.accepted / loose.steps.accepted, 10, 2);
  EXPECT_EQ(tight.ends.back(), 1);
}

TEST(Adaptive, RejectsTooLongAFirstStepAndCountsItsWork) {
  const Outcome run = follow<Growth<Tsit5, 1>>(settings_for(-20, 1));
  EXPECT_GE(run.steps.rejected, 2);
  EXPECT_EQ(run.steps.accepted, run.ends.size());
  EXPECT_EQ(run.evaluations, 1 + Tsit5::evaluations<false> * (run.steps.accepted + run.steps.rejected));
}

TEST(Adaptive, ObeysAllItsLimiters) {
  const Outcome run = follow<Growth<Tsit5, 1, Stops, Caution>>(settings_for(0.1, 0));
  for (const double stop : {0.3, 0.6, 0.9}) EXPECT_THAT(run.ends, Contains(DoubleNear(stop, 1e-15)));
  for (std::size_t k = 1; k < run.ends.size(); ++k)
    EXPECT_TRUE(run.ends[k - 1] < 0.5 || run.ends[k] - run.ends[k - 1] <= 1.01 * Caution::longest);
  EXPECT_NEAR(run.x, std::exp(0.1), 1e-8);
}

TEST(Adaptive, EndsAMemberAtItsPoleOrItsLimitOfSteps) {
  Settings<double> settings = settings_for(2, 0);
  const Outcome pole = follow<Growth<Tsit5, 2>>(settings);
  EXPECT_EQ(pole.status, diverged);
  EXPECT_NEAR(pole.ends.back(), 0.5, 1e-5);
  settings.step_limit = 20;
  const Outcome cut = follow<Growth<Tsit5, 2>>(settings);
  EXPECT_EQ(cut.status, max_steps);
  EXPECT_EQ(cut.steps.accepted + cut.steps.rejected, 20);
}

// A hook that is misspelt, unlisted or takes other arguments does not compile.
using Plain = Growth<Tsit5, 1>;
struct Misspelt : Observer {
  static constexpr u32 hooks = Hook::stop;
  template <class F> static void stpo(const Integrator<F, double>&, const Step<F, double>&) {}
};
struct Unlisted : Limiter {
  template <class F> static void limit_stop(const Integrator<F, double>&, double&) {}
};
struct ShortOfAnArgument : Limiter {
  static constexpr u32 hooks = Hook::limit_length;
  template <class F> static void limit_length(const Integrator<F, double>&, double&) {}
};
struct Forgetful : Tsit5 {
  static constexpr u32 hooks = Hook::restart;
};
static_assert(IsObserver<Logger, Plain, double> && !IsObserver<Misspelt, Plain, double>);
static_assert(IsLimiter<Stops, Plain, double> && !IsLimiter<Unlisted, Plain, double>);
static_assert(!IsLimiter<ShortOfAnArgument, Plain, double>);
static_assert(!IsMethod<Forgetful, 1, Integrator<Plain, double>, double>);
static_assert(!IsController<Limiter, Plain, double>);

} // namespace shoal::kernel::controller_test
