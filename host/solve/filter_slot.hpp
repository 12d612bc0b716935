// Where the algorithm for one sample (filter_lanczos.cpp) meets the driver of the batch (filter_batch.cpp).
#pragma once

#include <coroutine>
#include <variant>

#include "host/solve/eigenproblem.hpp"
#include "host/solve/filter_backend.hpp"
#include "host/solve/task.hpp"

namespace mfss {

struct FilterSlot {
  template <typename Request>
  struct Answer : std::suspend_always {
    void await_suspend(std::coroutine_handle<> waiting) const noexcept { slot->waiting = waiting; }
    Request await_resume() const { return std::move(std::get<Request>(slot->pending)); }

    FilterSlot* slot;
  };

  /// `co_await slot.ask<Request>(fields after the slot...)` gives the request back with its results filled in.
  template <typename Request, typename... Fields>
  Answer<Request> ask(const Fields&... fields) {
    pending = Request{index, fields...};
    return {{}, this};
  }

  int index = 0;
  std::variant<request::Load, request::Start, request::Probe, request::Advance, request::Extend, request::Ritz,
               request::Combine, request::Keep>
      pending;
  std::coroutine_handle<> waiting;
};

/// Solves one problem in `slot`. The driver counts the products.
Task<Solution> filtered_lanczos(FilterSlot& slot, SlotShape shape, Eigenproblem problem);

}  // namespace mfss
