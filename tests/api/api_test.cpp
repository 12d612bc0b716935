#include <gtest/gtest.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <numbers>

#include "mfss/mfss.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

TEST(Api, RunsOpensAndFitsAsTheCommandDoes) {
  const Workspace folder;
  folder.write("c.toml", "[[grid]]\nsizes = [4, 6, 8]\ndisorders = [12, 14, 16, 18, 20]\nsamples = 100\n");
  EXPECT_EQ(run(folder / "c.toml", {.out = folder / "s", .hardware = {.device = "cpu"}}).computed, 1500);
  const Store store = mfss::open(folder / "s");
  const TableRequest request{.selection = {.lambda = 0.5}};
  EXPECT_EQ(fit::to_csv(table(store, request)), folder.mfss("table s --lambda 1/2").out);

  text::Settings settings;
  for (const auto& [name, value] : {std::pair("orders", "2,1"), {"no-irrelevant", "true"}, {"refits", "20"}})
    settings.set(name, value);
  const fit::FitOptions options = parse_fit_request(settings).options;
  const double critical = scaling_fit(store, {request, options}).estimates.at("Wc").value;
  EXPECT_EQ(scaling_fit(table(store, request), options).estimates.at("Wc").value, critical);
  const Json printed =
      Json::parse(folder.mfss("fit s --lambda 1/2 --orders 2,1 --no-irrelevant --refits 20 --json").out);
  EXPECT_DOUBLE_EQ(printed.at("Wc").at("value").get<double>(), critical);
}

// A strip beyond the window spoils any fit that may not leave it out.
TEST(Api, TheDefaultFitIsThatOfTheCommand) {
  const Workspace folder;
  folder.write("c.toml", "[[grid]]\nsizes = [4, 6, 8]\ndisorders = [2, 12, 14, 16, 18, 20, 22, 90]\nsamples = 300\n");
  run(folder / "c.toml", {.out = folder / "s", .hardware = {.device = "cpu"}});
  const Store store = mfss::open(folder / "s");
  const TableRequest at_half{.selection = {.lambda = 0.5}};
  const auto expect_same = [&](const fit::Fit& own, const std::string& options) {
    const Json printed = Json::parse(folder.mfss("fit s --json " + options).out);
    for (const char* name : {"Wc", "nu"}) {
      EXPECT_EQ(printed.at(name).at("value"), own.estimates.at(name).value) << options;
      EXPECT_EQ(printed.at(name).at("high"), own.estimates.at(name).high.value()) << options;
    }
  };
  expect_same(scaling_fit(store), "");
  const fit::Fit of_table = scaling_fit(table(store, at_half), {.refits = 50});
  EXPECT_TRUE(of_table.choices.selection.range.has_value());
  expect_same(of_table, "--lambda 1/2 --refits 50");
}

TEST(Api, TheSecondMomentOfAStateIsItsSumOfFourthPowers) {
  const State found = state({.size = 6, .disorder = 16.5}, 0, {.device = "cpu"});
  double sum = 0;
  for (const double amplitude : found.psi) sum += std::pow(amplitude, 4);
  EXPECT_NEAR(moments(found, {.q = {2}, .boxes = {1}}).rows.at(0).r, sum, 1e-13);
}

// A ring with a flux φ through each bond has the levels 2 cos(2πn/N + φ).
TEST(Api, TheEigenstatesOfARingWithFluxAreThoseOfTheClosedForm) {
  constexpr int kSites = 300;
  constexpr double kFlux = 0.003;
  Eigen::SparseMatrix<std::complex<double>> ring(kSites, kSites);
  std::vector<double> levels;
  for (int i = 0; i < kSites; ++i) {
    ring.insert(i, (i + 1) % kSites) = std::polar(1.0, kFlux);
    ring.insert((i + 1) % kSites, i) = std::polar(1.0, -kFlux);
    levels.push_back(2 * std::cos(2 * std::numbers::pi * i / kSites + kFlux));
  }
  std::ranges::sort(levels, {}, [](double level) { return std::abs(level - 0.7); });
  std::sort(levels.begin(), levels.begin() + 3);
  const auto [values, vectors] = eigenstates(ring, 0.7, 3);
  for (int i = 0; i < 3; ++i) {
    EXPECT_NEAR(values[i], levels[i], 1e-12);
    EXPECT_NEAR(std::norm(vectors(17, i)), 1.0 / kSites, 1e-9);
  }
  ring.coeffRef(4, 5) = 2;
  EXPECT_PRED2(contains, refusal([&] { eigenstates(ring); }), "H[4, 5] = 2");
}

TEST(Api, ErrorsNameKeywordsAndNoFlags) {
  try {
    state({.size = 6, .disorder = 16.5}, 0, {.device = "abacus"});
    FAIL();
  } catch (const BadInput& error) {
    EXPECT_EQ(error.setting(), "device");
    EXPECT_TRUE(std::string(error.what()).starts_with("device: \"abacus\""));
  }
  EXPECT_PRED2(contains, refusal([] { state({.size = 2, .disorder = 1}); }), "size: 2 is too small");
  EXPECT_PRED2(contains, refusal([] { mfss::open("no such folder"); }), "no such folder");
}

}  // namespace
}  // namespace mfss::testing
