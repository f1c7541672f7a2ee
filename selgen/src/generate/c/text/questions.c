
$INLINE $label $answer(NODEPTR_TYPE $a, unsigned $cell) {
    while ($cell >= @STATES@) {
        unsigned $question = 3 * ($cell - @STATES@);
        $cell = $questions[$question + ($passes($a, $questions[$question]) ? 1 : 2)];
    }
    return $cell;
}
