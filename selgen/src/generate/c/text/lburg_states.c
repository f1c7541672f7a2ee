
/* A state must be a pointer, so it points at its own choices. */
#define $pack($result) ((void *)($choices + ($result) * @GOALS@u))
#define $unpack($state) ((unsigned)((const @CHOICE@ *)($state) - $choices) / @GOALS@u)
