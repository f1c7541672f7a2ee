
/* The form in which a rule lies on a labelled node: the rule's own number, or that of a commuted form. */
static int $_sg_form(NODEPTR_TYPE a, int rule) {
    int code;
    if (rule < 1 || rule > $_MAX_RULE_NUMBER)
        return -1;
    if (!$_sg_commuted_goals[rule] || !$_sg_load(a))
        return rule;
    code = $_sg_choice($_sg_load(a), $_sg_commuted_goals[rule]);
    return $_sg_rule_of(code) == rule ? code : rule;
}
