void $_label_array(NODEPTR_TYPE $first, size_t $count) {
    NODEPTR_TYPE $a;
    for ($a = $first; $count > 0; $count--, $a++)
        $step_in_array($first, $a);
}
