#include "host/model/sample.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <stdexcept>

#include "host/base/errors.hpp"
#include "host/model/lattice.hpp"
#include "host/model/random.hpp"

namespace mfss {
namespace {

constexpr std::array<std::string_view, 3> kDistributionNames{"box", "gaussian", "cauchy"};

}  // namespace

std::string_view name_of(Distribution distribution) {
  return kDistributionNames.at(static_cast<std::size_t>(distribution));
}

Distribution parse_distribution(std::string_view label, std::string_view name) {
  const auto* found = std::ranges::find(kDistributionNames, name);
  if (found != kDistributionNames.end()) return static_cast<Distribution>(found - kDistributionNames.begin());
  std::string known;
  for (const std::string_view each : kDistributionNames) known += fmt::format("{}{}", known.empty() ? "" : ", ", each);
  throw bad_input("{}: \"{}\" is not a distribution; choose from {}", labelled(label), name, known);
}

Counts of_kind(Counts counts, SampleKind kind) {
  std::erase_if(counts, [&](const auto& entry) { return entry.first.kind != kind; });
  return counts;
}

std::string describe(const SampleKey& key) {
  std::string model(name_of(key.distribution));
  if (key.symmetry != Symmetry::orthogonal) model += fmt::format(", {}", name_of(key.symmetry));
  if (key.dimension != 3) model += fmt::format(", d = {}", key.dimension);
  return fmt::format("seed {}, {}, L = {}, W = {}{}, sample {}", key.seed, model, key.size, key.disorder,
                     key.scanned_energy ? fmt::format(", E = {}", *key.scanned_energy) : "", key.index);
}

double canonical_disorder(double disorder) {
  const std::string text = fmt::format("{:.11e}", disorder);
  std::from_chars(text.data(), text.data() + text.size(), disorder);
  return disorder;
}

int checked_dimension(std::string_view label, std::int64_t dimension) {
  if (dimension < 2 || dimension > 4) throw bad_input("{}: {} is not one of 2, 3, 4", labelled(label), dimension);
  return static_cast<int>(dimension);
}

int checked_size(std::string_view label, std::int64_t size) {
  if (size < kMinSize) {
    throw bad_input("{}: {} is too small; a periodic lattice needs L ≥ {}", labelled(label), size, kMinSize);
  }
  if (size > kMaxSize) {
    throw bad_input("{}: {} is too large to fit in memory; the limit is L ≤ {}", labelled(label), size, kMaxSize);
  }
  return static_cast<int>(size);
}

double checked_disorder(std::string_view label, double disorder) {
  if (!std::isfinite(disorder)) {
    throw bad_input("{}: {} is not a finite number; W must be above 0", labelled(label), disorder);
  }
  if (disorder <= 0) {
    throw bad_input("{}: {} is not positive; W must be above 0, as the clean lattice has no single nearest state",
                    labelled(label), disorder);
  }
  if (disorder < kMinDisorder || disorder > kMaxDisorder) {
    throw bad_input("{}: {} is out of range; double precision resolves states for {:g} ≤ W ≤ {:g}", labelled(label),
                    disorder, kMinDisorder, kMaxDisorder);
  }
  return canonical_disorder(disorder);
}

double checked_energy(std::string_view label, double energy) {
  if (!std::isfinite(energy)) throw bad_input("{}: {} is not a finite number", labelled(label), energy);
  return energy + 0.0;  // −0 becomes 0
}

std::vector<double> draw_site_energies(const SampleKey& key, std::size_t sites) {
  const RandomStream stream(key, RandomStream::Purpose::potential);
  const double disorder = canonical_disorder(key.disorder);
  std::vector<double> potential(sites);
  for (std::size_t site = 0; site < sites; site += 4) {
    const Four energies = site_energies(key.distribution, disorder, stream.uniform(site / 4));
    std::copy_n(energies.begin(), std::min<std::size_t>(4, sites - site), &potential[site]);
  }
  return potential;
}

std::vector<double> draw_potential(const SampleKey& key) {
  return draw_site_energies(key,
                            cells_of(checked_size("size", key.size), checked_dimension("dimension", key.dimension)));
}

}  // namespace mfss
