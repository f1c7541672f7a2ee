
#define $_sg_NEVER @NEVER@
typedef @CODE@ $_sg_code;
typedef struct $_sg_state { uint64_t cost[@COUNT@]; $_sg_code code[@COUNT@]; char owned; } *$_sg_label;
#define $_sg_choice(label, goal) ((int)(label)->code[goal])
#define $_sg_covers(label) ((label)->code[1] != 0)

void $_free_state(STATE_TYPE state) {
    (void)state;
#ifdef FREE_STATE
    if (state && (($_sg_label)state)->owned) {
        FREE_STATE((void *)state);
    }
#endif
}
