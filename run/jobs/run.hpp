// `mfss run`: computes the samples that a folder lacks, and then the campaign's fits.
#pragma once

#include "mfss/store.hpp"
#include "run/campaign/campaign.hpp"
#include "run/ranks/ranks.hpp"
#include "run/work/recorder.hpp"
#include "run/work/work_queue.hpp"

namespace mfss {

/// Throws std::invalid_argument before any work starts, or std::runtime_error after saving all that was finished.
RunSummary run(const Campaign& campaign, const RunOptions& options);

/// The store in `folder`. Throws std::invalid_argument, naming the difference, if it holds another model.
Store open_for(const Campaign& campaign, const std::filesystem::path& folder, bool verify);

/// Makes every fit of the campaign from the whole store, and saves each.
std::vector<SavedFit> run_fits(const Campaign& campaign, const Store& store, const Work& work);

/// `mfss run --budget`: a pilot, and then rounds of planning and computing. What is spent follows from the stored
/// samples and their measured costs, so it holds however a run has ended.
RunSummary run_with_budget(const Campaign& campaign, const RunOptions& options);

}  // namespace mfss
