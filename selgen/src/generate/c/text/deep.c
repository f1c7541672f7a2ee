/* The client's macros, as functions that take each argument once. */
$INLINE int $op(NODEPTR_TYPE $p) { (void)$p; return OP_LABEL($p); }
$INLINE NODEPTR_TYPE $child(NODEPTR_TYPE $p, int $at) { return @CHILD@; }
$INLINE $label $load(NODEPTR_TYPE $p) { return $unpack(STATE_LABEL($p)); }
$INLINE $label $store(NODEPTR_TYPE $p, $label $new) {
    @FITS@
    STATE_LABEL($p) = $pack($new);
    return $new;
}
$INLINE void *$reserve(unsigned $bytes) { return @RESERVE@; }
#define $release($memory) @RELEASE@
@LISTS@

/* Levels of a tree that are labelled by recursion. */
#define $LEVELS 200
#define $FRAMES 64

/* A stack in linked segments, so that no request for memory is large. */
struct $frame { NODEPTR_TYPE $subject; NODEPTR_TYPE $twin; unsigned $which; int $position; };
struct $segment { struct $segment *$below, *$above; struct $frame $frames[$FRAMES]; };
struct $stack { struct $segment *$top; int $used; struct $segment $first; };

$INLINE void $open(struct $stack *$stack) {
    $stack->$first.$below = $stack->$first.$above = 0;
    $stack->$top = &$stack->$first;
    $stack->$used = 0;
}

/* The new top frame, or null if there is no memory. */
static struct $frame *$push(struct $stack *$stack, NODEPTR_TYPE $a) {
    struct $frame *$frame;
    if ($stack->$used == $FRAMES) {
        if (!$stack->$top->$above) {
            struct $segment *$more = (struct $segment *)$reserve(sizeof (struct $segment));
            if (!$more)
                return 0;
            $more->$below = $stack->$top;
            $more->$above = 0;
            $stack->$top->$above = $more;
        }
        $stack->$top = $stack->$top->$above;
        $stack->$used = 0;
    }
    $frame = &$stack->$top->$frames[$stack->$used++];
    $frame->$subject = $a;
    $frame->$which = $index($op($a));
    $frame->$position = 0;
    return $frame;
}

/* The frame that is then on top, or null if there is none. */
static struct $frame *$pop(struct $stack *$stack) {
    if (--$stack->$used == 0) {
        if (!$stack->$top->$below)
            return 0;
        $stack->$top = $stack->$top->$below;
        $stack->$used = $FRAMES;
    }
    return &$stack->$top->$frames[$stack->$used - 1];
}

$INLINE void $close(struct $stack *$stack) {
    while ($stack->$first.$above) {
        struct $segment *$more = $stack->$first.$above;
        $stack->$first.$above = $more->$above;
        $release($more);
    }
}

static $label $step(NODEPTR_TYPE, unsigned);

/* Labels a tree without recursion. A cycle would fill the memory, so each new node is compared with the one
   at the last depth that is a power of two, which lies on the cycle once the stack is deep enough. */
$APART $label $deep(NODEPTR_TYPE $root) {
    struct $stack $stack;
    struct $frame *$frame;
    NODEPTR_TYPE $marker = $root;
    NODEPTR_TYPE $kid = $root;
    unsigned long $height = 1, $marked = 1;
    $label $result = $nothing;
    $open(&$stack);
    $frame = $push(&$stack, $root);
    while ($frame) {
        if ($frame->$position >= $child_count($frame->$subject, $frame->$which)) {
            $result = $step($frame->$subject, $frame->$which);
            if ($marked == $height--)
                $marked = 0;
            $frame = $pop(&$stack);
            continue;
        }
        $kid = $child($frame->$subject, $frame->$position++);
        if (!$kid || ($marked && $kid == $marker))
            break;
        $frame = $push(&$stack, $kid);
        $height++;
        if (($height & ($height - 1)) == 0) {
            $marker = $kid;
            $marked = $height;
        }
    }
    $close(&$stack);
    if ($height == 0)
        return $result;
    if (!$frame)
        $no_stack();
    else if (!$kid)
        $null_tree();
    else
        $cycle();
    return $nothing;
}
