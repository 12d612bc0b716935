#include "host/cpu/sparse_factor.hpp"

namespace mfss::cpu {
namespace {

class ReleasedFactor final : public Multifrontal {
 public:
  explicit ReleasedFactor(std::unique_ptr<SparseFactor<double>> factor) : factor_(std::move(factor)) {}

  Factorised factorise(std::span<const double> potential, double shift,
                       const std::function<bool()>& cancelled) override {
    return factor_->factorise(potential, {}, shift, cancelled);
  }
  void solve(std::span<double> x) override { factor_->solve(x); }

 private:
  std::unique_ptr<SparseFactor<double>> factor_;
};

}  // namespace

std::unique_ptr<Multifrontal> make_multifrontal(int size, Precision precision, int threads,
                                                std::optional<Compression> compression) {
  return std::make_unique<ReleasedFactor>(make_cubic_factor(size, precision, threads, compression));
}

}  // namespace mfss::cpu
