// Writes a node's help card: its introduction, and then every parameter. The build runs it.

#include <fstream>
#include <iostream>

#include "core/parameters.h"

using namespace outpour::houdini;

namespace {

void describe(std::ostream& card, const Parameter& parameter) {
    card << '\n' << parameter.label << ":\n    #id: " << parameter.token << "\n\n    " << parameter.help << ".\n";
    for (const Parameter& member : parameter.members) describe(card, member);
}

} // namespace

int main(int count, char** arguments) {
    if (count != 4) {
        std::cerr << "usage: outpour_cards sop|dop INTRODUCTION CARD\n";
        return 2;
    }
    std::ifstream introduction(arguments[2]);
    std::ofstream card(arguments[3]);
    card << introduction.rdbuf() << "\n@parameters\n";
    for (const Tab& tab : Parameters::of(std::string(arguments[1]) == "sop" ? Node::Sop : Node::Dop).tabs()) {
        card << "\n== " << tab.label << " ==\n";
        for (const Parameter& parameter : tab.parameters) describe(card, parameter);
    }
    if (card.flush()) return 0;
    std::cerr << "cannot make " << arguments[3] << " from " << arguments[2] << '\n';
    return 1;
}
