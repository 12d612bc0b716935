#include <cmath>

#include "cuda/bar_device.hpp"
#include "cuda/gpu_test.hpp"
#include "host/model/built_in.hpp"
#include "run/hardware/device_check.hpp"
#include "run/hardware/records.hpp"
#include "support/plain_bar.hpp"
#include "support/workspace.hpp"

namespace mfss::testing {
namespace {

/// The volumes that the first k vectors span grow as their pivots do, but for the volumes of L. After a QR of X = PLU,
/// the diagonal of R is that of U times that of the R of L. The CPU's L stands in, since the two must be the same.
void expect_plain_growth(const cuda::Gpu& gpu, const SampleKey& key) {
  const Bar bar(key, 0.4);
  const std::unique_ptr<bars::BatchDevice> device = cuda::make_bar_device(gpu, 1);
  bars::BatchVectors& batch = *device->vectors_for(bar);
  const std::unique_ptr<bars::CarriedVectors> alone = bars::make_vectors(bar);
  PlainBar<std::complex<double>> plain(bar, alone->values());
  std::vector<double> expected = plain.walk(0, 3, 1);
  std::vector<double> found(bar.sites);
  batch.restart(0);
  for (const auto& [first, steps] : {std::pair(0, 2), {2, 1}}) {
    const std::array tries{bars::BatchVectors::Try{0, steps, first, &bar}};
    const bars::Growth growth = batch.try_steps(tries)[0];
    for (int k = 0; k < bar.sites; ++k) found[bar.sites - 1 - k] += std::log(growth.factors[k]);
    batch.accept(0);
    alone->draw(first, steps);
    alone->try_steps(steps);
    alone->accept();
  }
  const std::vector<double> of_lower = PlainBar<std::complex<double>>(bar, alone->values()).orthonormalise();
  for (std::size_t i = 0; i < expected.size(); ++i)
    ASSERT_NEAR(found[i * found.size() / expected.size()] + of_lower[i], expected[i], 1e-7)
        << describe(key) << ", " << i;
}

// Round the edges of a panel, a triangle and a tile.
TEST_F(Gpu, TheKernelsForBarsEqualAPlainLoopAtAwkwardWidths) {
  for (const Symmetry symmetry : all_symmetries()) {
    for (const int width : {3, 7, 9, 17, 33, symmetry == Symmetry::orthogonal ? 131 : 67})
      expect_plain_growth(gpu, {1, Distribution::gaussian, width, 6, 0, symmetry, 2});
    expect_plain_growth(gpu, {1, Distribution::box, 5, 18, 0, symmetry, 3});
    expect_plain_growth(gpu, {1, Distribution::cauchy, 3, 4, 0, symmetry, 4});
  }
}

TEST_F(Gpu, BarsTakeNarrowerPanelsAndFewerVectorsWhereSharedMemoryIsShort) {
  for (const auto& [symmetry, bytes] :
       {std::pair(Symmetry::orthogonal, 2200), {Symmetry::unitary, 2200}, {Symmetry::symplectic, 3400}}) {
    gpu.shared_memory = bytes;
    expect_plain_growth(gpu, {1, Distribution::box, 6, 18, 0, symmetry, 3});
  }
}

TEST_F(Gpu, BarsPassTheCheckOfMfssDevices) {
  for (const Comparison& result : check_all_bars(gpu))
    EXPECT_TRUE(result.passed()) << result.name << ": " << result.deviation;
}

class FewBars final : public SampleStream {
 public:
  FewBars(const Study& study, const EngineSpec& spec, std::vector<double> disorders)
      : study_(study), size_(spec.size), disorders_(std::move(disorders)) {
    compute_samples(study, spec, *this);
  }

  std::optional<SampleKey> next() override {
    if (given_ == disorders_.size()) return std::nullopt;
    return study_.key_at({size_, disorders_[given_++]}, 0);
  }
  void finished(const SampleKey& key, std::optional<SampleRecord> record) override {
    z[key.disorder] = record.value().columns.at(kLyapunovColumn).values;
  }
  bool cancelled() override { return false; }

  std::map<double, std::vector<double>> z;

 private:
  const Study& study_;
  int size_;
  std::vector<double> disorders_;
  std::size_t given_ = 0;
};

TEST_F(Gpu, BarsOfEachClassGiveTheCpusExponentsWhateverTheirBatch) {
  const std::vector disorders{4.0, 18.0, 1e4};
  for (const Symmetry symmetry : all_symmetries()) {
    for (const Distribution distribution : {Distribution::box, Distribution::cauchy}) {
      const Study study{.model = built_in_model(symmetry, 3, distribution), .bar_length = amount(20, kUsualBarLength)};
      EngineSpec spec = engine_for(study, {3, SampleKind::bar});
      const FewBars expected(study, spec, disorders);
      std::tie(spec.gpu, spec.slots) = std::pair(gpu, 2);
      const FewBars found(study, spec, disorders);
      for (const auto& [disorder, z] : expected.z) {
        for (std::size_t k = 0; k < z.size(); ++k) EXPECT_NEAR(found.z.at(disorder)[k], z[k], 1e-5 * z[k]) << disorder;
      }
      EXPECT_EQ(FewBars(study, spec, {18}).z.at(18), found.z.at(18));
    }
  }
}

}  // namespace
}  // namespace mfss::testing
