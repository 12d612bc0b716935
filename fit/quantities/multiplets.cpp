#include "fit/quantities/multiplets.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <set>

#include "host/store/study.hpp"

namespace mfss {
namespace {

/// The column `sectors` of each bar, one after another in a row.
using StoredBars = std::vector<std::vector<double>>;
constexpr std::size_t kInSector = kSectorExponents + 1;

/// One exponent, or the mean of several, in every bar.
struct Multiplet {
  Eigen::ArrayXd z;
  double members = 1;
  std::set<std::size_t> sectors;
};

/// Bit k says that k and k + 1 go together. Hidden sectors disagree in about two thirds of the bars, and exponents that
/// are well apart never do.
std::uint32_t unresolved_in(const StoredBars& bars, std::size_t sector) {
  std::uint32_t bits = 0;
  for (unsigned k = 0; k < kSectorExponents; ++k) {
    int looked = 0;
    int found = 0;
    for (const std::vector<double>& bar : bars) {
      const double own = bar[sector * kInSector + kSectorExponents];
      looked += std::isnan(own) ? 0 : 1;
      found += std::isnan(own) ? 0 : static_cast<int>(static_cast<std::uint32_t>(own) >> k & 1U);
    }
    if (found > 0 && 8 * found >= looked) bits |= 1U << k;
  }
  return bits;
}

/// Adds those of one sector. Gives the z from which on it is not known what they are.
double add_multiplets(const StoredBars& bars, std::size_t sector, std::vector<Multiplet>& all) {
  std::vector<Eigen::ArrayXd> z;
  for (std::size_t k = 0; k < kSectorExponents; ++k) {
    Eigen::ArrayXd own(bars.size());
    for (std::size_t bar = 0; bar < bars.size(); ++bar)
      own[static_cast<Eigen::Index>(bar)] = bars[bar][sector * kInSector + k];
    if (!own.allFinite()) break;
    z.push_back(std::move(own));
  }
  const std::uint32_t unresolved = unresolved_in(bars, sector);
  for (std::size_t first = 0, last = 0; first < z.size(); first = ++last) {
    Eigen::ArrayXd sum = z[first];
    while ((unresolved >> last & 1U) != 0 && last + 1 < z.size()) sum += z[++last];
    // Different exponents are about evenly spaced, and as far from their mirror images. Equal ones stand apart.
    const double below = first == 0 ? 2 * z[0].mean() : (z[first] - z[first - 1]).mean();
    const double above = last + 1 < z.size() ? (z[last + 1] - z[last]).mean() : INFINITY;
    const bool is_open = last + 1 == kSectorExponents && (unresolved >> last & 1U) != 0;
    if (is_open || (last > first && 2 * (z[last] - z[first]).mean() > std::min(below, above))) return z[first].mean();
    const auto members = static_cast<double>(last + 1 - first);
    all.push_back({sum / members, members, {sector}});
  }
  return INFINITY;
}

/// Within 3.5 standard errors, which few bars know only roughly (Student).
bool are_equal(const Multiplet& a, const Multiplet& b) {
  const auto bars = static_cast<double>(a.z.size());
  const Eigen::ArrayXd difference = a.z - b.z;
  const double error = std::sqrt((difference - difference.mean()).square().sum() / (bars - 1) / bars);
  return !(std::abs(difference.mean()) > 3.5 * (1 + 4 / (bars - 1)) * error + 1e-9);
}

BarsOfPoint distinct_in(const StoredBars& bars) {
  std::vector<Multiplet> all;
  double unknown_from = INFINITY;
  for (std::size_t sector = 0; sector < bars[0].size() / kInSector; ++sector)
    unknown_from = std::min(unknown_from, add_multiplets(bars, sector, all));
  if (bars[0].size() > kInSector)
    std::ranges::stable_sort(all, {}, [](const Multiplet& each) { return each.z.mean(); });
  std::vector<Multiplet> distinct;
  for (Multiplet& each : all) {
    if (each.z.mean() >= unknown_from) break;
    if (distinct.empty() || distinct.back().sectors.contains(*each.sectors.begin()) ||
        !are_equal(distinct.back(), each)) {
      distinct.push_back(std::move(each));
      continue;
    }
    Multiplet& last = distinct.back();
    last.z = (last.members * last.z + each.members * each.z) / (last.members + each.members);
    last.members += each.members;
    last.sectors.merge(each.sectors);
  }
  BarsOfPoint result(bars.size());
  for (std::size_t bar = 0; bar < bars.size(); ++bar) {
    for (std::size_t k = 0; k < kKeptExponents; ++k)
      result[bar][k] = k < distinct.size() ? distinct[k].z[static_cast<Eigen::Index>(bar)] : NAN;
  }
  return result;
}

}  // namespace

std::map<double, BarsOfPoint> distinct_exponents(const Store& store, int width) {
  const SampleSize size{width, SampleKind::bar};
  std::map<double, BarsOfPoint> result;
  if (store.intact_study().model->is_built_in()) {
    store.read_column(size, kLyapunovColumn, [&](double control, std::span<const double> z) {
      std::copy_n(z.begin(), std::min(z.size(), kKeptExponents), result[control].emplace_back().begin());
    });
    return result;
  }
  std::map<double, StoredBars> stored;
  store.read_records(size, [&](SampleRecord& record) {
    const bool has_sectors = record.columns.contains(kSectorsColumn);  // version 0.3 carried them all together
    StoredBars& bars = stored[record.control];
    bars.push_back(std::move(record.columns.at(has_sectors ? kSectorsColumn : kLyapunovColumn).values));
    if (!has_sectors) bars.back().resize(kInSector, NAN);
    if (bars.back().size() == bars[0].size()) return;
    throw bad_input(
        "the bars at L = {}, {} = {} fall into different numbers of independent sectors, so their exponents cannot be "
        "matched; if some are from version 0.3, compute them all again in a new folder",
        width, store.study()->control(), record.control);
  });
  for (const auto& [control, bars] : stored) result[control] = distinct_in(bars);
  return result;
}

}  // namespace mfss
