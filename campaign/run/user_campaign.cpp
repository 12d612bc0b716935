#include "campaign/run/user_campaign.hpp"

#include <fmt/ranges.h>

#include <bit>
#include <cmath>

#include "analysis/spacing_tables.hpp"
#include "campaign/hardware/bar_engine.hpp"
#include "campaign/hardware/user_engine.hpp"
#include "campaign/run/common_signature.hpp"
#include "host/base/errors.hpp"
#include "host/measure/histogram.hpp"
#include "host/model/bar.hpp"
#include "host/model/extent.hpp"

namespace mfss {
namespace {

std::string place_of(const SampleKey& key) {
  return fmt::format("L = {}, W = {}{}, sample {}", key.size, key.disorder,
                     key.scanned_energy ? fmt::format(", E = {}", *key.scanned_energy) : "", key.index);
}

using Draw = std::function<UserSample(const SampleKey&)>;

/// Names the sample in any refusal from `action`.
template <typename Action>
auto naming_sample(const std::string& name, const SampleKey& key, const Action& action) {
  try {
    return action();
  } catch (const std::invalid_argument& cause) {
    throw bad_input("the model {} at {}: {}", name, place_of(key), cause);
  }
}

/// The first samples of one size, and how far their positions reach.
struct FirstSamples {
  SampleKey key;
  UserSample sample;
  Extent extent;
};

/// One sample is enough if it fills the lattice. If not, it may be a small cluster, and others are drawn to see.
FirstSamples draw_first(const Campaign& campaign, int size, const std::string& name, const Draw& draw) {
  constexpr std::size_t kMostDraws = 32;  // clusters at random places then reach within a few percent of each end
  std::vector<double> controls;
  for (const auto& [point, count] : campaign.samples) {
    if (point.size == size) controls.push_back(point.disorder);
  }
  FirstSamples first;
  for (std::size_t i = 0;
       i == 0 || (i < kMostDraws && (!first.extent.flat_axes().empty() || first.extent.is_partial(size))); ++i) {
    const SampleKey key = key_at(campaign.model, size, controls[i * controls.size() / kMostDraws], i);
    naming_sample(name, key, [&] {
      UserSample sample = draw(key);
      first.extent.add(sample.positions);
      if (i == 0) std::tie(first.key, first.sample) = std::pair(key, std::move(sample));
    });
  }
  return first;
}

/// Leaves out the flat axes, and refuses what cannot be measured.
UserSample prepared(UserSample sample, int size, int states, const std::vector<int>& flat,
                    std::optional<int> dimension) {
  constexpr double kMostCells = 1 << 30;  // their numbers are ints
  if (!flat.empty() && std::ssize(flat) == sample.positions.dimension) {
    throw bad_input(
        "all its positions lie within one cell; they must be in units of a cell, with 0 ≤ x < L = {}, and "
        "not fractions of the side",
        size);
  }
  if (!flat.empty()) sample.positions = without_axes(sample.positions, flat);
  if (sample.positions.dimension > 4)
    throw bad_input("its positions have {} coordinates, where one to four are possible", sample.positions.dimension);
  if (std::pow(size, sample.positions.dimension) > kMostCells)
    throw bad_input("its lattice has {}^{} cells, and the limit is 2^30", size, sample.positions.dimension);
  if (sample.hamiltonian.rows() < 2 * states) throw bad_input("its {} row(s) are too few", sample.hamiltonian.rows());
  cells_of_rows(sample, size, dimension.value_or(sample.positions.dimension));
  return sample;
}

void require_own_disorder(const StoreModel& model) {
  if (model.distribution != "box")
    throw bad_input("{} does not apply to a user's model, which draws its own disorder",
                    labelled("model.distribution"));
}

void require_same_signature(double first, double second, const std::string& name, const SampleKey& key) {
  if (is_same_signature(first, second)) return;
  throw bad_input(
      "the model {} drew two different matrices at {}; it must take all its random numbers from the generator that it "
      "is given",
      name, place_of(key));
}

/// Most lattices can be made at one of these sides, and the value will do as a disorder, a probability or a power.
constexpr double kCommonControl = 0.5;

}  // namespace

Campaign with_user_model(Campaign campaign, const std::string& name, const Draw& draw) {
  StoreModel& model = campaign.model;
  require_own_disorder(model);
  // 3 is also what a campaign has that names no dimension.
  std::optional<int> dimension = model.dimension == 3 ? std::nullopt : std::optional(model.dimension);
  std::vector<int> flat;
  UserModel user;
  for (const auto& [point, count] : campaign.samples) {
    if (user.costs.contains(point.size)) continue;
    FirstSamples first = draw_first(campaign, point.size, name, draw);
    if (user.costs.empty()) {
      require_same_signature(signature_of(first.sample), signature_of(draw(first.key)), name, first.key);
      flat = first.extent.flat_axes();
    }
    const UserSample sample = naming_sample(
        name, first.key, [&] { return prepared(std::move(first.sample), point.size, model.states, flat, dimension); });
    dimension = sample.positions.dimension;
    user.costs[point.size] = cost_of(sample, model.states);
    if (dimension == 0 && sample.hamiltonian.rows() != point.size && user.notes.empty()) {
      user.notes.push_back(
          fmt::format("{} has no positions, and {} rows at L = {}; ν and the exponents will refer to L, and not to the "
                      "number of rows",
                      name, sample.hamiltonian.rows(), point.size));
    }
    if (first.extent.is_partial(point.size) || first.extent.flat_axes() != flat) user.partly_filled.insert(point.size);
    model.signatures[{point.size, point.disorder}] = signature_of(sample);
  }
  if (!flat.empty()) {
    user.notes.push_back(
        fmt::format("the positions of {} are flat along axis {} (from 0), which is left out, so d = {}", name,
                    fmt::join(flat, " and "), dimension.value_or(0)));
  }
  user.draw = [draw, name, states = model.states, flat, dimension](const SampleKey& key) {
    return naming_sample(name, key, [&] { return prepared(draw(key), key.size, states, flat, dimension); });
  };
  model.name = std::string(kUsersModel) + name;
  model.dimension = dimension.value_or(model.dimension);
  if (model.is_graph() && model.histogram_lambdas == std::vector{kDefaultLambda}) model.histogram_lambdas.clear();
  if (model.is_graph() && !model.histogram_lambdas.empty())
    throw bad_input("{}: the model {} has no positions, and so no boxes", labelled("measure.histogram_lambdas"), name);
  for (FitRequest& request : campaign.fits) request = suited_to(model, request);
  model.user = std::make_shared<UserModel>(std::move(user));
  return campaign;
}

Campaign with_user_bars(Campaign campaign, const std::string& name,
                        const std::function<UserSample(const SampleKey&, std::int64_t)>& draw,
                        const std::function<UserSample(const SampleKey&, std::int64_t)>& try_draw) {
  StoreModel& model = campaign.model;
  require_own_disorder(model);
  UserModel user = model.user ? *model.user : UserModel();
  const std::int64_t length = model.bar_length + dropped_length(model.bar_length);
  user.draw_bar = [draw, name, length](const SampleKey& key) {
    return naming_sample(name, key, [&] { return draw(key, length * key.size); });
  };
  for (const auto& [point, count] : campaign.bars) {
    if (user.costs.contains(bar_size(point.size))) continue;
    const SampleKey key = key_at(model, point.size, point.disorder, 0);
    const UserSample bar = user.draw_bar(key);
    user.costs[bar_size(point.size)] = naming_sample(name, key, [&] { return cost_of_bar(bar); });
    const double signature = model.signatures[{bar_size(point.size), point.disorder}] = signature_of_bar(bar);
    if (point == campaign.bars.begin()->first)
      require_same_signature(signature, signature_of_bar(user.draw_bar(key)), name, key);
  }
  for (const int width : {4, 8}) {
    try {
      const double signature = signature_of_bar(try_draw(key_at(model, width, kCommonControl, 0), length * width));
      if (std::isfinite(signature)) model.signatures[{bar_size(width), kCommonControl}] = signature;
      break;
    } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): the model need not take this key
    }
  }
  model.bar_name = std::string(kUsersModel) + name;
  if (model.states == 0) model.name = model.bar_name;
  model.user = std::make_shared<UserModel>(std::move(user));
  return campaign;
}

void add_common_signature(StoreModel& model, const Draw& draw) {
  for (const int size : {12, 8}) {
    if (model.signatures.contains({size, kCommonControl})) return;
    try {
      UserSample sample = draw(key_at(model, size, kCommonControl, 0));
      Extent extent;
      extent.add(sample.positions);
      // As a stored sample with this key would be.
      if (sample.positions.dimension > model.dimension)
        sample.positions = without_axes(sample.positions, extent.flat_axes());
      if (const double signature = signature_of(sample); std::isfinite(signature))
        model.signatures[{size, kCommonControl}] = signature;
      return;
    } catch (const std::invalid_argument&) {  // NOLINT(bugprone-empty-catch): the model need not take this key
    }
  }
}

void check_same_draws(const StoreModel& model, const Store& store) {
  for (const int size : store.all_sizes()) {
    if (!(is_bar(size) ? model.user->draw_bar : model.user->draw)) continue;
    std::map<double, std::map<std::uint64_t, double>> signatures;  // by the control parameter and the index
    store.read_records(size, [&](const SampleRecord& record) {
      std::map<std::uint64_t, double>& ends = signatures[record.disorder];
      if (ends.size() == 2) ends.erase(std::prev(ends.end()));  // they come in the order of the index
      ends[record.index] = std::bit_cast<double>(record.fingerprints.at(0));
    });
    for (const auto& [control, ends] : signatures) {
      for (const auto& [index, signature] : ends) {
        const SampleKey key = key_at(model, size, control, index);
        const double now =
            is_bar(size) ? signature_of_bar(model.user->draw_bar(key)) : signature_of(model.user->draw(key));
        if (is_same_signature(signature, now)) continue;
        throw bad_input(
            "{} holds samples of the model {}, which now draws something else at {}; they cannot be mixed, so choose "
            "another folder",
            store.folder().string(), (is_bar(size) ? model.bar_name : model.name).substr(kUsersModel.size()),
            place_of(key));
      }
    }
  }
}

}  // namespace mfss
