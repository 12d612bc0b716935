#include "campaign/hardware/bar_engine.hpp"

#include <bit>
#include <cmath>

#include "host/bars/green_bar.hpp"
#include "host/bars/transfer.hpp"
#include "host/base/errors.hpp"
#include "host/base/parallel.hpp"
#include "host/model/models.hpp"

namespace mfss {
namespace {

class BarRecords final : public RecordEngine {
 public:
  explicit BarRecords(const StoreModel& model) : model_(model) {}

  void run(SampleStream& stream) override {
    const auto cancelled = [&stream] { return stream.cancelled(); };
    bars::Transfer transfer(cancelled);
    try {
      while (const std::optional<SampleKey> key = stream.cancelled() ? std::nullopt : stream.next()) {
        SampleRecord record{.disorder = control_of(*key), .index = key->index};
        const double energy = key->scanned_energy.value_or(model_.energy);
        std::vector<double> z =
            model_.user ? of_users_bar(*key, {.energy = energy, .cancelled = cancelled}, record)
                        : transfer.exponents(Bar(*key, energy), std::int64_t{model_.bar_length} * key->size);
        z.resize(kKeptExponents, NAN);  // a narrow bar has fewer
        for (double& value : z) value *= key->size;
        record.columns[kLyapunovColumn] = {{kKeptExponents}, std::move(z)};
        stream.finished(*key, std::move(record));
      }
    } catch (const Stopped&) {
      if (!stream.cancelled()) throw;  // by the user's function
    }
  }

  [[nodiscard]] int slots() const override { return 1; }

 private:
  std::vector<double> of_users_bar(const SampleKey& key, bars::GreenRequest request, SampleRecord& record) const {
    const UserSample bar = model_.user->draw_bar(key);
    record.fingerprints = {std::bit_cast<std::uint64_t>(signature_of_bar(bar))};
    const std::size_t alike = model_of(model_.symmetry).has_kramers_pairs ? 2 : 1;
    request.count = static_cast<int>(alike * kKeptExponents);
    request.dropped = dropped_length(model_.bar_length) * key.size;
    try {
      const std::vector<double> all = bars::green_exponents(bar, request).values;
      if (all.size() < alike) throw bad_input("only one channel gets through, so it has no Kramers pairs");
      std::vector<double> exponents(all.size() / alike);
      for (std::size_t i = 0; i < alike * exponents.size(); ++i)
        exponents[i / alike] += all[i] / static_cast<double>(alike);
      return exponents;
    } catch (const std::invalid_argument& cause) {
      throw bad_input("the bar with L = {}, {} = {}, sample {}: {}", key.size, model_.control(), control_of(key),
                      key.index, cause);
    }
  }

  const StoreModel& model_;
};

double sites_of(const EngineSpec& spec) { return std::pow(side_of(spec.size), spec.dimension - 1); }

}  // namespace

std::unique_ptr<RecordEngine> make_bar_engine(const StoreModel& model) { return std::make_unique<BarRecords>(model); }

std::size_t bar_bytes(const EngineSpec& spec) {
  if (spec.user) return spec.user->costs.at(spec.size).bytes;
  return static_cast<std::size_t>(std::min(bars::Transfer::bytes(parts_of(spec.symmetry), sites_of(spec)), 1e18));
}

double bar_cost(const EngineSpec& spec) {
  if (spec.user) return spec.user->costs.at(spec.size).flops / 3e10;
  return (spec.bar_length + 20.0) * side_of(spec.size) *
         bars::Transfer::seconds_a_slice(parts_of(spec.symmetry), sites_of(spec));
}

UserModel::Cost cost_of_bar(const UserSample& bar) {
  const double rows = bar.hamiltonian.rows();
  const double widest = bars::widest_slice(bar);
  const double parts = bar.hamiltonian.is_complex() ? 2 : 1;
  // The elimination, and drawing a row in Python, which takes as long as 30,000 flops. The matrix stands in several
  // copies.
  return {rows * (5 * parts * parts * widest * widest + 3e4),
          static_cast<std::size_t>(
              parts * (100 * widest * widest + 60 * (rows + std::ssize(bar.hamiltonian.pattern->columns))))};
}

}  // namespace mfss
