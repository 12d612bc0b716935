// The released names of what is in host/base/parallel.hpp.
#pragma once

#include "host/base/parallel.hpp"

namespace mfss::fit {

using mfss::parallel_for;  // NOLINT(misc-unused-using-decls): users' programs use it
using Stopped = mfss::Stopped;
using Work = mfss::Work;

}  // namespace mfss::fit
