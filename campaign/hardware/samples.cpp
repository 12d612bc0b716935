#include "campaign/hardware/samples.hpp"

#include "host/model/models.hpp"
#include "host/model/user_model.hpp"

namespace mfss {

EngineSpec engine_for(const StoreModel& model, int size) {
  return {.solver = Solver::direct,
          .size = size,
          .states = model.states,
          .symmetry = model.symmetry,
          .dimension = model.dimension,
          .user = model.user,
          .bar_length = model.bar_length};
}

StoreModel model_with(const SampleKey& key, double target, int states) {
  return {.seed = key.seed,
          .distribution = std::string(name_of(key.distribution)),
          .energy = target,
          .dimension = key.dimension,
          .states = states,
          .symmetry = key.symmetry};
}

Problem problem_of(const SampleKey& key, double target, const UserModel* user) {
  Problem problem{.target = target};
  if (user != nullptr) {
    problem.users = std::make_shared<UserSample>(user->draw(key));
    problem.matrix = {problem.users, &problem.users->hamiltonian};
  } else {
    problem.matrix = std::make_shared<SparseHamiltonian>(is_papers_model(key.symmetry, key.dimension)
                                                             ? with_stencil({key.size, draw_potential(key)})
                                                             : draw_hamiltonian(key));
  }
  return problem;
}

}  // namespace mfss
