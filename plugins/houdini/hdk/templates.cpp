#include "templates.h"

#include <OP/OP_Node.h>
#include <PRM/PRM_Conditional.h>
#include <PRM/PRM_SpareData.h>

#include <algorithm>
#include <cctype>
#include <deque>

#include "core/liquids.h"

namespace outpour::houdini {
namespace {

using Kind = Parameter::Kind;

// A deque never moves what it holds.
struct Storage {
    std::deque<std::string> texts;
    std::deque<std::vector<PRM_Name>> names;
    std::deque<std::vector<PRM_Default>> defaults;
    std::deque<PRM_Range> ranges;
    std::deque<PRM_ChoiceList> menus;
    std::deque<PRM_Conditional> conditions;
    std::deque<std::vector<PRM_Template>> lists;
};

Storage& storage() {
    static Storage* const kept = new Storage;
    return *kept;
}

PRM_Name* name(const char* token, const char* label) {
    return &storage().names.emplace_back().emplace_back(token, label);
}

PRM_Type type(Kind kind) {
    switch (kind) {
    case Kind::Number:
        return PRM_FLT_J;
    case Kind::Integer:
        return PRM_INT_J;
    case Kind::Triple:
        return PRM_XYZ_J;
    case Kind::Toggle:
        return PRM_TOGGLE;
    case Kind::Button:
        return PRM_CALLBACK;
    default:
        // A menu holds its token, so a saved scene survives new choices.
        return PRM_STRING;
    }
}

// Fills a menu with the names that the node's liquids have now. Its last item marks its end.
void list_liquids(void* data, PRM_Name* items, int room, const PRM_SpareData*, const PRM_Parm*) {
    const OP_Node& node = *static_cast<OP_Node*>(data);
    const int count = std::min(static_cast<int>(node.evalInt("liquids", 0, 0.0)) + 1, room - 1);
    for (int instance = 0; instance < count; ++instance) {
        UT_String given;
        if (instance > 0)
            node.evalStringInst("liquids#_name", &instance, given, 0, 0.0);
        else
            node.evalString(given, "liquid_name", 0, 0.0);
        const std::string name = name_or_default(given.toStdString(), instance);
        items[instance].setToken(name.c_str());
        items[instance].setLabel(name.c_str());
    }
    items[count].setToken(nullptr);
    items[count].setLabel(nullptr);
}

PRM_ChoiceList* menu(const Parameter& parameter) {
    if (parameter.kind == Kind::LiquidName) return &storage().menus.emplace_back(PRM_CHOICELIST_REPLACE, &list_liquids);
    if (parameter.kind != Kind::Menu) return nullptr;
    std::vector<PRM_Name>& items = storage().names.emplace_back();
    for (const std::string& choice : parameter.choices) {
        std::string& label = storage().texts.emplace_back(choice);
        label[0] = static_cast<char>(std::toupper(label[0]));
        items.emplace_back(choice.c_str(), label.c_str());
    }
    items.emplace_back();
    return &storage().menus.emplace_back(PRM_CHOICELIST_SINGLE, items.data());
}

// A slider's end is hard where it is the setting's limit. The engine refuses what is beyond the others.
PRM_Range* range(const Parameter& parameter) {
    if (parameter.kind != Kind::Number && parameter.kind != Kind::Integer && parameter.kind != Kind::List)
        return nullptr;
    const auto flag = [&](int end) {
        return parameter.slider[end] == parameter.limits[end] ? PRM_RANGE_RESTRICTED : PRM_RANGE_UI;
    };
    return &storage().ranges.emplace_back(flag(0), parameter.slider[0], flag(1), parameter.slider[1]);
}

PRM_Conditional* condition(const Parameter& parameter) {
    if (parameter.needs.empty()) return nullptr;
    std::string& text = storage().texts.emplace_back();
    for (const std::string& toggle : parameter.needs) text += "{ " + toggle + " == 0 } ";
    return &storage().conditions.emplace_back(text.c_str(), PRM_CONDTYPE_DISABLE);
}

PRM_Template make_template(const Parameter& parameter, PRM_Callback on_press) {
    std::vector<PRM_Default>& defaults = storage().defaults.emplace_back();
    if (parameter.is_text())
        defaults.emplace_back(0, parameter.initial.text.c_str());
    else
        for (const fpreal number : parameter.initial.numbers) defaults.emplace_back(number);
    if (parameter.kind == Kind::List) {
        std::vector<PRM_Template>& members = storage().lists.emplace_back();
        for (const Parameter& member : parameter.members) members.push_back(make_template(member, on_press));
        members.push_back(PRM_Template());
        return PRM_Template(PRM_MULTITYPE_LIST, members.data(), static_cast<fpreal>(parameter.members.size()),
                            name(parameter.token.c_str(), parameter.label.c_str()), defaults.data(), range(parameter),
                            &PRM_SpareData::multiStartOffsetOne, parameter.help.c_str());
    }
    return PRM_Template(type(parameter.kind), parameter.size(), name(parameter.token.c_str(), parameter.label.c_str()),
                        defaults.data(), menu(parameter), range(parameter),
                        parameter.kind == Kind::Button ? on_press : PRM_Callback(0), nullptr, 1, parameter.help.c_str(),
                        condition(parameter));
}

} // namespace

PRM_Template* make_templates(const Parameters& parameters, PRM_Callback on_press) {
    std::vector<PRM_Default>& tabs = storage().defaults.emplace_back();
    for (const Tab& tab : parameters.tabs())
        tabs.emplace_back(static_cast<fpreal>(tab.parameters.size()), tab.label.c_str());
    std::vector<PRM_Template>& list = storage().lists.emplace_back();
    list.push_back(PRM_Template(PRM_SWITCHER, static_cast<int>(tabs.size()), name("tabs", "Tabs"), tabs.data()));
    for (const Tab& tab : parameters.tabs())
        for (const Parameter& parameter : tab.parameters) list.push_back(make_template(parameter, on_press));
    list.push_back(PRM_Template());
    return list.data();
}

} // namespace outpour::houdini
