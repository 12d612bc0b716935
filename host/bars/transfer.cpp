#include "host/bars/transfer.hpp"

#include "host/base/parallel.hpp"

namespace mfss::bars {

Transfer::Transfer(const Bar& bar, Cancelled cancelled, std::int64_t first_slice)
    : vectors_(make_vectors(bar)), cancelled_(std::move(cancelled)), pace_(bar, first_slice) {}

Transfer::Transfer(const Equations& equations, const StepPlan& plan, Cancelled cancelled)
    : vectors_(make_vectors(equations, plan)), cancelled_(std::move(cancelled)), pace_(equations, plan) {}

Stretch Transfer::walk(double length) {
  for (pace_.begin(length); pace_.is_walking();) {
    if (cancelled_ && cancelled_()) throw Stopped();
    if (!pace_.is_retrying() && !vectors_->draw(pace_.position(), pace_.steps())) {
      pace_.give_up();
    } else if (pace_.take(vectors_->try_steps(pace_.steps()))) {
      vectors_->accept();
    }
  }
  return pace_.stretch();
}

double Transfer::bytes(int parts, double vectors) {
  return 8 * parts * (vectors + 8) * (4 * vectors + 6 * kLongestInterval);
}

double Transfer::seconds_a_step(int parts, double vectors) {
  return 1e-7 + parts * vectors * (2e-9 + parts * vectors * (1.5e-10 + 1.5e-12 * vectors));
}

}  // namespace mfss::bars
