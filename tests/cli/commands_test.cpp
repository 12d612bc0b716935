#include <fmt/format.h>
#include <gtest/gtest.h>

#include <chrono>
#include <csignal>
#include <nlohmann/json.hpp>
#include <thread>

#include "fit/analysis/fit_source.hpp"
#include "host/base/hdf5.hpp"
#include "support/reference.hpp"
#include "support/synthetic.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

using nlohmann::json;

const std::string kTable = " --exponent delta --q 2 --lambda-max 0.5";

std::string campaign(int samples, const std::string& sizes = "[6, 8]") {
  return "seed = 3\n[[grid]]\nsizes = " + sizes +
         "\ndisorders = [12, 14, 16, 18, 20]\nsamples = " + std::to_string(samples) + "\n";
}

TEST(Run, OneThreadTwoThreadsAndAnInterruptedRunGiveTheSameTable) {
  const Workspace space;
  space.write("c.toml", campaign(150));
  for (const std::string solver : {"filter", "direct"}) {
    const std::string run = fmt::format("run c.toml --device cpu --json --solver {0} --out {0}", solver);
    ASSERT_EQ(space.mfss(run + "1 --threads 1").status, 0);
    ASSERT_EQ(space.mfss(run + "2 --threads 2").status, 0);
    const pid_t process = space.start("exec mfss " + run + "3 --threads 1");
    while (!std::filesystem::exists(space / (solver + "3/last-campaign.toml")))
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    std::this_thread::sleep_for(std::chrono::milliseconds(60));
    kill(process, SIGTERM);
    const Outcome interrupted = space.wait(process);
    ASSERT_EQ(interrupted.status, 3);
    EXPECT_EQ(json::parse(space.mfss(run + "3").out)["computed"],
              1500 - json::parse(interrupted.out)["computed"].get<int>());
    EXPECT_EQ(json::parse(space.mfss(run + "3").out)["computed"], 0);
    const auto table = [&](int store) { return space.mfss(fmt::format("table {}{}{}", solver, store, kTable)).out; };
    EXPECT_PRED2(contains, table(1), "W,L,l,value,error,corr_1,corr_2,corr_3,corr_4\n12,6,1,");
    EXPECT_EQ(table(1), table(2));
    EXPECT_EQ(table(1), table(3));
  }
}

TEST(Run, SavesAFitThatItsStoreAndItsTableBothRepeat) {
  const Workspace space;
  space.write("c.toml", campaign(80) + "[[fit]]\nlambda = \"1/2\"\nno_irrelevant = true\norders = [2, 1]\n");
  const Outcome run = space.mfss("run c.toml --out s");
  ASSERT_EQ(run.status, 0) << run.err;
  EXPECT_PRED2(contains, run.out, "only a rough answer");
  EXPECT_PRED2(contains, run.err, "800/800 samples");
  const std::string saved = contents_of(space / "s/fits/1-alpha-q0-fixed.json");
  EXPECT_EQ(space.mfss("fit s --exponent alpha --q 0 --lambda 1/2 --no-irrelevant --orders 2,1 --json").out, saved);
  space.write("t.csv", space.mfss("table s --exponent alpha --q 0 --lambda 0.5").out);
  EXPECT_EQ(space.mfss("fit t.csv --no-irrelevant --orders 2,1 --json").out, saved);
  EXPECT_LT(json::parse(saved)["Wc"]["low"], json::parse(saved)["Wc"]["high"]);
  EXPECT_TRUE(
      json::parse(space.mfss("fit t.csv --no-irrelevant --orders 2,1 --refits 0 --json").out)["nu"]["low"].is_null());
}

// An independent program found 4.038 from 2000 samples, which scatter by 0.17. With their kurtosis of 5, a scatter has
// the same standard error as a mean.
TEST(Run, AlphaZeroAtTheCriticalPointIsThatOfAnIndependentProgram) {
  const Workspace space;
  const int samples = amount(100, 2000);
  space.write("c.toml", "[[grid]]\nsizes = [20]\ndisorders = [16.5]\nsamples = " + std::to_string(samples));
  ASSERT_EQ(space.mfss("run c.toml --out s").status, 0);
  const fit::Block block = Source({space / "s"}).table({.selection = {.lambda = 0.1}}).blocks.at(0);
  EXPECT_NEAR(block.values[0], 4.038, 3 * 0.17 * std::sqrt(1.0 / samples + 1.0 / 2000));
  EXPECT_NEAR(block.errors[0] * std::sqrt(samples), 0.17, 4 * 0.17 * std::sqrt(1.0 / samples + 1.0 / 2000));
}

TEST(Run, ADryRunCountsTheSamplesAndWritesNothing) {
  const Workspace space;
  space.write("c.toml", campaign(1000));
  const json forecast = json::parse(space.mfss("run c.toml --out s --dry-run --json --shard 1/4").out);
  EXPECT_EQ(forecast["samples"], 2500);
  EXPECT_GT(forecast["seconds"], 0);
  EXPECT_FALSE(std::filesystem::exists(space / "s"));
}

TEST(Commands, BadInputGetsStatusTwoAndItsCauseBeforeAnyWork) {
  const Workspace space;
  space.write("c.toml", campaign(2));
  space.write("other.toml", campaign(2) + "[model]\ndistribution = \"gaussian\"");
  space.write("huge.toml", campaign(2, "[6, 1000]"));
  ASSERT_EQ(space.mfss("run c.toml --out s").status, 0);
  for (const auto& [arguments, cause] : std::vector<std::pair<std::string, std::string>>{
           {"run other.toml --out s", R"(distribution = "box" and distribution = "gaussian")"},
           {"run huge.toml --out new", "grid.sizes: 1000 does not fit in memory"},
           {"run missing.toml --out new", "missing.toml"},
           {"run c.toml", "--out is required"},
           {"run c.toml --out c.toml", "Not a directory"},
           {"run c.toml --out new --threads 0", "--threads: 0"},
           {"run c.toml --out new --thread 2", "did you mean --threads?"},
           {"run c.toml --out new --shard 4/4", "count from 0"},
           {"run c.toml --out new --time-limit soon", "--time-limit"},
           {"run c.toml extra --out new", "extra"},
           {"state --size 2 --disorder 1 --out new", "--size: 2 is too small"},
           {"state --size 4 --disorder -1 --out new", "--disorder: -1 is not positive"},
           {"state --size 4 --disorder nan --out new", "--disorder: nan"},
           {"table s --exponent delta", "--q is required"},
           {"table s --exponent delta --q -7", "q = -7 is not measured"},
           {"fit s --orders 1,2,3", "--orders"},
           {"fit nowhere", "nowhere"},
           {"state --size 4 --disorder 1 --distribution cauchy --solver filter --out new", "use direct"},
           {"ft", "did you mean fit?"}}) {
    const Outcome outcome = space.mfss(arguments);
    EXPECT_EQ(outcome.status, 2) << arguments;
    EXPECT_PRED2(contains, outcome.err, cause);
    EXPECT_EQ(outcome.out, "");
  }
  EXPECT_FALSE(std::filesystem::exists(space / "new"));
}

TEST(Commands, EachHasHelpWithAnExample) {
  const Workspace space;
  for (const std::string command : {"run", "status", "merge", "state", "table", "fit", "spectrum", "analyse", "import",
                                    "pdf", "correlate", "report", "devices", "plan"}) {
    const Outcome help = space.mfss(command + " --help");
    EXPECT_EQ(help.status, 0);
    EXPECT_PRED2(contains, help.out, ":\n  mfss " + command);
  }
}

TEST(Commands, ASearchThatFindsNothingExitsWithFourAndStillShowsItsBest) {
  const Workspace space;
  space.write("t.csv",
              fit::to_csv(plain_table(
                  {4, 8, 16}, {1, 2, 3, 4, 5, 6, 7}, [](double w, double l) { return std::sin(w * l); }, 1e-3, 1)));
  const Outcome outcome = space.mfss("fit t.csv --no-irrelevant --refits 50 --out saved");
  EXPECT_EQ(outcome.status, 4);
  EXPECT_PRED2(contains, outcome.out, "only the best candidate");
  EXPECT_PRED2(contains, contents_of(space / "saved/fit.search.csv"), "\"2,1\",5,");
}

TEST(State, IsTheNearestEigenstateOfItsOwnPotential) {
  const Workspace space;
  ASSERT_EQ(
      space.mfss("state --size 7 --disorder 9 --sample 4 --energy -1.5 --distribution gaussian --out s.h5").status, 0);
  const Hdf5Handle file(H5Fopen((space / "s.h5").c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  const auto dataset = [&](const char* name) {
    std::vector<double> values(343);
    H5Dread(Hdf5Handle(H5Dopen2(file, name, H5P_DEFAULT)), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT,
            values.data());
    return values;
  };
  double energy = 0;
  H5Aread(Hdf5Handle(H5Aopen(file, "energy", H5P_DEFAULT)), H5T_NATIVE_DOUBLE, &energy);
  EXPECT_EQ(dataset("potential"), sample(7, 9, 4, Distribution::gaussian).potential);
  EXPECT_EQ(
      fault_of(problem({7, dataset("potential")}, -1.5), {{.converged = true, .levels = {{energy}}}, {dataset("psi")}}),
      "");
}

}  // namespace
}  // namespace mfss::testing
