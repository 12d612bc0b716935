// All that most programs need of mfss. Link to the CMake target mfss::mfss.
//
//   #include <mfss/mfss.hpp>
//
//   mfss::run("campaign.toml", {.out = "results"});
//   const mfss::Store store = mfss::open("results");
//   const mfss::fit::Fit fit = mfss::scaling_fit(store);
//   const double nu = fit.estimates.at("nu").value;
//
// Bad input throws a std::invalid_argument, and any other failure a std::runtime_error. If a setting is at fault the
// error is a mfss::BadInput, whose setting() names it. The functions here spell settings as keywords, not as flags.
#pragma once

#include "mfss/eigenstates.hpp"
#include "mfss/errors.hpp"
#include "mfss/fit.hpp"
#include "mfss/moments.hpp"
#include "mfss/run.hpp"
#include "mfss/sample.hpp"
#include "mfss/store.hpp"
#include "mfss/table.hpp"

namespace mfss {

/// Computes the samples of a campaign file that the folder `options.out` lacks, and then the campaign's fits. Calling
/// it again resumes. docs/formats.md gives the keys of the file.
RunSummary run(const std::filesystem::path& campaign_file, const RunOptions& options);

/// The samples that a folder holds now; there must be some. It only reads, so a run may be writing there.
Store open(const std::filesystem::path& folder);

/// An exponent, with its error, for each L, W and box size. The default is α̃₀; for Δ̃₂ at λ = 1/10:
///   table(store, {.exponent = fit::Exponent::delta, .q = 2, .selection = {.lambda = 0.1}})
fit::Table table(const Store& store, const TableRequest& request = {});
/// The same from the file of a table.
fit::Table table(const std::filesystem::path& file, const TableRequest& request = {});

/// Finite-size scaling, as `mfss fit` does it. The estimates are called "Wc", "nu" and so on, and are to be quoted only
/// if the fit `qualifies()`. Without orders it chooses its window and whether to fit an irrelevant variable, unless
/// `choose` says otherwise.
fit::Fit scaling_fit(const fit::Table& table, const fit::FitOptions& options = {});
/// From a store, which also lets it choose the largest λ.
fit::Fit scaling_fit(const Store& store, const FitRequest& request = {});

/// The eigenstate nearest `energy` of one sample, with 3 ≤ L ≤ 1024 and 10⁻⁶ ≤ W ≤ 10⁶:
///   state({.size = 20, .disorder = 16.5})
///   state({.size = 64, .disorder = 5.95, .symmetry = Symmetry::symplectic, .dimension = 2}, 1.0)
State state(const SampleKey& key, double energy = 0, const Hardware& hardware = {});

/// R_q, S_q and the exponents of one state, for |q| ≤ 20 and box sizes that divide L:
///   moments(state, {.q = {0, 2}, .boxes = {2, 4}})
StateAnalysis moments(const State& state, const StateRequest& request = {});
/// The same from a wavefunction file of any code.
StateAnalysis moments(const std::filesystem::path& file, const StateRequest& request = {},
                      const formats::ReadOptions& options = {});

}  // namespace mfss
