// When a factor is compressed, and the memory that it takes.
#include <cmath>

#include "host/cpu/sparse_factor.hpp"
#include "host/model/hamiltonian.hpp"
#include "host/solve/thinning.hpp"

namespace mfss::cpu {
namespace {

constexpr int kSmallestCompressed = 34;  // below which it does not pay
/// Laying out a larger lattice only to refuse it would take long.
constexpr int kLargestLaidOut = 160;
/// The tables of a thinned lattice, and the arrays of its factor.
constexpr std::size_t kThinningBytesPerSite = 130;

}  // namespace

std::optional<Compression> usual_compression(int size) {
  if (size < kSmallestCompressed) return std::nullopt;
  // The tiles' errors move a level by about tolerance/L, and the levels' spacing falls as 1/L³. The further half power
  // keeps down the solves of the largest lattices.
  const float tolerance = 0.04F * std::min(1.0F, std::pow(40.0F / static_cast<float>(size), 2.5F));
  return Compression{.least_pivots = 256, .least_rows = 2000, .tolerance = tolerance};
}

std::optional<Compression> compression_for(const Ordering& ordering, bool kramers_pairs) {
  // Those of the cubic lattice with L = 34. In two dimensions the fronts stay too small.
  constexpr double kFewestFlops = 1.5e10;
  const double levels = ordering.pattern->sites() / (kramers_pairs ? 2.0 : 1.0);
  if (ordering.tree->flops() < kFewestFlops || ordering.tree->fronts.back().pivots < 2000) return std::nullopt;
  return usual_compression(std::max(kSmallestCompressed, static_cast<int>(std::lround(std::cbrt(levels)))));
}

std::size_t thinned_factor_bytes(const Ordering& ordering, bool is_complex, std::optional<Compression> compression) {
  const Ordering& rest = *thinning_of(ordering)->ordering;
  const std::size_t tables = (is_complex ? 24 : 16) * (rest.pattern->columns.size() + ordering.pattern->columns.size());
  return tables + (compression ? compressed_factor_bytes(rest, is_complex, *compression)
                               : sparse_factor_bytes(rest, is_complex, Precision::single));
}

std::size_t multifrontal_bytes(int size, Precision precision) {
  const std::size_t factor = precision == Precision::single ? 1 : 2;
  if (size > kLargestLaidOut)
    return factor * 64 * site_count(size) * size;  // the bytes grow as L⁴; this is an upper bound
  // The thinning's tables are about as large as what it saves.
  return factor * (sparse_factor_bytes(*thinned_cubic_lattice(size)->ordering, false, Precision::single) +
                   kThinningBytesPerSite * site_count(size));
}

std::size_t compressed_multifrontal_bytes(int size) {
  const std::optional<Compression> compression = usual_compression(size);
  if (!compression || size > kLargestLaidOut) return multifrontal_bytes(size, Precision::single);
  return compressed_factor_bytes(*thinned_cubic_lattice(size)->ordering, false, *compression) +
         kThinningBytesPerSite * site_count(size);
}

}  // namespace mfss::cpu
