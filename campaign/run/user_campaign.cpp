#include "campaign/run/user_campaign.hpp"

#include <bit>

#include "campaign/hardware/model_engines.hpp"
#include "host/base/errors.hpp"

namespace mfss {
namespace {

std::string place_of(const SampleKey& key) {
  return fmt::format("L = {}, W = {}{}, sample {}", key.size, key.disorder,
                     key.scanned_energy ? fmt::format(", E = {}", *key.scanned_energy) : "", key.index);
}

}  // namespace

Campaign with_user_model(Campaign campaign, const std::string& name,
                         const std::function<UserSample(const SampleKey&)>& draw) {
  StoreModel& model = campaign.model;
  if (model.distribution != "box")
    throw bad_input("{} does not apply to a user's model, which draws its own disorder",
                    labelled("model.distribution"));
  const auto checked_draw = [draw, name, states = model.states](const SampleKey& key, std::optional<int> dimension) {
    try {
      UserSample sample = draw(key);
      if (sample.positions.dimension < 1 || sample.positions.dimension > 4)
        throw bad_input("its positions have {} coordinates, where one to four are possible",
                        sample.positions.dimension);
      if (sample.hamiltonian.rows() < 2 * states)
        throw bad_input("its {} row(s) are too few", sample.hamiltonian.rows());
      cells_of_rows(sample, key.size, dimension.value_or(sample.positions.dimension));
      return sample;
    } catch (const std::invalid_argument& cause) {
      throw bad_input("the model {} at {}: {}", name, place_of(key), cause);
    }
  };

  // 3 is also what a campaign has that names no dimension.
  std::optional<int> dimension = model.dimension == 3 ? std::nullopt : std::optional(model.dimension);
  UserModel user;
  for (const auto& [point, count] : campaign.samples) {
    if (user.costs.contains(point.size)) continue;
    const SampleKey key = key_at(model, point.size, point.disorder, 0);
    const UserSample sample = checked_draw(key, dimension);
    if (user.costs.empty() && !is_same_signature(signature_of(sample), signature_of(checked_draw(key, dimension)))) {
      throw bad_input(
          "the model {} drew two different matrices at {}; it must take all its random numbers from the generator that "
          "it is given",
          name, place_of(key));
    }
    dimension = sample.positions.dimension;
    user.costs[point.size] = cost_of(sample, model.states);
  }
  user.draw = [checked_draw, dimension](const SampleKey& key) { return checked_draw(key, dimension); };
  model.name = std::string(kUsersModel) + name;
  model.dimension = dimension.value_or(model.dimension);
  model.user = std::make_shared<UserModel>(std::move(user));
  return campaign;
}

void check_same_draws(const StoreModel& model, const Store& store) {
  for (const int size : store.sizes()) {
    std::map<double, std::map<std::uint64_t, double>> signatures;  // by the control parameter and the index
    store.read_records(size, [&](const SampleRecord& record) {
      std::map<std::uint64_t, double>& ends = signatures[record.disorder];
      if (ends.size() == 2) ends.erase(std::prev(ends.end()));  // they come in the order of the index
      ends[record.index] = std::bit_cast<double>(record.fingerprints.at(0));
    });
    for (const auto& [control, ends] : signatures) {
      for (const auto& [index, signature] : ends) {
        const SampleKey key = key_at(model, size, control, index);
        if (is_same_signature(signature, signature_of(model.user->draw(key)))) continue;
        throw bad_input(
            "{} holds samples of the model {}, which now draws something else at {}; they cannot be mixed, so choose "
            "another folder",
            store.folder().string(), model.name.substr(kUsersModel.size()), place_of(key));
      }
    }
  }
}

}  // namespace mfss
