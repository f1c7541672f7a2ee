
@HEAD@ {
    if (goalnt < 1 || goalnt > @COUNT@) {
        $_sg_bad_goal(goalnt);
        return 0;
    }
    return state ? $_sg_rule_of($_sg_choice($_sg_unpack(state), goalnt)) : 0;
}
