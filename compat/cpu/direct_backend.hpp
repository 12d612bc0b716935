#pragma once

#include "host/cpu/filter_backend.hpp"
#include "host/cpu/multifrontal.hpp"

namespace mfss::cpu {

class CpuDirectBackend final : public DirectBackend {
 public:
  /// `threads` share the large fronts.
  explicit CpuDirectBackend(SlotShape shape, Precision precision = Precision::single, int threads = 1,
                            std::optional<Compression> compression = {})
      : vectors_(shape), factor_(make_multifrontal(shape.size, precision, threads, compression)) {}

  static std::size_t bytes(SlotShape shape, Precision precision) {
    return CpuFilterBackend::bytes(shape) + multifrontal_bytes(shape.size, precision);
  }

  CpuFilterBackend& vectors() override { return vectors_; }

  Factorised factorise(std::span<const double> potential, double shift,
                       const std::function<bool()>& cancelled) override {
    return factor_->factorise(potential, shift, cancelled);
  }

  void precondition(std::optional<double> energy) override {
    std::vector<double> x = vectors_.direction(energy);
    factor_->solve(x);
    request::Start start{0, 0, x};
    vectors_.run(std::span(&start, 1));
  }

  std::vector<double> project(int count) override { return vectors_.project(count); }

 private:
  CpuFilterBackend vectors_;
  std::unique_ptr<Multifrontal> factor_;
};

}  // namespace mfss::cpu
