
/* The form in which a rule lies on a labelled node: the rule's own number, or that of a commuted form. */
static int $form(NODEPTR_TYPE $a, int $rule) {
    int $chosen;
    if ($rule < 1 || $rule > $_MAX_RULE_NUMBER)
        return -1;
    if (!$commuted_goals[$rule] || !$load($a))
        return $rule;
    $chosen = $choice($load($a), $commuted_goals[$rule]);
    return $rule_of($chosen) == $rule ? $chosen : $rule;
}
