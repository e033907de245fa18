// Houdini's progress bar and its Escape key.
#pragma once

#include <UT/UT_Interrupt.h>
#include <UT/UT_Thread.h>

#include "core/engine.h"

namespace outpour::houdini {

class Interrupt : public Progress {
public:
    bool keep_going(double done) noexcept override { return !task_.wasInterrupted(static_cast<int>(100 * done)); }

private:
    UT_AutoInterrupt task_{"Simulating liquid"};
};

// It heeds HOUDINI_MAXTHREADS and the -j option.
inline std::size_t thread_limit() {
    return static_cast<std::size_t>(UT_Thread::getNumProcessors());
}

} // namespace outpour::houdini
