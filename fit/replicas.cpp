#include "mfss/fit/replicas.hpp"

#include <array>
#include <bit>
#include <cmath>

#include "mfss/fit/refits.hpp"

namespace mfss::fit {

std::mt19937_64 replica_stream(std::uint64_t seed, std::uint64_t replica) {
  std::seed_seq mixer{seed, seed >> 32U, replica, replica >> 32U};
  std::array<std::uint32_t, 2> words{};
  mixer.generate(words.begin(), words.end());
  return std::mt19937_64(std::bit_cast<std::uint64_t>(words));
}

std::vector<double> refit_exponents(const Table& table, const Fit& fit, const FitOptions& options,
                                    const std::function<std::vector<double>(std::size_t replica)>& values) {
  const ScalingData data(table);
  const ScalingModel model(data, fit.best.orders, options.prefactor);
  const Refitter refitter(model,
                          polish(model, data.whitened, Eigen::VectorXd::Map(fit.theta.data(), std::ssize(fit.theta))));
  std::vector<double> exponents(options.refits);
  parallel_for(exponents.size(), options.work, [&](std::size_t replica) {
    Eigen::VectorXd whitened = Eigen::VectorXd::Map(values(replica).data(), data.whitened.size());
    data.whiten(whitened);
    const Minimum refit = refitter.refit(whitened);
    exponents[replica] = refit.converged ? model.natural(refit.theta, refit.coefficients.head(1)).back().value : NAN;
  });
  return exponents;
}

}  // namespace mfss::fit
