// Where Davidson's method for one sample (davidson.cpp) meets the driver of the batch (direct_batch.cpp).
#pragma once

#include <coroutine>
#include <variant>

#include "host/solve/batch_backend.hpp"
#include "host/solve/task.hpp"

namespace mfss {

/// Holds the step that a sample waits for.
template <typename Scalar>
struct DavidsonSlot {
  template <typename Step>
  struct Answer : std::suspend_always {
    void await_suspend(std::coroutine_handle<> waiting) const noexcept { slot->waiting = waiting; }
    Step await_resume() const { return std::move(std::get<Step>(slot->pending)); }

    DavidsonSlot* slot;
  };

  /// `co_await slot.ask<Step>(fields after the slot...)` gives the step back with its results filled in.
  template <typename Step, typename... Fields>
  Answer<Step> ask(const Fields&... fields) {
    pending = Step{index, fields...};
    return {{}, this};
  }

  int index = 0;
  std::variant<step::Factorise, step::ExpandOf<Scalar>, step::EvaluateOf<Scalar>, step::RestartOf<Scalar>,
               step::OnPanels>
      pending;
  std::coroutine_handle<> waiting;
};

struct Wanted {
  int states = 1;
  bool kramers_pairs = false;
  Continuation continuation;
  bool in_blocks = false, has_exact_factor = false;
};

/// Solves one problem in `slot`.
template <typename Scalar>
Task<Solution> davidson(DavidsonSlot<Scalar>& slot, Wanted wanted, Eigenproblem problem);

/// The same by the block iteration alone.
template <typename Scalar>
Task<Solution> block_davidson(DavidsonSlot<Scalar>& slot, Wanted wanted, Eigenproblem problem);

}  // namespace mfss
