#include "cuda/batch_factor.hpp"

namespace mfss::cuda {
namespace {

/// A multiple of 32, so that every slot is aligned alike.
std::size_t values_per_slot(const FactorPlan& plan) { return (plan.length + 2 * plan.links.size() + 31) / 32 * 32; }

}  // namespace

template <typename T>
BatchFactor<T>::BatchFactor(std::shared_ptr<const FactorPlan> plan, int slots, const Stream& stream)
    : plan_(std::move(plan)), stream_(stream), jobs_(memory_.make<FactorJob>(slots)), slots_(slots) {
  const auto table = [&](const auto& values) { return memory_.copy_of(values, stream); };
  const std::size_t pivots = static_cast<std::size_t>(slots) * plan_->sites();
  view_ = {.jobs = jobs_,
           .fronts = table(plan_->fronts),
           .tiles = table(plan_->tiles),
           .panels = table(plan_->panels),
           .entries = table(plan_->entries),
           .sources = table(plan_->sources),
           .child_rows = table(plan_->child_rows),
           .links = table(plan_->links),
           .first_child_row = table(plan_->first_child_row),
           .rows_of_children = table(plan_->rows_of_children),
           .row_of_site = table(plan_->row_of_site),
           .values = memory_.make<T>(slots * values_per_slot(*plan_)),
           .stride = values_per_slot(*plan_),
           .forward = plan_->length,
           .backward = plan_->length + plan_->links.size(),
           .sites = plan_->sites(),
           .pivots = memory_.make<float>(pivots),
           .order = memory_.make<unsigned char>(pivots),
           .negative = memory_.make<unsigned>(slots)};
}

template <typename T>
std::size_t BatchFactor<T>::bytes_per_slot(const FactorPlan& plan) {
  return values_per_slot(plan) * sizeof(T) + plan.sites() * (sizeof(float) + 1) + sizeof(FactorJob) + sizeof(unsigned);
}

template <typename T>
void BatchFactor<T>::upload(const std::vector<FactorJob>& jobs) {
  stream_.upload(std::span(jobs), jobs_);
  view_.samples = static_cast<int>(jobs.size());
}

template <typename T>
std::optional<std::vector<unsigned>> BatchFactor<T>::factorise(const std::vector<FactorJob>& jobs,
                                                               const DeviceHamiltonians<Wide<T>>& matrices,
                                                               const std::function<bool()>& cancelled) {
  // Work that has been launched cannot be called back, so no more than this is ever queued. It is in modelled seconds,
  // and a small card takes several times as long.
  constexpr double kLongestQueue = 0.1;
  upload(jobs);
  stream_.upload<unsigned>(std::vector<unsigned>(jobs.size()), view_.negative);
  double waited_at = work_meter().seconds;
  for (const FactorLaunch& step : plan_->factorisation) {
    if (step.kernel == FactorKernel::tiles) {
      multiply_tiles(view_, step, stream_);
    } else {
      run_panel_step(view_, step, matrices, stream_);
    }
    if (work_meter().seconds < waited_at + kLongestQueue) continue;
    stream_.wait();
    if (cancelled()) return std::nullopt;
    waited_at = work_meter().seconds;
  }
  return stream_.download(view_.negative, jobs.size());
}

template <typename T>
void BatchFactor<T>::solve(const std::vector<FactorJob>& jobs, SlotVectors<Wide<T>> right_side,
                           SlotVectors<Wide<T>> solution) {
  upload(jobs);
  run_solve(view_, *plan_, right_side, solution, stream_);
}

template <typename T>
void BatchFactor<T>::solve_panels(std::span<const PanelJob> jobs, const PanelView& panels) {
  std::vector<FactorJob> own(jobs.size());
  for (std::size_t i = 0; i < own.size(); ++i) own[i].slot = jobs[i].slot;
  upload(own);
  run_block_solve(view_, *plan_, panels, sides_, stream_);
}

template class BatchFactor<float>;
template class BatchFactor<Complex<float>>;

}  // namespace mfss::cuda
