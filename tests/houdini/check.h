// Just enough to name tests and say which failed.
#pragma once

#include <cmath>
#include <functional>
#include <stdexcept>
#include <string>

bool add_test(const char* name, void (*test)());
// The text of the exception that `call` throws, or nothing.
std::string error_of(const std::function<void()>& call);

#define TEST(name)                                                                                                     \
    static void name();                                                                                                \
    static const bool name##_is_added = add_test(#name, name);                                                         \
    static void name()

#define CHECK_OR_SAY(condition, more)                                                                                  \
    if (!(condition)) throw std::logic_error(__FILE__ ":" + std::to_string(__LINE__) + ": " #condition " " + (more))
#define CHECK(...) CHECK_OR_SAY((__VA_ARGS__), "")
#define CHECK_NEAR(value, expected, slack)                                                                             \
    CHECK_OR_SAY(std::abs((value) - (expected)) <= (slack), std::to_string(value))
#define CHECK_SAYS(message, part)                                                                                      \
    if (const std::string said = (message); true) CHECK_OR_SAY(said.find(part) != std::string::npos, "in: " + said)
