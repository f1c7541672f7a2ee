
void $_free_state(STATE_TYPE $state) {
    (void)$state;
#ifdef FREE_STATE
    if ($state && (($label)$state)->$owned) {
        FREE_STATE((void *)$state);
    }
#endif
}
