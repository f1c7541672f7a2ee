
@HEAD@ {
    if ($goalnt < 1 || $goalnt > @COUNT@) {
        $bad_goal($goalnt);
        return 0;
    }
    return $state ? $rule_of($choice($unpack($state), $goalnt)) : 0;
}
