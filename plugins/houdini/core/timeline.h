// The SOP's simulation over time. Whatever frames were asked for before, a frame is always the same.
#pragma once

#include "stepper.h"

namespace outpour::houdini {

// What the timeline asks of a node. Frames are the artist's, and may have fractions.
class Host : public Progress {
public:
    virtual Values values(double frame) = 0;
    virtual Pieces pieces(Role role, double frame) = 0;
};

struct Request {
    double frame;
    double fps;
    std::size_t threads;
    // Whether anything but the time may have changed since the last cook. The inputs of the simulated frames are then
    // read again, and the frames before the first that differs are kept.
    bool was_edited;
};

struct Output {
    Points points;
    std::vector<std::string> warnings;
};

class Timeline {
public:
    // Throws Failure or Cancelled. The frames that were finished by then are kept.
    Output cook(Host& host, const Request& request);
    void reset();
    // The bytes that the kept frames take.
    std::size_t memory() const;

private:
    // A tick is one substep. They count from the start frame.
    using Tick = std::int64_t;

    struct Clock {
        double start = 0, fps = 0;
        Tick substeps = 1;

        double frame(Tick tick) const { return start + static_cast<double>(tick) / static_cast<double>(substeps); }
    };

    void set_clock(Host& host, const Clock& clock);
    Inputs read(Host& host, Tick tick) const;
    void check(Host& host, Tick last);
    SharedState reach(Host& host, Tick tick);
    void forget_from(Tick tick);
    void make_room(Tick playhead);

    const Parameters& parameters_ = Parameters::of(Node::Sop);
    Stepper stepper_{parameters_};
    Clock clock_;
    std::uint64_t first_settings_ = 0;
    std::size_t budget_ = 0;
    // Of the inputs of every tick that has been simulated, and how many of them are known to be as they were.
    std::vector<std::uint64_t> fingerprints_;
    Tick checked_ = 0;
    std::map<Tick, SharedState> states_;
};

} // namespace outpour::houdini
