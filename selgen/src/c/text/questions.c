
$_sg_INLINE $_sg_label $_sg_answer(NODEPTR_TYPE a, unsigned cell) {
    while (cell >= @STATES@) {
        unsigned question = 3 * (cell - @STATES@);
        cell = $_sg_questions[question + ($_sg_passes(a, $_sg_questions[question]) ? 1 : 2)];
    }
    return cell;
}
