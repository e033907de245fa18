// The one C++ type that the cxx bridge needs from its host.
#pragma once

namespace outpour {

class Progress {
public:
    virtual ~Progress() = default;

    // Given the share of the work that is done, from 0 to 1. Return false to cancel. It runs on the thread that made
    // the call, never on one of the engine's.
    virtual bool keep_going(double done) noexcept = 0;
};

} // namespace outpour
