#include "check.h"

#include <iostream>
#include <map>

static std::map<std::string, void (*)()>& tests() {
    static std::map<std::string, void (*)()> all;
    return all;
}

bool add_test(const char* name, void (*test)()) {
    return tests().emplace(name, test).second;
}

std::string error_of(const std::function<void()>& call) {
    try {
        call();
        return "";
    } catch (const std::exception& error) {
        return error.what();
    }
}

// Runs the tests whose names contain the argument.
int main(int count, char** arguments) {
    int passed = 0, failed = 0;
    for (const auto& [name, test] : tests()) {
        if (count > 1 && name.find(arguments[1]) == std::string::npos) continue;
        const std::string error = error_of(test);
        std::cout << (error.empty() ? "ok      " + name : "FAILED  " + name + "\n        " + error) << std::endl;
        ++(error.empty() ? passed : failed);
    }
    std::cout << passed << " passed, " << failed << " failed\n";
    return failed > 0 || passed == 0;
}
