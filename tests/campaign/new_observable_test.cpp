// The recipe of docs/architecture.md for an observable: this file is all that it takes.
#include <gtest/gtest.h>

#include <cmath>

#include "campaign/run/run.hpp"
#include "campaign/work/single_state.hpp"
#include "host/measure/measurement.hpp"
#include "host/store/atomic_file.hpp"
#include "host/store/merge.hpp"
#include "support/reference.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

/// The share of |ψ|² in each plane of constant z.
std::vector<double> plane_weights(const std::vector<double>& psi, std::size_t size) {
  std::vector<double> weights(size);
  for (std::size_t site = 0; site < psi.size(); ++site) weights[site / (size * size)] += psi[site] * psi[site];
  return weights;
}

Campaign campaign_with_planes() {
  Campaign campaign = parse_campaign("[[grid]]\nsizes = [4, 6]\ndisorders = [12, 20]\nsamples = 5", "");
  campaign.model.measurements.push_back(std::make_shared<Measurement>(Measurement{
      .name = "planes",
      .shape = [](int size) { return std::vector<std::size_t>{static_cast<std::size_t>(size)}; },
      .measure = [](const SolvedSample& sample) { return plane_weights(sample.amplitudes(0), sample.key.size); }}));
  return campaign;
}

TEST(NewObservable, GoesThroughShardsAMergeAndPython) {
  const Workspace space;
  for (const std::uint64_t shard : {0, 1}) {
    run(campaign_with_planes(),
        {.out = space / std::to_string(shard), .hardware = {.device = "cpu"}, .shard = {shard, 2}});
  }
  merge({space / "0", space / "1"}, space / "all");
  int seen = 0;
  Store(space / "all").read_records(6, [&](const SampleRecord& record) {
    const State state = compute_state({1, Distribution::box, 6, record.disorder, record.index}, 0, {.device = "cpu"});
    EXPECT_LT(deviation(record.columns.at("planes").values, plane_weights(state.psi, 6)), 1e-8);
    ++seen;
  });
  EXPECT_EQ(seen, 10);

#ifdef MFSS_PYTHON_COMMAND
  const Outcome python = space.wait(
      space.start(MFSS_PYTHON_COMMAND " -c \"import mfss; c = mfss.open('all').samples(6, 20).columns['planes']; "
                                      "print(c.shape, round(c.sum(), 9))\""));
  EXPECT_EQ(python.out, "(5, 6) 5.0\n") << python.err;
#endif
}

TEST(NewObservable, ARecordNeedsNoStates) {
  const Workspace space;
  prepare_folder(space / "a");
  const std::vector<SampleRecord> records{{.disorder = 3, .index = 7, .columns = {{"table", {{2, 2}, {1, 2, 3, 4}}}}}};
  write_samples(space / "a", {}, 4, records);
  merge({space / "a"}, space / "b");
  std::vector<SampleRecord> found;
  Store(space / "b").read_records(4, [&](const SampleRecord& record) { found.push_back(record); });
  ASSERT_EQ(found.size(), 1);
  EXPECT_TRUE(found[0].moments.empty());
  EXPECT_EQ(found[0].columns.at("table").shape, records[0].columns.at("table").shape);
  EXPECT_EQ(found[0].columns.at("table").values, records[0].columns.at("table").values);
}

}  // namespace
}  // namespace mfss::testing
