// The real SOP, loaded from the installed package, with the shot wired into it.
#pragma once

#include <stand_in_sop.h>

#include "details.h"

inline OP_Operator& node_type() {
    static OP_OperatorTable table;
    if (table.types.empty()) entry_point<decltype(newSopOperator)>("newSopOperator")(&table);
    return *table.types.at(0);
}

class Upstream : public SOP_Node {
public:
    Upstream(std::function<GU_Detail(double)> make, bool moves) : SOP_Node(nullptr, "", nullptr), make(make) {
        flags().setTimeDep(moves);
    }

    explicit Upstream(const Model& model) : Upstream([=](double) { return detail_of(model); }, false) {}

    std::function<GU_Detail(double)> make;
    bool fails = false;

private:
    OP_ERROR cookMySop(OP_Context& context) override {
        const exint count = gdp->cook_count;
        *gdp = make(CH_Manager().getSample(context.getTime()));
        gdp->cook_count = count;
        if (fails) addError(SOP_MESSAGE, "a broken input");
        return error();
    }
};

struct Network {
    Network() {
        node->inputs = {&dam, &tap, &paddle, &drain};
        node->settings.numbers = shot::parameters();
    }

    const GU_Detail* cook(double frame) { return node->cook(CH_Manager().getTime(frame)); }

    Upstream dam{shot::dam()}, tap{shot::tap()}, paddle{packed_paddle, true}, drain{shot::drain()};
    std::unique_ptr<SOP_Node> node{dynamic_cast<SOP_Node*>(node_type().construct(nullptr, "liquid", &node_type()))};
};
