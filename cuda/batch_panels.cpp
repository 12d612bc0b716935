#include "cuda/batch_panels.hpp"

#include <map>

namespace mfss::cuda {
namespace {

/// Without its memory.
PanelView view_for(int rows, bool is_complex, int states, bool kramers_pairs) {
  return {.per_slot = PanelRoom(states).total(),
          .lines = rows / (kramers_pairs ? 2 : 1),
          .width = kBlock * (kramers_pairs ? 4
                             : is_complex  ? 2
                                           : 1)};
}

std::size_t doubles_of(const PanelView& view, std::size_t lines) { return lines * view.per_slot * view.width; }

}  // namespace

template <typename T>
BatchPanels<T>::BatchPanels(BatchFactor<T>& factor, const BatchVectors<Wide<T>>& vectors, int first_state,
                            std::size_t hops, int states, bool kramers_pairs, int slots, const Stream& stream)
    : factor_(factor),
      launch_{.view = view_for(vectors.matrices().sites, kIsComplex<T>, states, kramers_pairs),
              .matrices = vectors.matrices(),
              .hops = hops,
              .states = vectors.of_all_slots(first_state),
              .state_stride = static_cast<std::size_t>(vectors.vector(0, 1) - vectors.vector(0, 0)),
              .stream = stream} {
  PanelView& view = launch_.view;
  view.panels = memory_.make<double>(slots * doubles_of(view, view.lines));
  view.partial_sums = memory_.make<double>(slots * doubles_of(view, chunks_of(view.lines) * view.width));
  factor.make_room_for_panels();
}

template <typename T>
std::size_t BatchPanels<T>::bytes_per_slot(const FactorPlan& plan, int states, bool kramers_pairs) {
  const PanelView view = view_for(plan.sites(), kIsComplex<T>, states, kramers_pairs);
  // A restart has the most numbers, and their room grows by half at a time.
  const int noted = 2 * PanelRoom(states).ritz;
  return doubles_of(view, view.lines + (chunks_of(view.lines) + noted) * view.width) * sizeof(double) +
         BatchFactor<T>::bytes_for_panels(plan);
}

template <typename T>
void BatchPanels<T>::run(std::span<step::OnPanels> batch, std::span<const double> targets) {
  using Kind = PanelOperation::Kind;
  PanelView& view = launch_.view;
  std::size_t given = 0;  // the numbers that go in; the results follow them
  for (const step::OnPanels& sample : batch) {
    for (const PanelOperation& each : sample.operations) given += each.kind == Kind::overlaps ? 0 : each.numbers.size();
  }
  std::vector<double> numbers;
  std::size_t results = 0;
  std::map<std::pair<int, Kind>, std::vector<PanelJob>> launches;
  for (step::OnPanels& sample : batch) {
    for (int position = 0; PanelOperation& each : sample.operations) {
      const std::size_t place = each.kind == Kind::overlaps ? given + results : numbers.size();
      launches[{position++, each.kind}].push_back(
          {sample.slot, each.target, each.source, each.first, each.count, static_cast<int>(place)});
      if (each.kind == Kind::overlaps) {
        each.numbers.resize(each.count * view.width * view.width);
        results += each.numbers.size();
      } else {
        for (const double number : each.numbers)
          numbers.push_back(each.kind == Kind::multiply ? number + targets[sample.slot] : number);
      }
    }
  }
  std::vector<PanelJob> jobs;
  for (const auto& [key, own] : launches) jobs.insert(jobs.end(), own.begin(), own.end());
  view.jobs = job_memory_.filled_with(jobs, launch_.stream);
  view.numbers = number_memory_.room_for<double>(given + results);
  if (given > 0) launch_.stream.upload(std::span<const double>(numbers), view.numbers);
  for (const auto& [key, own] : launches) {
    launch_.jobs = own;
    key.second == Kind::solve ? factor_.solve_panels(own, view) : launch_.run(key.second);
    view.jobs += own.size();
  }
  if (results == 0) return;
  numbers = launch_.stream.download(view.numbers + given, results);
  auto next = numbers.begin();
  for (step::OnPanels& sample : batch) {
    for (PanelOperation& each : sample.operations) {
      if (each.kind == Kind::overlaps)
        next = std::ranges::copy_n(next, std::ssize(each.numbers), each.numbers.begin()).in;
    }
  }
}

template class BatchPanels<float>;
template class BatchPanels<Complex<float>>;

}  // namespace mfss::cuda
