
typedef unsigned $label;
#define $nothing 0u
#define $covers($result) ($choice($result, 1) != 0)
#define $left_offset($row, $result) ((unsigned)($row)->$left_map[$result]@TIMES@)

enum { $LEAF, $UNARY, $BINARY, $OTHER };
struct $row {
    const @CELL@ *$block;
    const @INDEX@ *$left_map, *$right_map;
    @STRIDE@ $stride;
    unsigned short $leaf;
    unsigned char $kind;
};
