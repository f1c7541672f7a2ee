
typedef unsigned $_sg_label;
#define $_sg_nothing 0u
#define $_sg_covers(label) ($_sg_choice(label, 1) != 0)

enum { $_sg_LEAF, $_sg_UNARY, $_sg_BINARY, $_sg_OTHER };
struct $_sg_row {
    const @CELL@ *cells;
    const @INDEX@ *left_map, *right_map;
    @STRIDE@ stride;
    unsigned short leaf;
    unsigned char kind;
};
