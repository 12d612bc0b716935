// Bars and declared models on an emulated A100: their counts, the check, and whole campaigns.
#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include "cuda/gpu_test.hpp"
#include "emulator/emulated_run.hpp"
#include "emulator/emulator.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/device_check.hpp"

namespace mfss::testing {
namespace {

constexpr const char* kA100 = "MFSS_EMULATOR_MULTIPROCESSORS=108 MFSS_EMULATOR_SHARED_MEMORY=166912";

TEST_F(Gpu, EveryKernelForBarsDoesTheFlopsAndBytesThatItDeclares) {
  emulator::take_kernel_records();
  static_cast<void>(check_all_bars(gpu));
  static_cast<void>(check_bars({.size = 11, .gpu = gpu}));
  const auto records = emulator::take_kernel_records();
  EXPECT_EQ(records.size(), 6U);
  for (const auto& [name, record] : records) {
    EXPECT_NEAR(record.declared.flops, record.counted.flops, 0.01 * record.counted.flops) << name;
    EXPECT_NEAR(record.declared.bytes, record.counted.bytes, 0.01 * record.counted.bytes) << name;
  }
}

TEST_F(Gpu, TheCheckCatchesAFaultInEachKernelForBars) {
  emulator::settings().multiprocessors = 108;
  for (const Symmetry symmetry : all_symmetries()) {
    const EngineSpec engine{
        .size = 4, .gpu = cuda::survey().gpus.at(0), .model = built_in_model(symmetry, 3), .kind = SampleKind::bar};
    for (const std::string kernel : {"", "draw", "stencil", "panel", "triangle", "tiles"}) {
      emulator::settings().wrong_kernel = "bars: " + kernel;
      EXPECT_EQ(check_engine(engine).at(0).passed(), kernel.empty()) << kernel;
    }
  }
  emulator::settings() = {};
}

class DeclaredRun : public EmulatedRun {
 protected:
  void declare(const std::string& model, const std::string& rest) {
    std::string file = contents_of(source_file("examples/models/" + model + ".toml"));
    if (model == "quantum-hall") file.replace(file.find("disorder = 2.5"), 14, "energy = -2.7");  // not as a scan
    space.write("c.toml", file.substr(0, std::min(file.find("[[bars]]"), file.find("[[grid]]"))) + rest);
  }

  /// All that the samples of one kind hold, in the order of their keys.
  std::vector<double> values(const std::string& folder, SampleKind kind) {
    const Store store(space / folder);
    std::map<std::tuple<int, double, std::uint64_t>, std::vector<double>> samples;
    std::set<int> sizes;
    for (const auto& [point, count] : store.counts(kind)) sizes.insert(point.size);
    for (const int size : sizes) {
      store.read_records({size, kind}, [&](const SampleRecord& record) {
        samples[{size, record.control, record.index}] =
            kind == SampleKind::bar ? record.columns.at(kLyapunovColumn).values : record.moments.back().r;
      });
    }
    std::vector<double> all;
    for (const auto& [key, own] : samples) all.insert(all.end(), own.begin(), own.end());
    return all;
  }

  /// Gives what the run on the GPU said.
  std::string expect_the_cpus(SampleKind kind) {
    const Outcome outcome = run(kA100, "--out gpu --device cuda");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(space.mfss("run c.toml --device cpu --out cpu").status, 0);
    const std::vector<double> expected = values("cpu", kind);
    const std::vector<double> found = values("gpu", kind);
    EXPECT_LT(deviation(found, expected, true), 1e-5);
    // Only the CPU has its very bits.
    EXPECT_EQ(found == expected, contains(outcome.err, "to the CPU")) << outcome.err;
    for (const char* folder : {"cpu", "gpu"}) std::filesystem::remove_all(space / folder);
    return outcome.err;
  }
};

std::string bars_of(int size, double control) {
  return fmt::format("[measure]\nbar_length = 20\n[[bars]]\nsizes = [{}]\ndisorders = [{}]\nslices = {}\n", size,
                     control, 40 * size);
}

TEST_F(DeclaredRun, BarsGiveTheCpusExponents) {
  for (const auto& [model, size, control] :
       {std::tuple("anisotropic", 3, 9.0), {"chiral", 4, 1.0}, {"quantum-hall", 8, 2.5}, {"su2", 5, 6.0}}) {
    SCOPED_TRACE(model);
    declare(model, bars_of(size, control));
    EXPECT_FALSE(contains(expect_the_cpus(SampleKind::bar), "to the CPU"));
  }
  declare("percolation", bars_of(6, 0.9));
  EXPECT_PRED2(contains, expect_the_cpus(SampleKind::bar), "since they need an elimination");
}

TEST_F(DeclaredRun, StatesAreTheCpus) {
  for (const auto& [model, size, control] :
       {std::tuple("lieb", 3, 8.0), {"chern", 8, 1.0}, {"su2", 8, 6.0}, {"percolation", 6, 0.9}}) {
    SCOPED_TRACE(model);
    declare(model,
            fmt::format("[measure]\nq = [2]\n[[grid]]\nsizes = [{}]\ndisorders = [{}]\nsamples = 3\n", size, control));
    EXPECT_FALSE(contains(expect_the_cpus(SampleKind::lattice), "to the CPU"));
  }
}

TEST_F(DeclaredRun, AFaultInThePlannedStepsEndsARunOnANamedGpu) {
  declare("anderson", bars_of(3, 16));
  const Outcome outcome = run("MFSS_EMULATOR_WRONG_KERNEL='bars: planned steps'", "--out gpu --device cuda");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_PRED2(contains, outcome.err, "disagrees with the CPU");
}

// An emulated GPU is far slower than a core.
TEST_F(DeclaredRun, AutoLeavesBarsToTheCoresIfTheyAreFaster) {
  declare("anderson", bars_of(3, 16));
  EXPECT_PRED2(contains, run("", "--out auto").err, "faster by themselves");
}

TEST_F(DeclaredRun, ACampaignOfBarsAndStatesRunsToItsFit) {
  declare("anderson", R"(
[measure]
bar_length = 20
q = [2]
[[bars]]
sizes = [3, 4, 5]
disorders = [10, 13, 16, 19, 22]
slices = 400
[[grid]]
sizes = [4, 6]
disorders = [10, 13, 16, 19, 22]
samples = 4
[[fit]]
quantity = "lyapunov"
orders = [1, 1]
no_irrelevant = true
[[fit]]
exponent = "delta"
q = 2
lambda = 0.5
orders = [1, 1]
no_irrelevant = true
)");
  expect_the_cpus(SampleKind::bar);
  expect_the_cpus(SampleKind::lattice);
}

TEST_F(EmulatedRun, TheFirstHourFailsWithADriverThatIsTooOld) {
  space.write("first-hour", contents_of(source_file("docker/bundle/first-hour")));
  const Outcome outcome =
      space.wait(space.start("mkdir bin && ln -s \"$(command -v mfss_emulated)\" bin/mfss && MFSS_EMULATOR_DEVICES=0 "
                             "MFSS_EMULATOR_DRIVER=12040 sh first-hour devices tests"));
  EXPECT_EQ(outcome.status, 1);
  EXPECT_PRED2(contains, outcome.out, "too old");
  EXPECT_FALSE(contains(outcome.out, ": passed") || contains(outcome.out, ": skipped")) << outcome.out;
}

TEST_F(EmulatedRun, BenchGivesTheSlicesASecondOfEachDevice) {
  const auto rows =
      nlohmann::json::parse(space.wait(space.start("mfss_emulated bench --bars 3 --seconds 4 --threads 1 --json")).out);
  ASSERT_EQ(rows.size(), 2U);
  for (const auto& row : rows) EXPECT_GT(row["slices_per_second"], 0) << row;
}

}  // namespace
}  // namespace mfss::testing
