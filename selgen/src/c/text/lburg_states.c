
/* A state must be a pointer, so it points at its own choices. */
#define $_sg_pack(label) ((void *)($_sg_choices + (label) * @GOALS@u))
#define $_sg_unpack(state) ((unsigned)((const @CHOICE@ *)(state) - $_sg_choices) / @GOALS@u)
