// The factors that the searches of one pattern share. Each, and the ordering too, is made when it is first needed.
#pragma once

#include "host/cpu/balanced_factor.hpp"

namespace mfss::cpu {

struct FactorNeeds {
  Precision precision = Precision::single;
  bool may_thin = false;      ///< the diagonal as it stands gives usable pivots
  bool may_compress = false;  ///< it is to lead a search, and not to count
  bool has_kramers_pairs = false;
};

template <typename Scalar>
class FactorStore {
 public:
  FactorStore(std::shared_ptr<const HoppingPattern> pattern, Positions positions, int threads)
      : pattern_(std::move(pattern)), positions_(std::move(positions)), threads_(threads) {}
  FactorStore(const FactorStore&) = delete;
  FactorStore& operator=(const FactorStore&) = delete;
  ~FactorStore() = default;

  [[nodiscard]] bool serves(const HoppingPattern& pattern, const Positions& positions, int threads) const {
    return threads == threads_ && (&pattern == pattern_.get() || pattern == *pattern_) && positions == positions_;
  }

  BalancedFactor<Scalar>& factor(const FactorNeeds& needs) {
    if (needs.may_thin && !factors_.contains(Kind::by_columns))
      add(Kind::by_columns,
          make_column_factor<Scalar>(pattern_, [this] { return whole(Precision::double_precision); }));
    if (needs.may_thin && factors_[Kind::by_columns]) return *factors_[Kind::by_columns];

    const bool thins = needs.may_thin && needs.precision == Precision::single;
    const std::optional<Compression> compression =
        thins && needs.may_compress ? compression_for(ordering(), needs.has_kramers_pairs) : std::nullopt;
    const Kind kind = compression                            ? Kind::compressed
                      : thins                                ? Kind::thinned
                      : needs.precision == Precision::single ? Kind::single
                                                             : Kind::in_double;
    if (!factors_.contains(kind))
      add(kind, thins ? make_thinned_factor<Scalar>(ordering(), threads_, compression) : whole(needs.precision));
    return *factors_[kind];
  }

  bool has_missed = false;  ///< a level, in a matrix whose count might have been spared

 private:
  enum class Kind : std::uint8_t { by_columns, single, thinned, compressed, in_double };

  const Ordering& ordering() {
    if (!ordering_) ordering_ = ordering_of(pattern_, positions_);
    return *ordering_;
  }

  std::unique_ptr<SparseFactor<Scalar>> whole(Precision precision) {
    return make_sparse_factor<Scalar>(ordering(), precision, threads_);
  }

  void add(Kind kind, std::unique_ptr<SparseFactor<Scalar>> made) {
    factors_[kind] = made ? std::make_unique<BalancedFactor<Scalar>>(pattern_, std::move(made)) : nullptr;
  }

  std::shared_ptr<const HoppingPattern> pattern_;
  Positions positions_;
  int threads_;
  std::shared_ptr<const Ordering> ordering_;
  std::map<Kind, std::unique_ptr<BalancedFactor<Scalar>>> factors_;  ///< by columns it is empty if that would not pay
};

}  // namespace mfss::cpu
