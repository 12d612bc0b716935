#include "host/solve/batch_backend.hpp"

namespace mfss {
namespace {

/// The steps for a backend of one sample, from its operations on single vectors.
class BatchOfOne final : public BatchBackend {
 public:
  explicit BatchOfOne(DirectBackend& backend) : backend_(backend) {}

  [[nodiscard]] int slots() const override { return 1; }
  [[nodiscard]] SlotShape shape() const override { return backend_.vectors().shape(); }

  void run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) override;
  void run(std::span<step::Expand> batch) override;
  void run(std::span<step::Evaluate> batch) override;
  void run(std::span<step::Restart> batch) override;

 private:
  template <typename Request>
  Request ask(Request request);

  DirectBackend& backend_;
};

template <typename Request>
Request BatchOfOne::ask(Request request) {
  backend_.vectors().run(std::span(&request, 1));
  return request;
}

void BatchOfOne::run(std::span<step::Factorise> batch, const std::function<bool()>& cancelled) {
  step::Factorise& own = batch.front();
  if (own.new_sample) ask(request::Load{0, own.potential, own.target});
  own.result = backend_.factorise(own.potential, own.shift, cancelled);
}

// The backend's x is still the vector that was evaluated last.
void BatchOfOne::run(std::span<step::Expand> batch) {
  step::Expand& own = batch.front();
  if (!own.unfinished) ask(request::Start{0, own.seed});
  backend_.precondition(own.unfinished ? std::optional(own.unfinished->energy) : std::nullopt);
  own.norm = ask(request::Extend{0, 0, own.count}).norm;
  own.column = backend_.project(own.count + 1);
}

void BatchOfOne::run(std::span<step::Evaluate> batch) {
  step::Evaluate& own = batch.front();
  ask(request::Combine{0, own.coefficients});
  const request::Keep kept = ask(request::Keep{0, own.state});
  own.result = {kept.energy, kept.residual};
}

void BatchOfOne::run(std::span<step::Restart> batch) {
  step::Restart& own = batch.front();
  const auto kept = static_cast<int>(own.combinations.size());
  const auto spare = static_cast<int>(own.combinations.front().size());
  for (int i = 0; i < kept; ++i) {
    ask(request::Combine{0, own.combinations[i]});
    ask(request::Extend{0, spare + i, spare + i});
  }
  for (int i = 0; i < kept; ++i) {
    std::vector<double> unit(spare + i + 1);
    unit.back() = 1;
    ask(request::Combine{0, unit});
    ask(request::Extend{0, 0, i});
    own.columns.push_back(backend_.project(i + 1));
  }
}

}  // namespace

void solve_directly(DirectBackend& backend, ProblemStream& stream) {
  BatchOfOne batch(backend);
  solve_in_batches(batch, stream);
}

}  // namespace mfss
